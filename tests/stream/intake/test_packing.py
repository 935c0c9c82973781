import asyncio
import itertools
import json
import random

import numpy as np
import pytest

from ringwatch.events.review import Erasure, Review
from ringwatch.events.row_parser import RowParser
from ringwatch.events.tables import reviews_in
from ringwatch.settings import Parsing
from ringwatch.stream.intake.cdc.changes import MessageReader
from ringwatch.stream.intake.plain import PlainMessages
from ringwatch.stream.state import records
from ringwatch.stream.state.updates import apply_records
from ringwatch.units import DAY
from support.packing import NOW, Intake, Message, events_in, numbered
from support.stores import new_store, snapshot_of

USUAL = {
    "user_id": ["u", "é", "2020-01-01", 7],
    "userId": ["other"],
    "product_id": ["p", 12],
    "asin": ["a"],
    "parent_asin": ["family"],
    "timestamp": [1531001351, 1531001351001, "2018-07-07 22:09:11", "1531001351", 1531001351.5],
    "Timestamp": [1631001351],
    "rating": [5, 4.5, "4,5"],
    "market": ["de", 1],
    "parent_id": ["family"],
    "action": ["post", "delete"],
    "account_created": ["2017-01-01", 0],
    "by": [{"id": "n", "score": 0.5}, {"id": 9}],
    "tags": [[], ["a"], [{"id": "t"}], [1.5]],
    "extra": [None, {}, True],
}
ODD = (
    "null", '""', '" "', "0", "-0", "-1", "7.0", "7.5", "1e400", "1" * 25, "true", "[]", "{}",
    "Inf", "-Infinity", "[Inf]", '{"id": "n", "score": -NaN}', '"erase"', '"\\udc00"', '"\\ud800"',
    '"\\u0000"', '"\udcff"', '"\t"', f'"{"x" * 513}"', '{"$oid": "5f"}', "[" * 150 + "]" * 150,
    "[null, null]", "01", "NaN",
)  # fmt: skip
SPOILERS = (
    lambda it: None,
    lambda it: b"",
    lambda it: it + it,
    lambda it: it + b"\n" + it,
    lambda it: it + b"\0}",
    lambda it: it + b"\x0c",
    lambda it: b" " + it + b"\r\n",
    lambda it: it[:-1],
    lambda it: it[:-1] + b', "tags": [{}',
    lambda it: b"{}]}",
    lambda it: it.replace(b",", b",\n"),
    lambda it: b"\xef\xbb\xbf" + it,
    lambda it: b"[" + it + b"]",
    lambda it: it[:-1] + b', "user_id": "twice"}',
    lambda it: it[:-1] + b', "__deleted": "true"}',
    lambda it: it[:-1] + b', "MARKET": "fr"}',
)


def fetch_of(rng):
    keys = dict.fromkeys(["user_id", rng.choice(["product_id", "asin"]), "by", "tags"])
    keys |= dict.fromkeys(rng.sample(sorted(USUAL), 5))
    usual, values = {key: json.dumps(rng.choice(USUAL[key])) for key in keys}, []
    for _ in range(400):
        texts, luck = dict(usual), rng.random()
        if luck < 0.1:
            del texts[rng.choice(list(keys))]
        elif luck < 0.106:
            texts[rng.choice(list(keys))] = rng.choice(ODD)
        text = ", ".join(f'"{key}": {it}' for key, it in texts.items())
        value = f"{{{text}}}".encode(errors="surrogateescape")
        values.append(rng.choice(SPOILERS)(value) if luck > 0.996 else value)
    return values


def agreed(values, fields):
    """How many messages were read by the column, each as it is read alone."""
    parser, sent = RowParser(Parsing(fields), NOW), NOW - np.arange(len(values))
    table, indices = PlainMessages(parser).read(values, sent, np.arange(len(values)))
    reader = MessageReader(parser)
    for review, index in zip(reviews_in(table), indices, strict=True):
        assert [review] == reader.read(None, values[index], int(sent[index]))
    return len(indices)


@pytest.mark.parametrize("fields", [{}, {"user_id": "by.id", "market": ""}, {"market": "tags.0"}])
def test_by_the_column_is_the_same_as_one_by_one(fields):
    rng = random.Random(str(fields))
    taken = sum(agreed(fetch_of(rng), fields) for _ in range(60))
    assert taken > 6000 or fields.get("market")


@pytest.mark.slow
def test_so_it_is_with_each_odd_value_in_each_place_and_each_two_spoiled_messages():
    usual = review(1, rating=4.5, action="post", market="de", by=USUAL["by"][0], tags=[{}])
    text = json.dumps(usual).encode()
    pairs = [[first(text), second(text)] for first in SPOILERS for second in SPOILERS]
    for key, odd in itertools.product(usual, ODD):
        spoiled = json.dumps(usual | {key: "?"}).replace('"?"', odd)
        pairs.append([spoiled.encode(errors="surrogateescape")])
    assert sum(agreed([text] * 256 + pair, {}) >= 128 for pair in pairs) > 0.95 * len(pairs)


