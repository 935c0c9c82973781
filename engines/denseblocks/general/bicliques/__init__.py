"""Maximal bicliques, induced or not."""
