"""Edge lists, plain or from KONECT."""

import re
from array import array
from typing import NamedTuple

import numpy as np

import denseblocks
from ringwatch.errors import RingwatchError
from ringwatch.events.layouts import plain
from ringwatch.events.review import quoted
from ringwatch.files.lines import Lines
from ringwatch.files.source import opened
from ringwatch.files.table import cells_of

_HEADERS = ("left", "right"), ("source", "target"), ("user", "product"), ("userid", "productid")


class EdgeList(NamedTuple):
    """A graph over numbers, and the name of each number."""

    graph: denseblocks.Graph
    left: list[str]
    right: list[str]


def read_edges(path: str, encoding: str = "") -> EdgeList:
    names: tuple[dict[str, int], dict[str, int]] = {}, {}
    ends, delimiter = (array("i"), array("i")), ""
    with opened(path, encoding) as source:
        for number, text in Lines(source.text()):
            if number == 1 and re.match(r"%\s*a?sym\b", text):
                raise RingwatchError(f"{source.name} is a KONECT graph that is not bipartite")
            if text.isspace() or text.lstrip()[0] in "%#":
                continue
            delimiter = delimiter or next((mark for mark in "\t;," if mark in text.strip()), " ")
            cells = cells_of(text, delimiter)
            if not any(cells) or (not ends[0] and tuple(map(plain, cells[:2])) in _HEADERS):
                continue
            if len(cells) < 2 or not cells[0] or not cells[1]:
                raise RingwatchError(
                    f"{source.name}, line {number}: expected two ids, not {quoted(text.strip())}"
                )
            for side in (0, 1):
                ends[side].append(names[side].setdefault(cells[side], len(names[side])))
    if not ends[0]:
        raise RingwatchError(f"{source.name} has no edges")
    if source.guessed_encoding:
        raise RingwatchError(f"{source.name} is not UTF-8: pass --encoding, such as cp1252")
    graph = denseblocks.Graph.from_edges(np.asarray(ends[0]), np.asarray(ends[1]))
    return EdgeList(graph, list(names[0]), list(names[1]))
