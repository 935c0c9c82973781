"""The price of having looked: a search tries very many groups, and one of them is always lucky."""

from math import log

from ringwatch.detect.signals.audience import Group
from ringwatch.detect.signals.distributions import log_choose


def selection(group: Group) -> float:
    """Negative: the chance of naming a period, just these of its products, and just these users."""
    audience, baseline = group.audience, group.audience.baseline
    start, end = baseline.graph.count_before(list(group.period)).tolist()
    products = picking(len(audience.products), baseline.products)
    of_the_period = picking(len(audience.products), end - start) + log(
        (end - start) / len(baseline.graph)
    )
    return picking(group.size, len(audience.users)) + max(products, of_the_period)


def picking(picked: int, among: int) -> float:
    return -log_choose(max(among, picked), picked) - 2 * log(picked + 1)
