"""Reads files: reviews, edge lists, allowlists and labels.

`opening` turns paths into text, `formats` and `columnar` turn text into records, and `checks` look
at many records together. `reviews`, `edges` and `members` put those steps together. A file that
cannot be read correctly is refused, with the cause and the flag that fixes it.
"""
