"""Parses a file's usual rows by the column, many at once, and leaves the others to `formats`.

Whatever is taken here must mean what it means to the row reader. In doubt, a row is left.
"""
