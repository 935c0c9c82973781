"""Edge lists: plain, with a header, or from KONECT, NetworkX or Matrix Market."""

from ringwatch.files.edges.reader import EdgeList, read_edges

__all__ = ["EdgeList", "read_edges"]
