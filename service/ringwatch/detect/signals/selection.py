"""The price of having looked: a search tries very many groups, and one of them is always lucky."""

from math import log

from ringwatch.detect.signals.distributions import log_choose


def selection(picked: int, among: int) -> float:
    """Negative: the chance of naming so many, and just these, at random."""
    return -log_choose(max(among, picked), picked) - 2 * log(picked + 1)
