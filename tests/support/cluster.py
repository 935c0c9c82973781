"""A real broker, and real workers on it."""

import contextlib
import json
import os
import signal
import socket
import subprocess
import time
import urllib.error
import urllib.request
import uuid

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, TopicPartition
from kafka.errors import BrokerResponseError
from prometheus_client.parser import text_string_to_metric_families

from ringwatch.events.review import Review
from ringwatch.lab.simulation import Simulation
from support.markets import START
from support.tools import RINGWATCH, ROOT, eventually, free_port, program


class Broker(contextlib.AbstractContextManager):
    def __init__(self, folder, *arguments, port=None, wait=True):
        program("java"), program("mvn")
        self.port, self._folder = port or free_port(), folder
        self.address = f"127.0.0.1:{self.port}"
        self._command = [
            *(ROOT / "deploy/kafka/run", "--port", str(self.port), "--data", folder / "data"),
            *("--controller-port", str(free_port())),
            *("--set", "group.min.session.timeout.ms=1000", *arguments),
        ]
        self.start(wait)

    def start(self, wait=True):
        with (self._folder / "broker.log").open("a") as log:
            self._process = subprocess.Popen(
                self._command, stdout=log, stderr=log, cwd=self._folder
            )
        if wait:
            self.wait()

    def wait(self):
        eventually(self._listens, patience=600)  # the first start downloads Kafka

    def stop(self):
        self._process.terminate()
        self._process.wait(60)

    def kill(self):
        self._process.kill()
        self._process.wait()

    def __exit__(self, *_):
        self.kill()

    def _listens(self):
        assert self._process.poll() is None, (self._folder / "broker.log").read_text()[-3000:]
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


def properties(settings):
    return [word for name, value in settings.items() for word in ("--set", f"{name}={value}")]


@contextlib.contextmanager
def cluster_of(count, folder, settings=()):
    """Brokers that are all controllers too."""
    ports = [free_port() for _ in range(count)]
    voters = ",".join(f"{node}@127.0.0.1:{port}" for node, port in enumerate(ports, 1))
    with contextlib.ExitStack() as stack:
        brokers = []
        for node, port in enumerate(ports, 1):
            (home := folder / f"broker-{node}").mkdir()
            own = {"node.id": node, "controller.quorum.voters": voters, **dict(settings)}
            arguments = "--controller-port", str(port), *properties(own)
            brokers.append(stack.enter_context(Broker(home, *arguments, wait=False)))
        for broker in brokers:
            broker.wait()
        yield brokers


class Worker:
    def __init__(self, command, environment, folder):
        self.address = f"127.0.0.1:{free_port()}"
        self._log = folder / f"worker-{uuid.uuid4().hex[:6]}.log"
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                [*command, "--http", self.address],
                stdout=log,
                stderr=log,
                env=environment,
                cwd=folder,
            )

    @property
    def log(self):
        return self._log.read_text()

    def get(self, route):
        assert self.process.poll() is None, self.log
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            with direct.open(f"http://{self.address}{route}", timeout=30) as response:
                return response.status, response.read().decode()
        except urllib.error.HTTPError as error:
            return error.code, error.read().decode()
        except OSError:
            return None, ""

    def ready(self):
        eventually(lambda: self.get("/readyz")[0] == 200)
        return self

    def samples(self, name):
        families = text_string_to_metric_families(self.get("/metrics")[1])
        return [
            it for family in families for it in family.samples if it.name == f"ringwatch_{name}"
        ]

    def metric(self, name, **labels):
        return sum(it.value for it in self.samples(name) if labels.items() <= it.labels.items())

    def refusal(self):
        """The log of a worker that ends by itself, with a plain message."""
        assert self.process.wait(90) == 1
        assert "Traceback" not in self.log
        return self.log

    def shards(self):
        return {
            int(it.labels["partition"])
            for it in self.samples("consumer_lag_messages")
            if it.labels["stage"] == "detector"
        }

    def freeze(self):
        self.process.send_signal(signal.SIGSTOP)

    def thaw(self):
        self.process.send_signal(signal.SIGCONT)

    def stop(self):
        self.process.terminate()
        return self.process.wait(30)

    def kill(self):
        self.process.kill()
        self.process.wait()


