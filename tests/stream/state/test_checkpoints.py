import dataclasses

from ringwatch.detect.markets import Allowlist
from ringwatch.settings import Detection, Parsing
from ringwatch.stream.state.shared_settings import differing_flags, shared_settings
from support.cluster import caught_up, plain
from support.markets import in_order, names, ring
from support.tools import eventually


def test_settings_that_would_lose_part_of_a_window_are_refused(site):
    site.start().ready().stop()
    assert "--allow-shorter-window" in site.start("--window", "7d").refusal()
    assert "stored history of 365d" in site.start("--history", "90d").refusal()
    site.start("--window", "7d", "--allow-shorter-window").ready().stop()
    site.start("--window", "7d").ready().stop()
    with site.admin() as admin:
        admin.create_partitions({site.log_topic: 8, site.state_topic: 8})
    assert "had 6 partitions and now has 8" in site.start().refusal()

    site.create(f"{site.group}2-market-log", **{"retention.ms": "604800000"})
    assert "retention.ms=604800000" in site.start("--group", f"{site.group}2").refusal()


def test_every_setting_of_the_detector_is_shared():
    shared = shared_settings(Detection(), Parsing(), Allowlist())
    assert {it.name for it in dataclasses.fields(Detection)} <= shared.keys()


def test_an_allowlist_counts_by_what_it_lists():
    def differences(listed, fields=(), **settings):
        ours = shared_settings(Detection(allowlist="here"), Parsing(), Allowlist(["a", "b"]))
        theirs = shared_settings(Detection(**settings), Parsing(fields=dict(fields)), listed)
        return differing_flags(ours, theirs)

    assert differences(Allowlist(["b", "a"]), allowlist="there") == []
    assert differences(Allowlist(["a"], ["b"]), min_users=6) == ["--min-users", "--allowlist"]
    assert differences(Allowlist(["a", "b"]), {"market": ""}) == ["--fields"]


def test_new_settings_are_noticed_and_new_state_reuses_no_id(site):
    crew = ring(names("user", 8), names("product", 5), market="b")
    site.send(reviews := in_order(plain(12, market="a"), plain(12, market="b"), crew))

    def ids():
        return {alert["ring_id"] for alert in site.alerts()}  # which checks every revision

    first = site.start("--partitions=1")
    caught_up(reviews, first)
    (original,), (digest,) = eventually(ids), first.samples("settings_info")
    first.stop()
    # Both markets are in the log alone, and a replay under the lower limit must not drop one.
    second = site.start("--max-markets=1", "--threshold=21").ready()
    assert "had another --threshold, --max-markets" in second.log
    assert second.samples("settings_info") != [digest] and second.metric("markets") == 2
    assert ids() == {original} and "had another" not in first.log
    second.stop()

    site.replace(site.state_topic, partitions=1)
    assert "delete both" in site.start().refusal()  # the snapshot had trimmed the log
    site.replace(site.log_topic, site.state_topic, partitions=1)
    site.start()
    site.start("--partitions=1", "--group", f"{site.group}-new")
    eventually(lambda: len(ids()) == 3)


def test_rejections_that_died_with_their_worker_are_sent_by_the_next(site):
    site.replace(site.rejections_topic, **{"cleanup.policy": "compact"})  # it wants keys
    site.send(({"user_id": 1, "product_id": 1, "market": it} for it in "ab"), partition=0)
    worker = site.start("--partitions=1", "--max-markets=1").ready()
    eventually(lambda: b'"unreported"' in site.records(site.state_topic)[-1].value)
    worker.kill()
    site.replace(site.rejections_topic)
    site.start()
    assert [it["reason"] for it in eventually(site.rejections)] == ["too_many_markets"]
