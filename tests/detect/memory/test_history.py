import math
import random

import pytest

from ringwatch.detect.memory.history import Window
from ringwatch.detect.memory.horizon import UNKNOWN, Horizon
from ringwatch.events.review import Batch, Review

LENGTH = 30


def post(time, user="u", product="p", rating=None, deleted=False):
    return Review(time, user, product, rating, deleted, "")


def edges_of(window):
    alive = window.alive()
    ratings = [None if math.isnan(rating) else rating for rating in alive.ratings.tolist()]
    pairs = zip(
        window.users.text_of(alive.users), window.products.text_of(alive.products), strict=True
    )
    return sorted(zip(pairs, alive.times.tolist(), ratings, strict=True))


def plainly(events, clock):
    def rank(event):
        return event.time, event.deleted, -math.inf if event.rating is None else event.rating

    newest = {(it.user, it.product): it for it in sorted(events, key=rank) if it.time < clock}
    return sorted(
        (pair, it.time, it.rating)
        for pair, it in newest.items()
        if it.time >= clock - LENGTH and not it.deleted
    )


@pytest.mark.parametrize("seed", range(40))
def test_the_window_is_what_its_events_say_in_any_order(seed):
    rng, window, sent = random.Random(seed), Window(LENGTH), []
    ids = ["1", "01", "é", "\0", "x" * 500, *map(str, range(2, rng.choice([3, 12, 300])))]
    for _ in range(40):
        events = [
            post(
                max(window.clock + rng.randint(-LENGTH - 5, 25), 0),
                *rng.choices(ids, k=2),
                rng.choice([None, 0, -10, 4.5]),
                rng.random() < 0.2,
            )
            for _ in range(rng.choice([1, 5, 60]))
        ] + rng.sample(sent, min(len(sent), 5))
        late = window.add(Batch.of(events))
        assert late == [at for at, event in enumerate(events) if event.time < window.start]
        sent += events
        if rng.random() < 0.2:  # as a restore does
            copy = Window(LENGTH)
            copy.clock = window.clock
            assert not any(copy.add(batch) for batch in window.batches(7))
            window = copy
        if rng.random() < 0.6:
            window.advance(window.clock + rng.choice([0, 1, 4, 50]))
            assert edges_of(window) == plainly(sent, window.clock)


def test_a_pair_lives_until_its_newest_post_expires():
    window = Window(LENGTH)
    window.add(Batch.of([post(time % 20) for time in range(200)]))
    window.advance(19 + LENGTH)
    assert edges_of(window) == [(("u", "p"), 19, None)]
    window.advance(20 + LENGTH)
    assert edges_of(window) == []


def test_ids_that_have_left_are_forgotten():
    window = Window(LENGTH)
    for time in range(20 * LENGTH):
        window.add(Batch.of([post(time, f"u{time}.{n}", f"p{time}.{n}") for n in range(10)]))
        window.advance(time + 1)
        assert len(window.users) <= 2 * 10 * LENGTH >= len(window.products)


def test_shedding_drops_the_oldest():
    window = Window(LENGTH)
    window.add(Batch.of([post(time, str(time)) for time in (5, 1, 4, 2, 3)]))
    window.advance(6)
    assert window.shed(2) == 2 and [time for _, time, _ in edges_of(window)] == [3, 4, 5]


def test_time_moves_with_the_crowd_and_never_with_a_stray():
    window, horizon = Window(LENGTH), Horizon()

    def settled_after(*events):
        batch = Batch.of([post(time, user) for time, user in events])
        horizon.observe(batch, quorum=3)
        window.add(batch)
        before = horizon.settled
        horizon.mark(window, quorum=3, longest_gap=7)
        assert horizon.settled == before  # one mark proposes, and the next settles
        horizon.mark(window, quorum=3, longest_gap=7)
        return horizon.settled

    assert settled_after((9000, "first and wrong")) == UNKNOWN
    assert settled_after((10, "a"), (11, "b"), (12, "c")) == 12
    assert settled_after((18, "d")) == 18
    assert settled_after(*[(5000 + n, "one broken clock") for n in range(50)]) == 18
    for n in range(10):
        assert settled_after((19 + n, f"e{n}"), (19 + n, f"f{n}"), (7000, f"stray{n}")) == 19 + n
    assert settled_after((500, "g"), (501, "h"), (502, "i"), (503, "j"), (504, "k")) == 504
