import logging

import pytest
from kafka.admin import ConfigResource, ConfigResourceType

from ringwatch.errors import RingwatchError
from ringwatch.settings import Connection, Serving
from ringwatch.stream.connection.topics import create_topic, prepare_topics
from ringwatch.units import SECOND
from support.cluster import Site, caught_up, cluster_of, plain
from support.markets import expected, in_order, names, ring, rings_in
from support.tools import eventually

CREW = names("user", 8), names("product", 5)


def test_every_topic_is_deleted_and_made_again(site):
    reviews = in_order(plain(days=20), ring(*CREW, day=12, days=4))
    first, second = reviews[: len(reviews) // 4], reviews[len(reviews) // 4 :]
    worker = site.start().ready()
    site.send([b"bad", *first])
    caught_up(first, worker)

    # The new input is already longer than the old one was, so no offset is out of range.
    worker.freeze()
    site.replace(site.reviews, site.alerts_topic, site.rejections_topic, partitions=3)
    site.send([b"worse", *second])
    worker.thaw()
    eventually(lambda: worker.metric("window_reviews") == len({it[1:3] for it in reviews}))
    eventually(lambda: rings_in(site.alerts(from_the_start=False)) == expected(CREW))
    assert {it["original_size"] for it in eventually(site.rejections)} == {len(b"worse")}
    assert worker.metric("replaced_topics_total") == 3
    assert not worker.metric("reviews_total", outcome="late")

    site.replace(site.log_topic)
    assert f"{site.log_topic} was deleted while this worker ran" in worker.refusal()
    assert "delete that too" in site.start().refusal()
    site.replace(site.state_topic)
    worker = site.start()
    caught_up(second, worker)
    assert worker.metric("reviews_total", outcome="accepted") == len(second)
    assert worker.metric("open_rings") == 1


def test_a_setting_that_the_broker_refuses_is_left_out_unless_it_is_needed(
    broker_address, tmp_path, caplog
):
    refused, taken = {"segment.bytes": "1"}, {"max.message.bytes": "2000000"}
    layout = {"num_partitions": 1}
    with Site(broker_address, tmp_path) as site, site.admin() as admin:
        create_topic(admin, site.log_topic, layout, {"retention.ms": "-1"}, refused | taken)
        resource = ConfigResource(ConfigResourceType.TOPIC, site.log_topic)
        config = eventually(lambda: admin.describe_configs([resource])["topic"][site.log_topic])
        assert config.keys() >= {"retention.ms", *taken} and "segment.bytes" not in config
        assert "refuses segment.bytes=1" in caplog.text
        with pytest.raises(RingwatchError, match=r"refuses to create .*segment\.bytes"):
            create_topic(admin, site.state_topic, layout, refused, taken)


@pytest.mark.kafka
def test_on_two_brokers_one_copy_is_remarked_and_a_start_outlasts_a_restart(tmp_path, caplog):
    caplog.set_level(logging.WARNING, "ringwatch")
    with cluster_of(2, tmp_path) as brokers, Site(brokers[0].address, tmp_path) as site:

        def copies(factor):
            connection = Connection((site.address,), replication_factor=factor)
            topics = prepare_topics(connection, Serving(group=f"copies-{factor}"))
            described = admin.describe_topics([topics.log, topics.state])
            return {len(it["replica_nodes"]) for topic in described for it in topic["partitions"]}

        with site.admin() as admin:
            eventually(lambda: len(admin.describe_cluster()["brokers"]) == 2)
            assert copies(2) == {2} and "one copy" not in caplog.text
            assert copies(0) == {1} and caplog.text.count("one copy on a cluster of 2") == 2
            with pytest.raises(RingwatchError, match="see --replication-factor"):
                copies(3)

        # The cluster still names the dead broker, and a start must not end at that.
        brokers[1].kill()
        brokers[1].start(wait=False)
        connection = Connection((site.address,), connect_timeout=60 * SECOND)
        for _ in range(10):
            assert prepare_topics(connection, Serving(group="copies-2")).shards == 6
