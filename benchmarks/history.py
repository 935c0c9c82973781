"""What each further review in history adds to a process's resident memory. It needs Linux."""

import ctypes
import resource
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from ringwatch.detect.memory.history import History
from ringwatch.events.arrays import ReviewArrays
from ringwatch.events.tables import table_with
from ringwatch.units import DAY

PER_DAY, DAYS = 10_000, 550
USERS, PRODUCTS = 50_000, 20_000


def resident_bytes() -> int:
    ctypes.CDLL(None).malloc_trim(0)
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize()


def growth(new_users_a_day: int) -> np.ndarray:
    """For each day of a full history: the bytes, reviews and ids beyond the first window's."""
    rng, history, held = np.random.default_rng(1), History(30 * DAY, 365 * DAY), []
    for day in range(DAYS):
        users = rng.integers(USERS, size=PER_DAY) + day * new_users_a_day
        columns = {
            "time": rng.integers(day * DAY, (day + 1) * DAY, PER_DAY),
            "user": [f"u{user:010}" for user in users.tolist()],
            "product": [f"p{it:010}" for it in rng.integers(PRODUCTS, size=PER_DAY).tolist()],
            "rating": np.full(PER_DAY, 5.0),
        }
        history.add(ReviewArrays.of_table(table_with(columns)))
        history.advance((day + 1) * DAY)
        history.clear_changes()
        held.append(
            (resident_bytes(), len(history), sum(it.population for it in history.graph.sides))
        )
    return np.array(held[365:]) - held[29]


if __name__ == "__main__":
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        regulars, newcomers = pool.map(growth, (0, PER_DAY))
    each = regulars[:, 0] / regulars[:, 1]
    print(f"a review by a known user: {each.mean():.1f} bytes, and at most {each.max():.1f}")
    per_id = (newcomers[:, 0] - each.mean() * newcomers[:, 1]) / newcomers[:, 2]
    print(f"a new id of 11 letters: {per_id.mean():.0f} bytes, and at most {per_id.max():.0f}")
