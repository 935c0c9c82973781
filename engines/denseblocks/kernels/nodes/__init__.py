"""The state of each search, and its layout in memory."""