def review(number, **more):
    return {"user_id": f"u{number}", "product_id": "p", "timestamp": 1531001351} | more


def test_odd_messages_cost_only_their_neighbours_the_quick_way():
    values = [it.value for it in numbered(map(review, range(5000)))]
    huge = json.dumps(review(0, user_id="u" + " " * 2**20)).encode()
    keys = json.dumps(review(0) | dict.fromkeys(map(str, range(5000)))).encode()
    deep = b'{"a":' * 100_000 + b"1" + b"}" * 100_000
    values[1000::1000] = b"{broken}", huge, keys, deep
    reader = PlainMessages(RowParser(Parsing(), NOW))
    _, places = reader.read(values, np.full(5000, NOW), np.arange(5000))
    assert len(places) > 4800 and not {1000, 2000, 4000} & set(places)


def test_every_message_ends_in_its_market_or_is_rejected_with_its_place():
    fetched = {
        partition: [
            it._replace(offset=it.offset * step, timestamp=-1)
            for it in numbered(
                review(f"{partition}-{n * step}", market=f"m{n % 7}") if n % 500 else b"{broken}"
                for n in range(1200)
            )
        ]
        for partition, step in ((4, 1), (2, 3))
    }
    packed, places = asyncio.run(Intake(shards=3).packer.pack(fetched | {9: []})), []
    for shard, key, value in packed.records:
        fields = records.decoded(value, "log")
        assert (shard, key) == (records.shard_of(fields["market"], 3), fields["market"].encode())
        stored = records.reviews_in([fields])
        for row, place in enumerate(zip(stored.partitions, stored.offsets, strict=True)):
            assert stored.columns.review(row, "").user == "u{}-{}".format(*place)
            assert key == b"m%d" % (place[1] // (3 if place[0] == 2 else 1) % 7)
            places.append(place)
    places += [(it.partition, it.offset) for it in packed.rejections]
    assert sorted(places) == sorted((p, it.offset) for p, some in fetched.items() for it in some)
    assert len(packed.rejections) == 6 and packed.reached == 1531001351 * 10**6


def test_an_erasure_keeps_its_place_among_the_reviews():
    erase = {"action": "erase", "user_id": "u1", "market": "default"}
    early = [Message(review(1), timestamp=5)] * 600
    clock_steps_back = [Message(review(2), timestamp=20), Message(erase, timestamp=10)]
    fetched = {
        0: numbered([*clock_steps_back, Message(review(3), timestamp=1)]),
        1: numbered([*early, Message(review(4), timestamp=30), Message(erase, timestamp=40)]),
    }
    events = events_in(asyncio.run(Intake().packer.pack(fetched)))
    assert [it.user if type(it) is Review else it for it in events[599:]] == [
        *("u1", "u2", Erasure(10_000, "u1", "default")),
        *("u3", "u4", Erasure(40_000, "u1", "default")),
    ]
    everywhere = Intake(shards=3).read({"action": "erase", "user_id": 1})
    assert everywhere == ([Erasure(NOW, "1", None)] * 3, [])


def test_framed_bytes_without_a_registry_name_the_flag():
    utf_16 = json.dumps(review(1)).encode("utf-16-be")
    reviews, rejections = Intake().read(b"\0\0\0\0\1\2u\2p", b'\0\0\0\0\2{"a": 1}', utf_16)
    assert [it.user for it in reviews] == ["u1"] and len(rejections) == 2
    assert all(it.reason == "needs_schema_registry" for it in rejections)
    assert all("--schema-registry" in it.detail for it in rejections)


@pytest.mark.parametrize("others", [0, 600])
def test_deleting_one_variant_leaves_its_sibling_however_it_is_read(others):
    """One by one, and by the column. `replay` writes a review as `message` does."""
    red, blue = (
        Review(NOW - DAY, "u", "shirt", rating, False, "default", variant=name)
        for rating, name in ((4, "red"), (5, "blue"))
    )
    crowd = [red._replace(user=f"u{number}") for number in range(others)]
    intake, store = Intake(), new_store()
    for fetch in ([red, blue, *crowd], [blue._replace(time=NOW, deleted=True)]):
        packed = asyncio.run(intake.packer.pack({0: numbered(it.message() for it in fetch)}))
        apply_records(store, [value for _, _, value in packed.records])
    store = new_store(snapshot_of(store))
    (history := store.markets.by_name["default"].history).advance(NOW + 1)
    assert history.graph.ratings[history.graph.in_time_order].tolist() == [4] * (others + 1)
