"""The geometry of a ring's user-by-product grid. The template draws it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ringwatch.detect.alert import Alert

SHADES = 5
MOST_CELLS = 100
"""On each side. Beyond it one cell stands for several members, which keeps a page quick."""

_OPACITIES = 4
_MOST_LABELS = 30
_WIDTH, _HEIGHT, _LARGEST_CELL = 380, 360, 26

Scale = tuple[float, float]


class Layer(NamedTuple):
    """The cells of one colour, as a path of unit-long strokes."""

    shade: int  # SHADES where there is no value
    opacity: float
    path: str


class Axis(NamedTuple):
    """The rows or the columns of a grid. One cell stands for `per_cell` members."""

    cell_of: NDArray[np.int64]  # for each member, in the alert's order
    cells: int
    per_cell: int
    labels: list[str]
    block_cells: float


@dataclass(frozen=True)
class GridDrawing:
    """A ring's grid, ready to draw in either colouring. Cell sizes are in pixels."""

    rows: Axis
    columns: Axis
    cell_width: float
    cell_height: float
    by_rating: list[Layer]
    by_time: list[Layer]
    rating_scale: Scale | None
    """None if this ring has no ratings."""


def rating_scale(rings: Iterable[Alert]) -> Scale:
    """The lowest and highest rating of the colour scale that all these rings share.

    Rings keep to the ends of a market's scale, so their ratings are widened to a likely whole
    scale.
    """
    given = {rating for ring in rings for rating in ring["grid"]["ratings"] if rating is not None}
    low, high = min(given | {1}), max(given | {1})
    if low < 0:
        return min(low, -high), max(-low, high)
    return low, max(high, 5) if low == 1 else high


def grid_of(ring: Alert, scale: Scale) -> GridDrawing | None:
    """The drawing of a ring's grid on this scale of ratings, or None if its alert has no grid."""
    reviews = ring["grid"]
    if not reviews["users"]:
        return None
    users, products = np.array(reviews["users"]), np.array(reviews["products"])
    block = max(ring["blocks"], key=lambda block: block["edges"], default=None)
    rows = _axis(ring["users"][: users.max() + 1], block["users"] if block else [])
    columns = _axis(ring["products"], block["products"] if block else [])
    cells = rows.cell_of[users] * columns.cells + columns.cell_of[products]
    ratings, times = np.array(reviews["ratings"], float), np.array(reviews["times"], float)
    return GridDrawing(
        rows,
        columns,
        round(min(_WIDTH / columns.cells, _LARGEST_CELL), 2),
        round(min(_HEIGHT / rows.cells, _LARGEST_CELL), 2),
        _layers(cells, columns.cells, ratings, scale),
        _layers(cells, columns.cells, times, (times.min(), times.max())),
        None if np.isnan(ratings).all() else scale,
    )


def _axis(members: list[str], in_block: list[str]) -> Axis:
    """The block's members come first. The rest keep their order, which is by share."""
    block = set(in_block)
    order = sorted(range(len(members)), key=lambda index: members[index] not in block)
    per_cell = -(-len(members) // MOST_CELLS)
    return Axis(
        cell_of=np.argsort(order) // per_cell,
        cells=-(-len(members) // per_cell),
        per_cell=per_cell,
        labels=[members[index] for index in order] if len(members) <= _MOST_LABELS else [],
        block_cells=len(block.intersection(members)) / per_cell,
    )


def _layers(
    cells: NDArray[np.int64], width: int, values: NDArray[np.float64], scale: Scale
) -> list[Layer]:
    filled, indices, reviews = np.unique(cells, return_inverse=True, return_counts=True)
    known = np.bincount(indices, ~np.isnan(values))
    means = np.bincount(indices, np.nan_to_num(values)) / np.maximum(known, 1)
    low, high = scale
    along = (means - low) / (high - low) if high > low else np.ones(len(means))
    shades = np.where(known > 0, np.clip((along * SHADES).astype(int), 0, SHADES - 1), SHADES)
    kinds = shades * (_OPACITIES + 1) + np.ceil(reviews / reviews.max() * _OPACITIES).astype(int)
    layers = []
    for kind in np.unique(kinds).tolist():
        shade, level = divmod(kind, _OPACITIES + 1)
        path = "".join(
            f"M{cell % width} {cell // width}h1" for cell in filled[kinds == kind].tolist()
        )
        layers.append(Layer(shade, level / _OPACITIES, path))
    return layers
