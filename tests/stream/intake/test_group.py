"""The intake as a consumer group that all workers share."""

import contextlib
import json
from collections import Counter

from kafka import KafkaConsumer, KafkaProducer, TopicPartition
from kafka.coordinator.assignors.roundrobin import RoundRobinPartitionAssignor
from kafka.structs import OffsetAndMetadata

from ringwatch.stream.state.records import decoded
from ringwatch.units import DAY
from support.cluster import caught_up, plain
from support.markets import TWO_RINGS, rings_in, scan
from support.tools import eventually


def total(workers, name, **labels):
    return sum(worker.metric(name, **labels) for worker in workers)


def test_two_workers_share_a_backlog_that_outgrows_memory_and_then_keep_their_shards(site):
    site.replace(site.reviews, partitions=24)
    flags = "--max-reviews", 30_000, "--window", "10d", "--step", "2d", "--session-timeout", "30s"
    workers = [site.start(*flags) for _ in range(2)]
    eventually(lambda: [*map(len, site.members())] == [12, 12])
    eventually(lambda: [len(it.ready().shards()) for it in workers] == [3, 3])

    # One worker gets a head start, which it must not use.
    reviews = list(plain(150, TWO_RINGS, per_month=15_000))
    for worker in workers:
        worker.freeze()
    receipts = site.send(reviews)
    workers[0].thaw()
    eventually(lambda: sum(site.commits().values()))
    workers[1].thaw()
    caught_up(reviews, *workers)
    assert total(workers, "reviews_total", outcome="accepted") == len(reviews)
    assert total(workers, "reviews_total", outcome="shed") == 0
    wanted = rings_in(scan(reviews, window=10 * DAY, step=2 * DAY))
    assert len(wanted) == 2 and rings_in(site.alerts()) == wanted
    assert site.commits() == Counter(receipt.partition for receipt in receipts)

    # In steady state every record of the log comes through Faust's agent.
    before = {it: total(workers, "log_records_total", source=it) for it in ("agent", "reader")}
    live = [it for number in range(12) for it in plain(2, per_month=150, market=f"live{number}")]
    site.send(live)
    caught_up(live, *workers)
    assert total(workers, "log_records_total", source="agent") >= before["agent"] + 12
    assert total(workers, "log_records_total", source="reader") == before["reader"]

    # A third worker takes one shard from each, and gives them back. No other shard is restored.
    held, restores = [it.shards() for it in workers], [it.log.count("Restored") for it in workers]
    third = site.start(*flags)
    eventually(lambda: [len(it.shards()) for it in (*workers, third)] == [2, 2, 2])
    assert all(worker.shards() < shards for worker, shards in zip(workers, held, strict=True))
    assert third.stop() == 0
    eventually(lambda: [len(it.ready().shards()) for it in workers] == [3, 3])
    assert [it.log.count("Restored") for it in workers] == [count + 1 for count in restores]


def test_an_upgrade_waits_for_the_old_workers_and_keeps_their_offsets(site):
    """Release 0.1.0 joined GROUP with the round-robin assignor, and committed bare offsets."""
    site.create(site.log_topic, site.state_topic)  # with a broker's defaults, which are mended
    reviews = list(plain(days=6))
    site.send(reviews[:100], partition=0)
    with contextlib.closing(KafkaProducer(**site.client, transactional_id=site.group)) as producer:
        producer.init_transactions()
        producer.begin_transaction()
        for review in reviews[100:]:
            producer.send(site.reviews, json.dumps(review.message()).encode(), partition=0)
        producer.commit_transaction()  # the partition now ends in a marker, and the rest are empty
    with site.admin() as admin:
        commit = {TopicPartition(site.reviews, 0): OffsetAndMetadata(100, "", -1)}
        admin.alter_group_offsets(f"{site.group}-intake", commit)
    options = {
        "group_id": site.group,
        "partition_assignment_strategy": [RoundRobinPartitionAssignor],
    }
    with contextlib.closing(KafkaConsumer(site.log_topic, **site.client, **options)) as old:
        eventually(lambda: old.poll(100) or old.assignment())
        worker = site.start()
        eventually(lambda: "workers of another release" in worker.log)
        assert (worker.get("/readyz")[0], worker.get("/healthz")[0]) == (503, 200)
        assert site.records(site.log_topic) == site.records(site.state_topic) == []
    caught_up(reviews, worker)
    assert worker.metric("reviews_total", outcome="accepted") == len(reviews) - 100
    assert site.commits() == {0: len(reviews) + 1, 1: 0, 2: 0, 3: 0, 4: 0, 5: 0}
    assert worker.log.count("now keeps everything") == 2
    kinds = [decoded(it.value, "")["kind"] for it in site.records(site.log_topic)]
    assert kinds.count("mark") <= 3 * 6  # an idle shard gets none after the first two
