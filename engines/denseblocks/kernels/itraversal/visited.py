"""The solutions that have been visited: a hash table of fingerprints, for the paper's B-tree.

Each vertex has 127 random bits, and a fingerprint is their exclusive or over a solution. Whatever
the graph, two solutions have the same one with a chance of 1 in 2**127.
"""

import numpy as np

from denseblocks.kernels.base.context import Words
from denseblocks.kernels.base.intrinsics import Pointer, advance
from denseblocks.kernels.base.jit import inlined, step, subkernel
from denseblocks.kernels.nodes.solution import LEFT_SIZE, RIGHT_SIZE, Solution

Fingerprint = tuple[int, int]

_WORDS = 2  # of a fingerprint. The second is odd, so that 0 marks a free slot
FIRST_TABLE_WORDS = _WORDS * 64


def random_keys(vertices: int) -> Words:
    """The left side's vertices come first."""
    return np.random.default_rng().integers(-(2**63), 2**63, _WORDS * vertices, np.int64)


@step
def fingerprint_of(solution: Solution, keys: Pointer, left_count: int) -> Fingerprint:
    first = second = 0
    for members, size, offset in (
        (solution.left, solution.header[LEFT_SIZE], 0),
        (solution.right, solution.header[RIGHT_SIZE], left_count),
    ):
        for at in range(size):
            key = advance(keys, _WORDS * (offset + members[at]))
            first, second = first ^ key[0], second ^ key[1]
    return first, second | 1


@step
def _slot(table: Words, fingerprint: Fingerprint) -> int:
    """Where a fingerprint is, or else the free slot where it belongs."""
    at = fingerprint[0] & (len(table) - _WORDS)
    while table[at + 1] and (table[at] != fingerprint[0] or table[at + 1] != fingerprint[1]):
        at = (at + _WORDS) & (len(table) - 1)
    return at


@inlined
def is_visited(table: Words, fingerprint: Fingerprint) -> bool:
    return bool(table[_slot(table, fingerprint) + 1])


@inlined
def visit(table: Words, fingerprint: Fingerprint) -> None:
    at = _slot(table, fingerprint)
    table[at], table[at + 1] = fingerprint


@subkernel
def with_room(table: Words, held: int) -> Words:
    """The table, or a larger copy if it is three quarters full."""
    if 4 * _WORDS * held < 3 * len(table):
        return table
    larger = np.zeros(2 * len(table), np.int64)
    for at in range(0, len(table), _WORDS):
        if table[at + 1]:
            visit(larger, (table[at], table[at + 1]))
    return larger
