"""The one reader of review files, for `scan`, `replay` and `evaluate`."""