class Site(contextlib.AbstractContextManager):
    """Topics and a group that no other test shares."""

    def __init__(self, address, folder, quiet=False, **client_options):
        self._quiet = quiet
        self.address, self.folder, self.workers = address, folder, []
        self.client = {"bootstrap_servers": address.split(","), **client_options}
        self.group = f"test-{uuid.uuid4().hex[:8]}"
        self.reviews, self.alerts_topic = f"{self.group}-reviews", f"{self.group}-alerts"
        self.rejections_topic = f"{self.group}-rejected"
        self.log_topic, self.state_topic = f"{self.group}-market-log", f"{self.group}-state"
        self.settings = {
            "RINGWATCH_BROKER": address,
            "RINGWATCH_GROUP": self.group,
            "RINGWATCH_REVIEWS_TOPIC": self.reviews,
            "RINGWATCH_ALERTS_TOPIC": self.alerts_topic,
            "RINGWATCH_REJECTIONS_TOPIC": self.rejections_topic,
            "RINGWATCH_INTERVAL": "1s",
            "RINGWATCH_CONNECT_TIMEOUT": "60s",
            "RINGWATCH_SESSION_TIMEOUT": "6s" if "RINGWATCH_TEST_BROKER" in os.environ else "3s",
        }
        self.create(self.reviews, self.alerts_topic, self.rejections_topic)
        eventually(self._has_a_coordinator)

    def __exit__(self, error, *_):
        for worker in self.workers:
            worker.kill()
            if error or not self._quiet:
                print(worker.log[-4000:])

    def admin(self):
        return contextlib.closing(KafkaAdminClient(**self.client))

    def create(self, *topics, partitions=6, **configs):
        layout = {"num_partitions": partitions, "configs": configs}
        with self.admin() as admin:
            admin.create_topics(dict.fromkeys(topics, layout), wait_for_metadata=True)

    def replace(self, *topics, **layout):
        """Deletes them, and makes them again."""
        with self.admin() as admin:
            admin.delete_topics(topics)
            eventually(lambda: not set(topics) & set(admin.list_topics()))
        self.create(*topics, **layout)

    def commits(self):
        """The intake's offsets by partition, as Kafka's own tools see them."""
        group = f"{self.group}-intake"
        with self.admin() as admin:
            return {
                it.partition: at.offset for it, at in admin.list_group_offsets(group)[group].items()
            }

    def discard_commits(self):
        """As Kafka does when the intake's group has been empty for a week."""
        with self.admin() as admin:
            eventually(lambda: admin.delete_groups([f"{self.group}-intake"]) and not self.commits())

    def delete_input(self, partition, before):
        """As retention does."""
        with self.admin() as admin:
            admin.delete_records({TopicPartition(self.reviews, partition): before})

    def members(self):
        """The partitions of each member of the intake, likewise."""
        with self.admin() as admin:
            (group,) = admin.describe_groups([f"{self.group}-intake"]).values()
        members = group["members"] if group["group_state"] == "Stable" else []
        topics = [it["member_assignment"]["assigned_partitions"] for it in members]
        return [it[0]["partitions"] if it else [] for it in topics]

    def _has_a_coordinator(self):
        """A new cluster has none at first."""
        with contextlib.suppress(BrokerResponseError):
            return self.commits() == {}

    def start(self, *flags, program=RINGWATCH, **environment):
        command = [*program, "serve", *map(str, flags)]
        self.workers.append(Worker(command, os.environ | self.settings | environment, self.folder))
        return self.workers[-1]

    def run(self, *arguments, **environment):
        return subprocess.run(
            [*RINGWATCH, *map(str, arguments)],
            env=os.environ | self.settings | environment,
            capture_output=True,
            text=True,
            timeout=120,
        )

    def send(self, messages, key="user", partition=None, topic=None, **options):
        with contextlib.closing(KafkaProducer(**self.client, linger_ms=20, **options)) as producer:
            receipts = []
            for message in messages:
                name = None
                if isinstance(message, Review):
                    name = key and getattr(message, key).encode()
                    message = message.message()
                value = json.dumps(message).encode() if isinstance(message, dict) else message
                name = name or (b"tombstone" if value is None else None)
                receipts.append(
                    producer.send(topic or self.reviews, value, name, partition=partition)
                )
                if len(receipts) % 1000 == 0:
                    producer.flush()
            return [receipt.get(60) for receipt in receipts]

    def send_records(self, records):
        with contextlib.closing(KafkaProducer(**self.client)) as producer:
            for topic, key, value in records:
                producer.send(topic, value.encode(), key and key.encode()).get(60)

    def records(self, topic):
        with contextlib.closing(KafkaConsumer(**self.client, fetch_max_wait_ms=20)) as consumer:
            partitions = [TopicPartition(topic, it) for it in consumer.partitions_for_topic(topic)]
            consumer.assign(partitions)
            consumer.seek_to_beginning()
            ends, records = consumer.end_offsets(partitions), []
            while any(consumer.position(partition) < end for partition, end in ends.items()):
                records += [it for some in consumer.poll(100).values() for it in some]
            return records

    def alerts(self, from_the_start=True):
        """Each revision once. This also checks the delivery guarantee."""
        seen, latest = {}, {}
        for record in self.records(self.alerts_topic):
            alert = json.loads(record.value)
            ring_id, revision = alert["ring_id"], alert["revision"]
            assert record.key == ring_id.encode()
            assert seen.setdefault((ring_id, revision), alert) == alert
            assert revision <= latest.get(ring_id, 0 if from_the_start else revision) + 1
            latest[ring_id] = max(latest.get(ring_id, 0), revision)
        return list(seen.values())

    def rejections(self):
        return [json.loads(record.value) for record in self.records(self.rejections_topic)]


def plain(days, shapes=(), per_month=1500, seed=1, market="default"):
    """A market in which nothing honest resembles a ring, so that a test judges delivery alone.

    A live worker also searches between steps, and there may name a borderline member that a scan
    never sees.
    """
    return Simulation(per_month, days, shapes, seed, START, market, look_alikes=())


def caught_up(reviews, *workers):
    """Waits until every market has been searched up to its last review."""
    ends = {}
    for review in reviews:
        ends[review.market] = max(ends.get(review.market, 0), review.time)

    def there():
        reached = {}
        for worker in workers:
            for sample in worker.samples("event_time_lag_seconds"):
                reached[sample.labels["market"]] = time.time() - sample.value
            busy = "consumer_lag_messages", "waiting_reviews", "searches_in_progress"
            if any(map(worker.metric, busy)):
                return False
        return all(reached.get(market, 0) >= end / 10**6 for market, end in ends.items())

    eventually(there, patience=150)
