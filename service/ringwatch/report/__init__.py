"""Shows rings to people: as a terminal table, a spreadsheet or a web page. Every id is escaped."""
