"""The rules of each model of a block: a folder for each, and in `rules` the table of both."""
