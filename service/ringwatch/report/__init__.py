"""Rings for people: a terminal table, a spreadsheet, and a web page. Users' text stays text."""
