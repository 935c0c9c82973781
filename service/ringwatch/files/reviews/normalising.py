"""Applies `IdColumn` to an array of ids, without showing it those that cannot need corrections."""

import numpy as np
import pyarrow as pa
from pyarrow import compute as pc

from ringwatch.events.review import RejectedError
from ringwatch.events.tables import Array, bytes_of, mask_of
from ringwatch.files.checks.ids import IdColumn

_SUSPECT_BYTES = b".,+\xef"
_SUSPECT = r"(^|\n)-?[0-9]+[.,eE]|\x{feff}"


def normalised(ids: Array, column: IdColumn) -> tuple[Array, dict[int, RejectedError]]:
    """The ids in their true spelling, and by index the rejection of each that is lost."""
    if column.is_new:
        suspects = ids
    elif any(map(bytes_of(ids).tobytes().__contains__, _SUSPECT_BYTES)):
        suspects = ids.filter(pc.match_substring_regex(ids, _SUSPECT))
    else:
        suspects = ids[:0]
    if not (corrections := column.corrections(suspects.to_pylist(), among=len(ids))):
        return ids, {}
    outcomes = list(corrections.values())
    which = pc.index_in(ids, pa.array(list(corrections), pa.string()))
    spelt = pa.array([it if isinstance(it, str) else None for it in outcomes], pa.string())
    spelt = spelt.take(which)
    lost = np.flatnonzero(mask_of(which.is_valid()) & mask_of(spelt.is_null()))
    errors = [outcomes[at] for at in which.take(lost).to_pylist()]
    return pc.coalesce(spelt, ids), dict(zip(lost.tolist(), errors, strict=True))
