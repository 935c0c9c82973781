import math
import random

import numpy as np
import pytest

from ringwatch.detect.kernels.lists import MINUTE
from ringwatch.detect.memory.graph import PRODUCTS, SIDES, USERS
from ringwatch.detect.memory.history import History
from ringwatch.detect.memory.watermark import UNKNOWN, Watermark
from ringwatch.events.arrays import ReviewArrays
from ringwatch.events.review import Review
from ringwatch.events.strings import packed
from ringwatch.units import DAY

WINDOW, LENGTH = 10, 30


def post(time, user="u", product="p", rating=None, deleted=False, created=None, **more):
    return Review(time, user, product, rating, deleted, "", created, **more)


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
    names = (history.names[side].strings_of(graph.ends(side, edges)) for side in SIDES)
    ratings = [mark if math.isfinite(mark) else None for mark in graph.ratings[edges].tolist()]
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
        late = history.add(ReviewArrays.of(events))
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


def edges_after(events, rng=None):
    """With `rng`, they come shuffled, some twice, and with restores in between."""
    history = History(WINDOW * DAY, LENGTH * DAY)
    if rng:
        events = rng.sample([*events, *rng.choices(events, k=3)], len(events) + 3)
    for event in events:
        history.add(ReviewArrays.of([event]))
        if not rng or rng.random() < 0.6:
            history.advance(20 * DAY)
        if rng and rng.random() < 0.2:
            history = restored(history)
    history.advance(20 * DAY)
    return [(time // DAY, rating) for _, time, rating in edges_of(history)]


def on(day, rating=None, variant=None, changed=None, shift=0):
    """A post, or with no rating a deletion. `changed` is the day of a table's change."""
    order = changed and changed * DAY
    return post(day * DAY + shift, rating=rating, deleted=not rating, variant=variant, order=order)


@pytest.mark.parametrize(
    ("events", "edges"),
    [
        # Variants
        ([on(1, 4, "red"), on(2, 5, "blue")], [(2, 5)]),
        ([on(1, 4, "red"), on(2, 5, "blue"), on(3, None, "blue")], [(1, 4)]),
        ([on(1, 4, "red"), on(2, 5, "blue"), on(3, None, "red")], [(2, 5)]),
        ([on(1, 4, "red"), on(1, 4, "blue"), on(1, None, "red")], [(1, 4)]),
        ([on(1, 4, "red"), on(2, 5, "blue"), on(3, None, "red"), on(3, None, "blue")], []),
        ([on(1, 4, "red"), on(2, 5, "blue"), on(3)], []),
        ([on(1, 4, "red"), on(2), on(3, 5, "blue"), on(4, None, "blue")], []),
        ([on(1, 4), on(2, None, "red")], []),
        # Changes of a table's rows
        ([on(1, 5, changed=2), on(1, 1, changed=3)], [(1, 1)]),
        ([on(1, 5, changed=2), on(1, changed=3), on(1, 4, changed=4)], [(1, 4)]),
        ([on(1, 5, changed=2), on(3, changed=3), on(1, 5, changed=4)], [(1, 5)]),
        ([on(1, 5, changed=1), on(2, 4, changed=2), on(1, changed=3)], [(2, 4)]),
        ([on(1, 5, changed=1), on(2, 4, changed=2), on(1, 1, changed=3)], [(2, 4)]),
        ([on(1, 5, changed=2), on(3)], []),
        ([on(1, 5), on(1, 1, changed=2)], [(1, 1)]),
        ([on(1, 5, "red", 2), on(1, 3, "blue", 3), on(1, None, "blue", 4)], [(1, 5)]),
        # Stored format 2 dated a change of the next day 172,800 microseconds after its row.
        ([on(1, 5, shift=172_801), on(1, changed=2)], []),
        ([on(1, 5, shift=172_801), on(1, 1, changed=3)], [(1, 1)]),
        ([on(1, shift=172_800), on(1, 4, changed=3)], [(1, 4)]),
        ([on(2, 5), on(1, changed=3)], [(2, 5)]),
    ],
)
def test_which_post_is_the_edge(events, edges):
    rng = random.Random(1)
    assert edges_after(events) == edges
    assert [edges_after(events, rng) for _ in range(6)] == [edges] * 6


def test_variants_and_changes_give_one_graph_in_any_order():
    rng = random.Random(1)
    for _ in range(60):
        events = [
            on(
                rng.randrange(1, 5),
                rng.choice([None, 1, 5]),
                rng.choice([None, "red", "blue", "green"]),
                rng.choice([None, 2, 4, 6]),
                rng.choice([0, 0, 900]),
            )._replace(user=rng.choice("uv"))
            for _ in range(10)
        ]
        assert edges_after(events, rng) == edges_after(events)


def test_only_a_market_that_uses_variants_or_orders_holds_them():
    def held(**more):
        history = History(WINDOW, LENGTH)
        history.add(
            ReviewArrays.of([post(1, **more), post(2, "v", deleted=True, **more), post(9, **more)])
        )
        history.advance(5)
        columns = [it for some in history.columns(9) for it in some.optional.values()]
        return history.nbytes, sum(it.nbytes for it in columns)

    plain, nothing = held()
    assert nothing == 0
    assert held(variant="red") == (plain + 3 * 4, 3 * 4) and held(order=7) == (plain + 3 * 8, 3 * 8)


def test_a_pair_lives_until_its_newest_post_expires():
    history = History(WINDOW, LENGTH)
    history.add(ReviewArrays.of([post(time % 20) for time in range(200)]))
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
    history.add(ReviewArrays.of([it._replace(time=it.time * MINUTE) for it in events]))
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
    history.add(ReviewArrays.of([post(1, "staff"), post(2, "staff"), post(3)]))
    history.advance(5)
    assert [time for _, time, _ in edges_of(history)] == [3] and history.in_window == 2
    assert [time for _, time, _ in edges_of(restored(history))] == [2, 3]


def test_ids_that_have_left_are_forgotten():
    history = History(WINDOW, LENGTH)
    for time in range(20 * LENGTH):
        history.add(
            ReviewArrays.of([post(time, f"u{time}.{n}", f"p{time}.{n}") for n in range(10)])
        )
        history.advance(time + 1)
        history.clear_changes()
        assert len(history.names[USERS]) <= 1.5 * 10 * LENGTH >= len(history.names[PRODUCTS])


def test_shedding_drops_the_oldest():
    history = History(WINDOW, LENGTH)
    history.add(
        ReviewArrays.of([post(time, str(time), deleted=time == 2) for time in (5, 1, 4, 2, 3)])
    )
    history.advance(6)
    history.evict(3)
    assert [time for _, time, _ in edges_of(history)] == [4, 5] and len(history) == 2


def test_time_moves_with_the_crowd_and_never_with_a_stray():
    history, watermark = History(WINDOW, LENGTH), Watermark()

    def settled_after(*events):
        batch = ReviewArrays.of([post(time, user) for time, user in events])
        watermark.observe(batch, quorum=3)
        history.add(batch)
        before = watermark.time
        watermark.on_barrier(history.buffer, quorum=3, longest_gap=7)
        assert watermark.time == before  # one mark proposes, and the next settles
        watermark.on_barrier(history.buffer, quorum=3, longest_gap=7)
        return watermark.time

    assert settled_after((9000, "first and wrong")) == UNKNOWN
    assert settled_after((10, "a"), (11, "b"), (12, "c")) == 12
    assert settled_after((18, "d")) == 18
    assert settled_after(*[(5000 + n, "one broken clock") for n in range(50)]) == 18
    for n in range(10):
        assert settled_after((19 + n, f"e{n}"), (19 + n, f"f{n}"), (7000, f"stray{n}")) == 19 + n
    assert settled_after((500, "g"), (501, "h"), (502, "i"), (503, "j"), (504, "k")) == 504
