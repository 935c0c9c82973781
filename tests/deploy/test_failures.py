"""A broker with ACLs, and a Prometheus with the shipped rules. Each failure must say its name."""

import re

import pytest
import yaml
from kafka import TopicPartition
from kafka.admin import ACL, ACLOperation, ACLPermissionType, ResourcePattern, ResourceType

from ringwatch.errors import RingwatchError
from ringwatch.settings import Connection, Serving
from ringwatch.stream.connection.topics import prepare_topics
from ringwatch.units import SECOND, parse_duration
from support.cluster import Broker, Site, caught_up, plain, properties
from support.markets import expected, in_order, names, ring, rings_in
from support.prometheus import RULES, Prometheus
from support.tools import ROOT, eventually, free_port

LOGIN = {"security_protocol": "SASL_PLAINTEXT", "sasl_username": "rw", "sasl_password": "secret"}
CREW = names("user", 8), names("product", 5)
(STUCK,) = [rule for rule in RULES if rule["alert"] == "RingwatchIntakeStuck"]
STUCK_SECONDS = re.fullmatch(r".* > (\d+)", STUCK["expr"])[1]


@pytest.fixture(scope="module")
def addresses(tmp_path_factory):
    """One on which the tests may do anything, and one on which the service logs in."""
    free, guarded, controller = free_port(), free_port(), free_port()
    listeners = f"CLIENT://127.0.0.1:{free},GUARDED://127.0.0.1:{guarded}"
    module = "org.apache.kafka.common.security.plain.PlainLoginModule"
    settings = {
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "super.users": "User:ANONYMOUS",
        "auto.create.topics.enable": "true",
        "advertised.listeners": listeners,
        "listeners": f"{listeners},CONTROLLER://127.0.0.1:{controller}",
        "listener.security.protocol.map": (
            "CLIENT:PLAINTEXT,GUARDED:SASL_PLAINTEXT,CONTROLLER:PLAINTEXT"
        ),
        "sasl.enabled.mechanisms": "PLAIN",
        "listener.name.guarded.plain.sasl.jaas.config": f'{module} required user_rw="secret";',
    }
    arguments = "--controller-port", str(controller), *properties(settings)
    with Broker(tmp_path_factory.mktemp("acls"), *arguments, port=free) as broker:
        yield broker.address, f"127.0.0.1:{guarded}"


class Rights:
    """At first, exactly those that the docs of release 0.1.0 asked for."""

    def __init__(self, site):
        self._site = site
        output, internal = ("WRITE", "DESCRIBE_CONFIGS"), ("READ", "DELETE")
        self.grant(site.reviews, "READ")
        for topic in (site.alerts_topic, site.rejections_topic):
            self.grant(topic, *output)
        for topic in (site.log_topic, site.state_topic):
            self.grant(topic, *output, *internal)
        for group in (site.group, f"{site.group}-intake"):
            self.grant(group, "READ", kind="GROUP")

    def grant(self, name, *rights, kind="TOPIC"):
        self._change("create_acls", name, rights, kind, present=True)

    def revoke(self, name, *rights, kind="TOPIC"):
        self._change("delete_acls", name, rights, kind, present=False)

    def _change(self, method, name, rights, kind, present):
        resource, allow = ResourcePattern(ResourceType[kind], name), ACLPermissionType.ALLOW
        acls = [ACL("User:rw", "*", ACLOperation[it], allow, resource) for it in rights]
        with self._site.admin() as admin:
            getattr(admin, method)(acls)
            eventually(lambda: all(bool(admin.describe_acls(it)[0]) == present for it in acls))


@pytest.fixture
def site(addresses, compiled, tmp_path):
    with Site(addresses[0], tmp_path) as site:
        login = {f"RINGWATCH_{name.upper()}": value for name, value in LOGIN.items()}
        site.settings |= login | {"RINGWATCH_BROKER": addresses[1]}
        yield site


def keep_everything(site):
    site.create(site.log_topic, site.state_topic, **{"retention.ms": "-1"})


