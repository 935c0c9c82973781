"""What the intake says when Kafka keeps messages from it."""

import contextlib

from kafka import KafkaProducer

from ringwatch.stream.state.records import decoded
from support.cluster import caught_up, plain
from support.packing import raw
from support.tools import eventually


def test_retention_is_counted_also_when_kafka_has_discarded_the_commits(site):
    def kinds_in_the_log():
        return {decoded(it.value, "log")["kind"] for it in site.records(site.log_topic)}

    def started():
        worker = site.start("--partitions=1", "--compact-every=1s")
        eventually(lambda: len(site.commits()) == 6)
        return worker

    reviews = list(plain(days=20))
    site.send(reviews[:50], partition=0)
    site.delete_input(0, 20)
    site.send([b"bad"] * 5, partition=1)
    caught_up(reviews[:50], worker := started())
    assert worker.metric("lost_messages_total") == 0  # a new group has lost nothing
    site.send([{"action": "erase", "user_id": "nobody"}], partition=2)
    eventually(lambda: "reviews" not in kinds_in_the_log())  # only the snapshot knows the offsets
    worker.stop()

    site.discard_commits()
    site.send(reviews[50:510], partition=0)
    site.delete_input(0, 500)
    site.delete_input(1, 5)
    caught_up(reviews[:510], worker := started())
    assert worker.metric("lost_messages_total", cause="retention") == 450
    assert "offsets 50 to 499 in partition 0" in worker.log


def test_an_open_transaction_counts_as_stuck_while_other_partitions_move(site):
    reviews, worker = list(plain(days=5)), site.start("--partitions=1").ready()
    with contextlib.closing(KafkaProducer(**site.client, transactional_id=site.group)) as producer:
        producer.init_transactions()
        producer.begin_transaction()
        producer.send(site.reviews, raw(reviews[0].message()), partition=3).get(60)
        site.send(reviews[1:10], partition=3)
        eventually(lambda: "open transaction at offset 0 holds up partition 3" in worker.log)
        site.send(reviews[10:], partition=0)
        eventually(lambda: worker.metric("reviews_total") == len(reviews) - 10)
        assert worker.metric("intake_stuck_seconds") > 5
        producer.commit_transaction()
    caught_up(reviews, worker)
    eventually(lambda: worker.metric("intake_stuck_seconds") < 5)
