"""Whether a column named `parent_id` holds families of products, or only shares the name."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from ringwatch.events.placeholders import is_placeholder

Pairs = Sequence[tuple[str, str]]
"""Each row's product and parent. The parent is empty if there is none."""


def blanks_among(pairs: Pairs) -> frozenset[str]:
    """The values of `parent_id` that mean "no parent".

    Families may be numbered from 0, so 0 counts only if it is far larger than any other family.
    """
    sizes = Counter(parent for _, parent in set(pairs) if parent)
    blanks = set(filter(is_placeholder, sizes))
    largest = max((size for parent, size in sizes.items() if parent not in blanks), default=0)
    if sizes["0"] <= 2 * largest:
        blanks.discard("0")
    return frozenset(blanks)


def are_families(pairs: Pairs) -> bool:
    """Whether the parents are families of products.

    A family depends only on the product. A reply, a thread or a referrer differs from row to row.
    """
    parents_of: dict[str, set[str]] = defaultdict(set)
    for product, parent in pairs:
        parents_of[product].add(parent)
    sizes = Counter(parent for parents in parents_of.values() for parent in parents)
    rows = Counter(product for product, _ in pairs)
    adopted = {product: parents for product, parents in parents_of.items() if parents != {""}}
    # Where only some rows name the parent, it still joins products if it is a family.
    torn = sum(
        len(parents - {""}) > 1 or (len(parents) > 1 and sizes[max(parents)] == 1)
        for parents in adopted.values()
    )
    telling = sum(rows[product] > 1 for product in adopted)
    return 2 * torn <= telling or 10 * torn < len(adopted)