def test_a_missing_right_is_named(site, addresses):
    def refusal():
        connection = Connection((addresses[1],), site.reviews, site.alerts_topic, **LOGIN)
        serving = Serving(group=site.group, rejections_topic=site.rejections_topic)
        with pytest.raises(RingwatchError) as error:
            prepare_topics(connection, serving)
        return str(error.value)

    rights = Rights(site)
    assert f"Create on the topic {site.log_topic}" in refusal()
    site.create(site.log_topic, site.state_topic)
    assert f"AlterConfigs on the topic {site.log_topic}" in refusal()
    site.replace(site.log_topic, site.state_topic, **{"retention.ms": "-1"})
    for topic, right, name in (
        (site.reviews, "READ", "Read"),
        (site.alerts_topic, "WRITE", "Write and DescribeConfigs"),  # it is hidden altogether
        (site.log_topic, "DESCRIBE_CONFIGS", "DescribeConfigs"),
        (site.state_topic, "READ", "Read"),
    ):
        rights.revoke(topic, right)
        assert refusal() == f"Kafka's ACLs must allow {name} on the topic {topic}"
        rights.grant(topic, right)
    for group in (f"{site.group}-intake", site.group):
        rights.revoke(group, "READ", kind="GROUP")
        assert f"Read on the group {group}\n" in site.start().refusal()
        rights.grant(group, "READ", kind="GROUP")
    assert f"Read on the topic {site.alerts_topic}" in site.run("alerts").stderr


def test_each_failure_fires_a_rule_and_loses_no_more_than_it_says(site, tmp_path):
    keep_everything(site)
    rights, reviews = Rights(site), in_order(plain(days=20), ring(*CREW, day=12, days=4))
    early, middle, late = reviews[:100], reviews[100:-100], reviews[-100:]
    worker = site.start()
    site.send(early[:10], partition=0)
    eventually(lambda: site.commits().get(0) == 10)
    worker.stop()
    site.send(early[10:], partition=0)
    with site.admin() as admin:
        admin.delete_records({TopicPartition(site.reviews, 0): 40})
    rights.revoke(site.rejections_topic, "WRITE")

    worker = site.start()
    hurried = [
        {"alert": it["alert"], "expr": it["expr"].replace(f"> {STUCK_SECONDS}", "> 8")}
        for it in RULES
        if it["alert"]
        not in ("RingwatchDown", "RingwatchNotReady")  # without `for`, true at a start
    ]
    with Prometheus(tmp_path, [worker.address], hurried) as prometheus:
        # Retention removed reviews, and the loss is counted before the first scrape.
        eventually(lambda: "RingwatchMessagesLost" in prometheus.firing())
        assert worker.metric("lost_messages_total") == 30
        assert "offsets 10 to 39 in partition 0" in worker.log

        # The rejections topic refuses writes, and alerts go on.
        site.send([b"bad", *middle], partition=0)
        eventually(lambda: "RingwatchRejectionsBlocked" in prometheus.firing())
        eventually(lambda: rings_in(site.alerts()) == expected(CREW))
        assert f"Write on the topic {site.rejections_topic}" in worker.log
        assert site.commits()[0] == len(early) and "RingwatchIntakeStuck" not in prometheus.firing()

        # The intake cannot write. Its lag is true, and the rule fires while the worker is alive.
        rights.revoke(site.log_topic, "WRITE")
        site.send(late)
        eventually(lambda: worker.metric("consumer_lag_messages", stage="intake") == len(late))
        eventually(lambda: "RingwatchIntakeStuck" in prometheus.firing())
        assert worker.get("/healthz")[0] == 200
        assert f"Write on the topic {site.log_topic}" in worker.log

        # By now the intake has started again, so the rejection is found anew, and no review twice.
        rights.grant(site.log_topic, "WRITE")
        rights.grant(site.rejections_topic, "WRITE")
        caught_up(reviews, worker)
        assert {it["offset"] for it in eventually(site.rejections)} == {len(early)}
        assert worker.metric("reviews_total", outcome="accepted") <= len(reviews) - 30
        eventually(lambda: sum(site.commits().values()) == len(reviews) + 1)
        eventually(lambda: "RingwatchRejectionsBlocked" not in prometheus.firing())

        site.replace(site.alerts_topic)
        eventually(lambda: "RingwatchTopicReplaced" in prometheus.firing())


def test_the_rules_fire_before_the_liveness_probe_restarts_a_worker():
    manifests = yaml.safe_load_all((ROOT / "deploy/kubernetes/ringwatch.yaml").read_text())
    (deployment,) = [it for it in manifests if it["kind"] == "Deployment"]
    probe = deployment["spec"]["template"]["spec"]["containers"][0]["livenessProbe"]
    grace = probe["periodSeconds"] * (probe["failureThreshold"] - 1)
    config = yaml.safe_load((ROOT / "deploy/prometheus/prometheus.yml").read_text())
    (group,) = yaml.safe_load((ROOT / "deploy/prometheus/rules.yml").read_text())["groups"]
    delay = sum(map(parse_duration, (config["global"]["scrape_interval"], group["interval"])))
    assert not [
        it for it in RULES if it["alert"] in (STUCK["alert"], "RingwatchStalled") and "for" in it
    ]
    assert delay < grace * SECOND
    assert int(STUCK_SECONDS) * SECOND + delay < Serving().stall_timeout
