"""Tools for trying settings out: generated markets, and scoring a run against the truth."""
