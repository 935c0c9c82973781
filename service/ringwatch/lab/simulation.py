"""A generated market with fraud planted in it, and the truth about that."""

from binascii import hexlify
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NotRequired, TypedDict

import numpy as np
import pyarrow as pa

from ringwatch.errors import RingwatchError
from ringwatch.events.review import DEFAULT_MARKET, Review
from ringwatch.events.tables import Array, ReviewTable, reviews_in, table_with
from ringwatch.lab.fraud.scene import MemberPool, Scene
from ringwatch.lab.fraud.shapes import CAMPAIGNS, DISGUISES, Shape, burst
from ringwatch.lab.honest.market import honest_market
from ringwatch.lab.honest.patterns import LOOK_ALIKES
from ringwatch.lab.rows import Days, Integers, Rows, joined
from ringwatch.settings import RING
from ringwatch.units import DAY, SECOND, iso_text

__all__ = ["USUAL_SHAPES", "PlantedRing", "Shape", "Simulation"]

USUAL_SHAPES = (Shape(20, 10, 0.9), Shape(8, 5, 1), Shape(50, 20, 0.6), Shape(100, 50, 0.25))

_BURST_DAYS = 5
_PAST_DAYS = 120  # before a campaign, as far as the stream has room
_CHUNK = 20_000
# An odd multiplier reorders 40-bit numbers, so that an id tells nothing of what made it.
_SCRAMBLE, _ID_MASK = 0x9E3779B97F, 2**40 - 1


class PlantedRing(TypedDict):
    """The truth about one planted ring or surge, as `simulate --truth` writes it."""

    market: str
    users: list[str]
    products: list[str]
    first_review: str
    last_review: str
    disguise: str
    # An older truth file has neither, and holds only burst rings.
    kind: NotRequired[str]
    shape: NotRequired[str]


class Simulation:
    """A generated market with fraud planted in it.

    Args:
        per_month: Honest reviews a month.
        days: The length of the stream.
        shapes: One burst ring is planted for each.
        seed: The same seed gives the same honest market, whatever is planted in it.
        start: The stream's first moment, in microseconds.
        market: The market's name.
        campaigns: Names from `CAMPAIGNS`, each of which is planted too.
        look_alikes: The innocent patterns to include. Leaving some out shows which of them a false
            alert comes from.
    """

    def __init__(
        self,
        per_month: int,
        days: int,
        shapes: Sequence[Shape],
        seed: int,
        start: int,
        market: str = DEFAULT_MARKET,
        *,
        campaigns: Sequence[str] = (),
        look_alikes: Sequence[str] = tuple(LOOK_ALIKES),
    ) -> None:
        _check(campaigns, days)
        self._rng = rng = np.random.default_rng(seed)
        self._days, self._start, self._market = days, start, market
        self._honest = honest = honest_market(per_month, days, look_alikes, rng)
        self._pools = MemberPool(honest.users, rng), MemberPool(honest.products, rng)
        self._fake: list[Rows] = []
        self._camouflage: list[Rows] = []
        self.rings: list[PlantedRing] = []
        """The burst rings, and then the campaigns."""
        for number, shape in enumerate(shapes):
            self._plant_burst(
                shape, DISGUISES[number % len(DISGUISES)], number + 1, len(shapes) + 1
            )
        for name in campaigns:
            self._plant_campaign(name)
        # A user reviews a product once. Fake reviews come first, so that the truth stays true.
        rows = joined([*self._fake, honest, *self._camouflage])
        pairs = rows.users * (rows.products.max() + 1) + rows.products
        kept = np.sort(np.unique(pairs, return_index=True)[1])
        self._rows = rows.at(kept[np.argsort(rows.days[kept], kind="stable")])
        del self._honest  # a second copy of nearly every row

    def __len__(self) -> int:
        return len(self._rows.users)

    def __iter__(self) -> Iterator[Review]:
        """The reviews, in time order."""
        return chain.from_iterable(map(reviews_in, self.tables()))

    def tables(self) -> Iterator[ReviewTable]:
        """The same reviews, many at a time."""
        for rows in self._chunks():
            yield table_with(
                {
                    "time": self._times(rows.days),
                    "user": _ids("u", rows.users),
                    "product": _ids("p", rows.products),
                    "rating": rows.ratings * 1.0,
                    "deleted": pa.repeat(False, len(rows.days)),
                    "market": pa.repeat(self._market, len(rows.days)),
                }
            )

    def _chunks(self) -> Iterator[Rows]:
        return (self._rows.at(slice(at, at + _CHUNK)) for at in range(0, len(self), _CHUNK))

    def _plant_burst(self, shape: Shape, disguise: str, place: int, places: int) -> None:
        days = min(_BURST_DAYS, self._days)
        scene = self._scene((self._days - days) * place / places, days)
        fake = burst(scene, shape, hijacked=disguise == "hijacked")
        if disguise in ("popular", "random"):
            self._camouflage.append(scene.camouflage(fake, 1, by_popularity=disguise == "popular"))
        self._record(scene, fake, disguise, RING, "burst")

    def _plant_campaign(self, name: str) -> None:
        campaign = CAMPAIGNS[name]
        shortest, longest = campaign.days
        days = self._rng.uniform(shortest, min(longest, self._days))
        latest = self._days - days
        scene = self._scene(self._rng.uniform(min(_PAST_DAYS, latest), latest), days)
        fake = campaign.write(scene)
        self._camouflage.append(scene.camouflage(fake, campaign.camouflage))
        self._record(scene, fake, "popular" if campaign.camouflage else "none", campaign.kind, name)

    def _scene(self, begins: float, days: float) -> Scene:
        return Scene(self._honest, self._pools, begins, days, self._rng)

    def _record(self, scene: Scene, fake: Rows, disguise: str, kind: str, shape: str) -> None:
        times = self._times(fake.days if len(fake.days) else np.array([scene.begins]))
        self._fake.append(fake)
        self.rings.append(
            PlantedRing(
                market=self._market,
                users=sorted(_ids("u", np.unique(fake.users)).to_pylist()),
                products=sorted(_ids("p", np.unique(fake.products)).to_pylist()),
                first_review=iso_text(int(times.min())),
                last_review=iso_text(int(times.max())),
                disguise=disguise,
                kind=kind,
                shape=shape,
            )
        )

    def _times(self, days: Days) -> Integers:
        return self._start + (days * (DAY // SECOND)).astype(np.int64) * SECOND


def _check(campaigns: Sequence[str], days: int) -> None:
    for name in campaigns:
        if name not in CAMPAIGNS:
            raise RingwatchError(f"the campaign {name!r} is not one of {', '.join(CAMPAIGNS)}")
        if days < (shortest := CAMPAIGNS[name].days[0]):
            raise RingwatchError(
                f"a {name} campaign lasts at least {shortest} days, and --days is {days}: "
                f"{shortest + _PAST_DAYS} or more also gives the market a past"
            )


def _ids(prefix: str, numbers: Integers) -> Array:
    """A letter and ten hexadecimal digits."""
    scrambled = ((numbers + 1) * _SCRAMBLE & _ID_MASK).astype(">u8")
    digits = np.frombuffer(hexlify(scrambled.tobytes()), np.uint8).reshape(-1, 16)[:, 5:].copy()
    digits[:, 0] = ord(prefix)
    offsets = np.arange(len(digits) + 1, dtype=np.int32) * digits.shape[1]
    return pa.StringArray.from_buffers(len(digits), pa.py_buffer(offsets), pa.py_buffer(digits))
