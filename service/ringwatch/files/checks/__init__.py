"""Checks that look at many rows together, for what no single row can show."""
