"""The price of having looked: a search tries very many groups, and one of them is always lucky."""

from math import log

from ringwatch.detect.signals.audience import Group
from ringwatch.detect.signals.distributions import log_choose


def of_users(group: Group) -> float:
    """Negative: the chance of naming just these from the products' audience."""
    return picking(group.size, len(group.audience.users))


def of_products(group: Group) -> float:
    """From the whole catalogue, or from one period's reviews if naming that too costs less."""
    graph, count = group.audience.baseline.graph, len(group.audience.products)
    start, end = graph.count_before(list(group.period)).tolist()
    of_the_period = picking(count, end - start) + log((end - start) / len(graph))
    return max(picking(count, group.audience.baseline.products), of_the_period)


def picking(picked: int, among: int) -> float:
    return -log_choose(max(among, picked), picked) - 2 * log(picked + 1)
