"""Lengthens a path forest by a random walk of Pósa's rotations, which never lose an edge."""

from denseblocks.kernels.base.adjacency import Adjacency, degree, lists_of
from denseblocks.kernels.base.context import Words, add_work
from denseblocks.kernels.base.intrinsics import Pointer, pointer_to
from denseblocks.kernels.base.jit import inlined, kernel

NO_LINK = -1


@inlined
def _relink(links: Pointer, vertex: int, old: int, new: int) -> None:
    links[2 * vertex + (links[2 * vertex] != old)] = new


@inlined
def _onward(links: Pointer, vertex: int, previous: int) -> int:
    return links[2 * vertex + (links[2 * vertex] == previous)]


@inlined
def _has_room(links: Pointer, room: Words, vertex: int) -> bool:
    return int(room[vertex]) > (links[2 * vertex] != NO_LINK) + (links[2 * vertex + 1] != NO_LINK)


@kernel
def rotate(
    adjacency: Adjacency,
    room: Words,
    forest: Words,
    wanted: int,
    work: int,
    seed: int,
    shared: Words,
) -> None:
    """Add up to `wanted` edges to `forest`, which holds each vertex's two links.

    An end takes a random edge. If that makes a cycle or a fork, the other vertex gives up a link,
    which frees a new end.
    """
    graph, links = lists_of(adjacency), pointer_to(forest)
    end, random = 0, seed
    while wanted > 0 and work > 0:
        random = random * 6364136223846793005 + 1442695040888963407
        # Mostly the walk follows the end that it freed, and now and then it starts elsewhere.
        if random >> 60 == 0 or not _has_room(links, room, end):
            end, work = (random >> 24 & 0xFFFFFFFFF) % graph.size, work - 1
            continue
        other = graph.targets[graph.starts[end] + (random >> 24 & 0xFFFFFFFF) % degree(graph, end)]
        previous, vertex, steps = NO_LINK, end, 8
        while vertex != other and vertex != NO_LINK:
            previous, vertex = vertex, _onward(links, vertex, previous)
            steps += 1
        if vertex == other:
            freed = previous
        elif _has_room(links, room, other):
            freed, wanted = NO_LINK, wanted - 1
        else:
            freed = links[2 * other + (random >> 56 & 1)]
            freed = _onward(links, other, NO_LINK) if freed == NO_LINK else freed
        if freed != NO_LINK:
            _relink(links, freed, other, NO_LINK)
        _relink(links, other, freed, end)
        _relink(links, end, NO_LINK, other)
        end, work = end if freed == NO_LINK else freed, work - steps
        if add_work(pointer_to(shared), steps):
            return
