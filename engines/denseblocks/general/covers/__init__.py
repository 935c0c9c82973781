"""Odd cycle transversals, and vertex covers by structural rounding."""
