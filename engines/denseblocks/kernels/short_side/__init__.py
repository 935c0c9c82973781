"""Branches on the shorter side of a block alone, and solves the other side directly."""
