"""A solution on iTraversal's stack: a maximal biplex, and how far its links have been followed."""

from typing import NamedTuple

from denseblocks.kernels.base.intrinsics import Pointer, advance, distance, nowhere, split
from denseblocks.kernels.base.jit import inlined

PARENT = 0  # its distance from the first solution, or -1
LEFT_SIZE = 1
RIGHT_SIZE = 2
FORCED = 3  # the left vertex that was forced in last
BEFORE = 4  # how many of `left` come before that vertex
KEPT = 5  # `grouped` starts with so many of its neighbours,
RELAXED = 6  # then has so many others with a miss to spare, and then the saturated ones
PICKED = 7  # how many of its non-neighbours stay; -1 if no local solution is under way
_HEADER = 8


class Solution(NamedTuple):
    """The memory layout of one solution on the stack."""

    header: Pointer
    picks: Pointer  # the non-neighbours that stay, as rising places after the neighbours
    blockers: Pointer  # for each pick, which of the k left vertices that it misses must go
    grouped: Pointer  # the right side, by how each vertex stands to the forced one
    right: Pointer
    left: Pointer  # in order. It is last because extension adds to it


@inlined
def lay_out_solution(memory: Pointer, k: int, right_size: int) -> Solution:
    header, memory = split(memory, _HEADER)
    picks, memory = split(memory, k)
    blockers, memory = split(memory, k)
    grouped, memory = split(memory, right_size)
    right, left = split(memory, right_size)
    return Solution(header, picks, blockers, grouped, right, left)


@inlined
def solution_at(memory: Pointer, k: int) -> Solution:
    return lay_out_solution(memory, k, memory[RIGHT_SIZE])


@inlined
def new_solution(memory: Pointer, k: int, right_size: int, forced: int) -> Solution:
    """Lay out a solution with no left vertices yet, and no links followed."""
    solution = lay_out_solution(memory, k, right_size)
    header = solution.header
    header[LEFT_SIZE], header[RIGHT_SIZE], header[FORCED] = 0, right_size, forced
    header[BEFORE], header[PICKED] = 0, -1
    return solution


@inlined
def end_of(solution: Solution) -> Pointer:
    return advance(solution.left, solution.header[LEFT_SIZE])


@inlined
def append_left(solution: Solution, vertex: int) -> None:
    solution.left[solution.header[LEFT_SIZE]] = vertex
    solution.header[LEFT_SIZE] += 1


@inlined
def solution_words(k: int, left_size: int, right_size: int) -> int:
    return distance(nowhere(), lay_out_solution(nowhere(), k, right_size).left) + left_size
