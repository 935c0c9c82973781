"""Enumerates maximal bicliques by closure."""
