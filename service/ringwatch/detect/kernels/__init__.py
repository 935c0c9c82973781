"""The detector's compiled loops."""
