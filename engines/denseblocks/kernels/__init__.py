"""Compiled code. Nothing here is public."""
