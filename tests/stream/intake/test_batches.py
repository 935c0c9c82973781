import json
import random
import sys

from ringwatch.stream.intake.batches import PartitionBuffer
from support.batches import (
    CONTROL,
    LATIN_1,
    TRANSACTIONAL,
    batch,
    blob,
    produce,
    rewrite_on_disk,
    sealed,
)
from support.cluster import caught_up, plain
from support.markets import TWO_RINGS
from support.tools import conforms, eventually, json_lines

# A worker whose packing has a bug, which one message meets.
FAULTY = """
from ringwatch.cli.main import main
from ringwatch.stream.intake.packing import Packer

async def pack(self, fetched, usual=Packer.pack):
    if any(it.value == b"poison" for messages in fetched.values() for it in messages):
        raise ZeroDivisionError
    return await usual(self, fetched)

Packer.pack = pack
main()
"""


def read(data, offset=0, end=100, aborted=()):
    buffer = PartitionBuffer(0, offset)
    buffer.stable_end = end
    for _ in range(2):  # what looks corrupt is fetched twice
        buffer.add(data, aborted)
    messages, unreadable = [], []
    while buffer.has_data:
        some, others = buffer.take(3)
        messages += [(it.offset, it.value) for it in some]
        unreadable += [it.offset for it in others]
    assert buffer.size == 0
    return messages, unreadable, buffer.position


def test_markers_aborted_batches_and_compacted_gaps_move_the_position():
    data = [
        batch([b"before", b"a"], 0),
        batch([b"aborted"], 2, flags=TRANSACTIONAL, producer=7),
        batch([b"b"], 3, flags=TRANSACTIONAL, producer=8),
        batch([b""], 4, flags=TRANSACTIONAL | CONTROL, producer=7),
        batch([b"c"], 5, flags=TRANSACTIONAL, producer=7),
        batch([b"d", b"e"], 20, deltas=[3, 9]),
        batch([b""], 30, flags=TRANSACTIONAL | CONTROL, producer=7),
        batch([b"cut short"], 31)[:-2],
    ]
    wanted = [(1, b"a"), (3, b"b"), (5, b"c"), (23, b"d"), (29, b"e")]
    assert read(b"".join(data), offset=1, aborted=[(7, 2)]) == (wanted, [], 31)


def test_damage_to_a_batch_costs_no_other_batch_and_hides_no_offset():
    rng, values = random.Random(1), [b"one", b"two", b"three", b"four"]
    for _ in range(3000):
        damaged = bytearray(batch(values, 1, [b"name"], zipped=rng.random() < 0.3))
        place = rng.randrange(61, len(damaged))
        damaged[place] ^= rng.randrange(1, 256)
        unsealed = rng.random() < 0.5
        middle = bytes(damaged) if unsealed else sealed(bytes(damaged))
        messages, unreadable, position = read(batch([b"first"]) + middle + batch([b"last"], 5))
        assert (messages[0], messages[-1], position) == ((0, b"first"), (5, b"last"), 6)
        assert unreadable == [1, 2, 3, 4] or not unsealed
        assert len(messages) + len(unreadable) == 6


def test_a_header_whose_name_is_not_utf_8_leaves_the_others_readable():
    buffer = PartitionBuffer(0, 0)
    buffer.add(batch([b"a"], headers=[LATIN_1, b"__value_schema_id"], timestamp=-1), ())
    (message,), _ = buffer.take(1)
    assert message.headers[1] == ("__value_schema_id", b"x")


def test_a_corrupt_header_does_not_skip_the_next_batch():
    damaged = bytearray(batch([b"a", b"b"]))
    damaged[24] = 0x7F  # its last offset
    assert read(bytes(damaged) + batch([b"c"], 2)) == ([(2, b"c")], [0, 1], 3)


def write_odd_records(site, topic, values):
    """Eight values, two to a batch, of which the last batch is corrupt. Returns its offset."""
    pairs = [values[start : start + 2] for start in range(0, 8, 2)]
    *_, nameless, corrupt = produce(
        site,
        topic,
        [
            batch(pairs[0], headers=[LATIN_1]),
            batch(pairs[1], headers=[b"fine", LATIN_1], zipped=True, timestamp=-1),
            batch(pairs[2], headers=[b""]),
            batch(pairs[3]),
        ],
    )
    empty, null = blob(b"") + blob(b"x"), blob(None) + blob(b"x")
    rewrite_on_disk(
        site,
        topic,
        nameless,
        lambda raw: sealed(raw[: -len(null)] + null) if raw.endswith(empty) else b"",
    )
    rewrite_on_disk(site, topic, corrupt, lambda raw: raw[:-3] + b"???")
    return corrupt


def test_no_record_stops_the_intake_or_the_alerts_client(site):
    site.replace(site.reviews, **{"message.timestamp.after.max.ms": str(2**63 - 1)})
    reviews = list(plain(days=20, shapes=TWO_RINGS))
    values = [json.dumps(it.message()).encode() for it in reviews]
    corrupt = write_odd_records(site, site.reviews, values[:8])
    undated = b'{"user_id": "u", "product_id": "p"}'
    odd = [batch([values[6], undated], timestamp=it) for it in (-1, 2**63 - 1)]
    no_time, far_time, poison = produce(site, site.reviews, [*odd, batch([b"poison", values[7]])])
    site.send(reviews[8:])
    worker = site.start(program=[sys.executable, "-c", FAULTY])
    caught_up(reviews, worker)
    assert worker.metric("reviews_total", outcome="accepted") == len(reviews) + 1
    assert {it["offset"]: it["reason"] for it in site.rejections()} == {
        corrupt: "unreadable",
        corrupt + 1: "unreadable",
        no_time + 1: "bad_timestamp",
        far_time + 1: "future_timestamp",
        poison: "unreadable",
    }
    assert all(conforms(it, "rejection") for it in site.rejections())
    assert "ZeroDivisionError" in worker.log

    alert = eventually(site.alerts)[0]
    worker.stop()
    copies = [json.dumps(alert | {"ring_id": f"copy{n}"}).encode() for n in range(8)]
    write_odd_records(site, site.alerts_topic, copies)
    misfits = [{"revision": "1"}, {"ring_id": []}, {"grid": None}, {"ring_id": "last"}]
    site.send([alert | it for it in misfits], topic=site.alerts_topic, partition=0)
    shown = site.run("alerts", "--until-idle=300ms", "--format=jsonl")
    ids = {it["ring_id"] for it in json_lines(shown.stdout)}
    assert ids >= {"last", *(f"copy{n}" for n in range(6))} and "copy6" not in ids
    assert shown.returncode == 0 and shown.stderr.count("Skipped") == 5
