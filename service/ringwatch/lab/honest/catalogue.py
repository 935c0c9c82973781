"""The products of the honest market. Popularity follows a power law, and products are replaced."""

import numpy as np

from ringwatch.lab.rows import YEAR, Days, Integers, Serials

CATEGORIES = 12

_POPULARITY_EXPONENT, _POPULARITY_OFFSET = 0.95, 10
_REVIEWS_PER_PRODUCT = 5  # in a month, on average
_SHELF_LIFE, _HANDOVER_DAYS = 4 * YEAR, 240


class Catalogue:
    """Ranks of popularity, each held by one product after another.

    A rank's category is the rank modulo `CATEGORIES`.
    """

    def __init__(self, per_month: int, days: int, rng: np.random.Generator) -> None:
        self._rng = rng
        self.size = CATEGORIES * max(per_month // _REVIEWS_PER_PRODUCT // CATEGORIES, 10)
        self._popularity = (np.arange(self.size) + _POPULARITY_OFFSET) ** -_POPULARITY_EXPONENT
        self._popularity /= self._popularity.sum()
        self._ages = rng.uniform(0, _SHELF_LIFE, self.size)
        self._generations = days // _SHELF_LIFE + 4
        self.products = Serials(used=self.size * self._generations)
        """Numbers for the products that are not on the shelf."""

    def ranks(self, count: int) -> Integers:
        """Draw ranks by their popularity."""
        return self._rng.choice(self.size, count, p=self._popularity)

    def holders(self, ranks: Integers, days: Days) -> Integers:
        """The product at each rank on each day. Its successor rises as it fades."""
        blurred = days + self._rng.triangular(-_HANDOVER_DAYS, 0, _HANDOVER_DAYS, len(days))
        generations = (blurred + self._ages[ranks]) // _SHELF_LIFE + 1
        return generations.astype(np.int64) * self.size + ranks
