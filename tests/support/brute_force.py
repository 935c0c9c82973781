"""Seeded cases, and a plain verifier and exhaustive search that share nothing with the engines."""

import random
from itertools import combinations

import denseblocks

METHODS = ["auto", "short_side", "symmetric", "pivot"]
SEARCHES = {False: denseblocks.top_biplexes, True: denseblocks.top_defective_bicliques}


def random_edges(rng, left, right, density):
    edges = [(u, v) for u in range(left) for v in range(right) if rng.random() < density]
    return edges or [(0, 0)]


def small_case(seed):
    """A seeded graph of at most 14 vertices, often with twins or nearly complete."""
    rng = random.Random(seed)
    left = rng.randint(2, 8)
    edges = random_edges(rng, left, rng.randint(2, 12 - left), rng.choice([0.3, 0.6, 0.8, 0.93]))
    if rng.random() < 0.4:
        edges += [(u, 100) for u, v in edges if v == 0] + [(u, 101) for u, v in edges if v == 1]
    return rng, edges


def sizes_for(rng, k, defective, spread=1):
    least = k + 1 if defective else 2 * k + 1
    return least + rng.randint(0, spread), least + rng.randint(0, spread)


def medium_case(seed):
    rng = random.Random(seed)
    shape = rng.choice(
        [
            (16, 18, 0.75),
            (16, 16, 0.92),
            (9, 70, 0.7),
            (140, 8, 0.65),
            (70, 135, 0.13),
            (14, 14, 0.5),
        ]
    )
    defective, k = rng.random() < 0.5, rng.randint(0, 2)
    sizes = sizes_for(rng, k, defective, spread=2)
    return random_edges(rng, *shape), defective, (k, *sizes, rng.choice([1, 1, 7, 40]))


def graph_of(edges):
    return denseblocks.Graph.from_edges([u for u, _ in edges], [v for _, v in edges])


def triples(blocks):
    return [(frozenset(block.left), frozenset(block.right), block.edges) for block in blocks]


def fits(edges, left, right, k, defective):
    missing = [(u, v) for u in left for v in right if (u, v) not in edges]
    if defective:
        return len(missing) <= k
    ends = [("left", u) for u, _ in missing] + [("right", v) for _, v in missing]
    return all(ends.count(end) <= k for end in ends)


def is_maximal_block(edges, left, right, k, defective):
    larger = [(left | {u}, right) for u in {u for u, _ in edges} - left]
    larger += [(left, right | {v}) for v in {v for _, v in edges} - right]
    return fits(edges, left, right, k, defective) and not any(
        fits(edges, *sides, k, defective) for sides in larger
    )


def maximal_blocks(edges, k, defective, min_left=1, min_right=1):
    edges = set(edges)

    def subsets(vertices, least):
        sizes = range(least, len(vertices) + 1)
        return [frozenset(subset) for size in sizes for subset in combinations(vertices, size)]

    return {
        (left, right, sum((u, v) in edges for u in left for v in right))
        for left in subsets({u for u, _ in edges}, min_left)
        for right in subsets({v for _, v in edges}, min_right)
        if fits(edges, left, right, k, defective)
        and is_maximal_block(edges, left, right, k, defective)
    }
