"""Reads files of reviews. `export` is the entry point, and `file` shows the steps for one file."""
