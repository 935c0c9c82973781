"""A market with no fraud in it, and with the things that look a little like fraud."""
