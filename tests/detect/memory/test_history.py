import math
import random

import numpy as np
import pytest

from ringwatch.detect.kernels.lists import MINUTE
from ringwatch.detect.memory.graph import PRODUCTS, SIDES, USERS
from ringwatch.detect.memory.history import History
from ringwatch.detect.memory.horizon import UNKNOWN, Horizon
from ringwatch.events.columns import Columns, packed
from ringwatch.events.review import Batch, Review

WINDOW, LENGTH = 10, 30


def post(time, user="u", product="p", rating=None, deleted=False, created=None):
    return Review(time, user, product, rating, deleted, "", created)


def edges_of(history):
    """Also checks that each vertex lists just its own reviews, oldest first."""
    graph, edges = history.graph, history.graph.in_time_order
    assert (np.diff(graph.times[edges]) >= 0).all()
    for side in SIDES:
        vertices = np.unique(graph.ends(side, edges))
        by_vertex = edges[graph.ends(side, edges).argsort(kind="stable")]
        assert graph.edges_at(side, vertices).tolist() == by_vertex.tolist()
        sizes = [int(degree).bit_length() for degree in graph.degrees(side, vertices)]
        assert graph.sides[side].classes.tolist() == np.bincount(sizes, minlength=64).tolist()
    names = (history.names[side].text_of(graph.ends(side, edges)) for side in SIDES)
    ratings = [mark if math.isfinite(mark) else None for mark in graph.marks[edges].tolist()]
    return sorted(zip(zip(*names, strict=True), graph.times[edges].tolist(), ratings, strict=True))


def plainly(events, clock):
    def rank(event):
        return event.time, event.deleted, -math.inf if event.rating is None else event.rating

    newest = {(it.user, it.product): it for it in sorted(events, key=rank) if it.time < clock}
    return sorted(
        (pair, it.time, it.rating)
        for pair, it in newest.items()
        if it.time >= clock - LENGTH and not it.deleted
    )


def restored(history, **options):
    copy = History(history.window, history.length, **options)
    for batch in history.columns(7):
        copy.add(batch)
    copy.advance(history.clock)
    return copy


@pytest.mark.parametrize("seed", range(40))
def test_history_is_what_its_events_say_in_any_order(seed, monkeypatch):
    monkeypatch.setattr("ringwatch.detect.memory.history._LEAST_PORTION", (3, 1000)[seed % 2])
    rng, history, sent = random.Random(seed), History(WINDOW, LENGTH), []
    ids = ["1", "01", "é", "\0", "x" * 500, *map(str, range(2, rng.choice([3, 12, 300])))]
    for _ in range(40):
        events = [
            post(
                max(history.clock + rng.randint(-LENGTH - 5, 25), 0),
                *rng.choices(ids, k=2),
                rng.choice([None, 0, -10, 4.5]),
                rng.random() < 0.2,
            )
            for _ in range(rng.choice([1, 5, 60]))
        ] + rng.sample(sent, min(len(sent), 5))
        late = history.add(Batch.of(events))
        assert late == [at for at, it in enumerate(events) if it.time < history.clock - WINDOW]
        sent += events
        if rng.random() < 0.1:
            erased = rng.sample(ids, 2)
            history.erase(erased)
            sent = [it for it in sent if it.user not in erased]
            assert not len(restored(history).names[USERS].find(packed(erased)))
        if rng.random() < 0.2:
            history = restored(history)
        if rng.random() < 0.6:
            history.advance(history.clock + rng.choice([0, 1, 4, 50]))
            assert edges_of(history) == plainly(sent, history.clock)


def test_a_pair_lives_until_its_newest_post_expires():
    history = History(WINDOW, LENGTH)
    history.add(Batch.of([post(time % 20) for time in range(200)]))
    history.advance(19 + LENGTH)
    assert edges_of(history) == [(("u", "p"), 19, None)] and history.in_window == 0
    history.advance(20 + LENGTH)
    assert edges_of(history) == []


@pytest.mark.parametrize("pace", [1, 7, 200])
def test_an_accounts_age_outlives_its_reviews_until_it_falls_silent(pace):
    events = [
        *(post(time, "steady", f"p{time}") for time in range(3, 200, 20)),
        *(post(time, "lapsed", f"p{time}") for time in (3, 20, 165, 190)),
        *(post(180, "retracted", "a"), post(190, "retracted", "b")),
        post(195, "retracted", "a", deleted=True),
        post(190, "declared", created=50 * MINUTE),
    ]
    history = History(WINDOW * MINUTE, LENGTH * MINUTE)
    history.add(Batch.of([it._replace(time=it.time * MINUTE) for it in events]))
    for clock in [*range(pace, 200, pace), 200]:
        history.advance(clock * MINUTE)
    for held in (history, restored(history)):
        seen = {
            user: int(held.graph.first_seen(held.named(USERS, [user]))[0]) // MINUTE
            for user in ("steady", "lapsed", "retracted", "declared")
        }
        assert seen == {"steady": 3, "lapsed": 165, "retracted": 190, "declared": 50}


def test_what_the_allowlist_hides_is_still_held():
    history = History(WINDOW, LENGTH, (packed(["staff"]), packed([])))
    history.add(Batch.of([post(1, "staff"), post(2, "staff"), post(3)]))
    history.advance(5)
    assert [time for _, time, _ in edges_of(history)] == [3] and history.in_window == 2
    assert [time for _, time, _ in edges_of(restored(history))] == [2, 3]


def test_ids_that_have_left_are_forgotten():
    history = History(WINDOW, LENGTH)
    for time in range(20 * LENGTH):
        history.add(Batch.of([post(time, f"u{time}.{n}", f"p{time}.{n}") for n in range(10)]))
        history.advance(time + 1)
        history.clear_changes()
        assert len(history.names[USERS]) <= 1.5 * 10 * LENGTH >= len(history.names[PRODUCTS])


def test_shedding_drops_the_oldest():
    history = History(WINDOW, LENGTH)
    history.add(Batch.of([post(time, str(time), deleted=time == 2) for time in (5, 1, 4, 2, 3)]))
    history.advance(6)
    history.shed(3)
    assert [time for _, time, _ in edges_of(history)] == [4, 5] and len(history) == 2


def test_time_moves_with_the_crowd_and_never_with_a_stray():
    history, horizon = History(WINDOW, LENGTH), Horizon()

    def settled_after(*events):
        batch = Columns.of(Batch.of([post(time, user) for time, user in events]))
        horizon.observe(batch, quorum=3)
        history.add(batch)
        before = horizon.settled
        horizon.mark(history.waiting, quorum=3, longest_gap=7)
        assert horizon.settled == before  # one mark proposes, and the next settles
        horizon.mark(history.waiting, quorum=3, longest_gap=7)
        return horizon.settled

    assert settled_after((9000, "first and wrong")) == UNKNOWN
    assert settled_after((10, "a"), (11, "b"), (12, "c")) == 12
    assert settled_after((18, "d")) == 18
    assert settled_after(*[(5000 + n, "one broken clock") for n in range(50)]) == 18
    for n in range(10):
        assert settled_after((19 + n, f"e{n}"), (19 + n, f"f{n}"), (7000, f"stray{n}")) == 19 + n
    assert settled_after((500, "g"), (501, "h"), (502, "i"), (503, "j"), (504, "k")) == 504
