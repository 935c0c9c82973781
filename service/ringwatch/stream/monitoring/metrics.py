"""The Prometheus metrics. docs/operations.md lists them."""

import contextlib
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import get_args

import prometheus_client
from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

from ringwatch.detect.alert import Status
from ringwatch.detect.search.blocks import MODELS
from ringwatch.detect.search.seeds import PEELING
from ringwatch.events.review import Reason
from ringwatch.stream.monitoring.health import Health
from ringwatch.stream.monitoring.market_gauges import MarketGauges

_MODELS = *(model.name for model in MODELS), PEELING
_BUCKETS = 0.001, 0.005, 0.025, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60


class Metrics:
    """One worker's metrics, in a registry of their own."""

    def __init__(self, health: Health) -> None:
        prometheus_client.disable_created_metrics()  # type: ignore[no-untyped-call]
        self.registry = registry = CollectorRegistry()
        ProcessCollector("ringwatch", registry=registry)
        self.markets = MarketGauges()
        registry.register(self.markets)

        def counter(name: str, meaning: str, label: str, values: Iterable[str]) -> Counter:
            metric = Counter(f"ringwatch_{name}", meaning, [label], registry=registry)
            for value in values:
                metric.labels(value)
            return metric

        def gauge(name: str, meaning: str, *labels: str) -> Gauge:
            return Gauge(f"ringwatch_{name}", meaning, labels, registry=registry)

        def histogram(name: str, meaning: str, *labels: str) -> Histogram:
            return Histogram(
                f"ringwatch_{name}", meaning, labels, registry=registry, buckets=_BUCKETS
            )

        outcomes = "accepted", "rejected", "late", "shed", "erased"
        self.reviews = counter("reviews", "Reviews, by what became of them.", "outcome", outcomes)
        self.rejections = counter("rejections", "Rejected messages.", "reason", Reason)
        self.alerts = counter("alerts", "Alerts published.", "status", get_args(Status))
        self.surge_alerts = counter(
            "surge_alerts", "Those of the alerts that are of surges.", "status", get_args(Status)
        )
        self.history_evicted = Counter(
            "ringwatch_history_shed_reviews",
            "Reviews that left history early, because of a limit.",
            registry=registry,
        )
        self.log_records = counter(
            "log_records",
            "Records of the repartition topic, by how they came.",
            "source",
            ("agent", "reader"),
        )
        self.lag = gauge("consumer_lag_messages", "Messages not yet read.", "stage", "partition")
        self.ignored = counter(
            "ignored_messages", "Messages that change no review.", "kind", ("tombstone", "notice")
        )
        self.registry_waiting = gauge(
            "schema_registry_waiting", "1 while the intake waits for the schema registry."
        )
        self.intake_stuck = gauge(
            "intake_stuck_seconds", "How long the group has not moved on, with input to read."
        )
        causes = "retention", "rejections_topic"
        self.lost = counter("lost_messages", "Messages of which nothing is kept.", "cause", causes)
        self.rejections_waiting = gauge(
            "rejections_waiting", "Rejections that their topic has not taken yet."
        )
        self.replaced_topics = Counter(
            "ringwatch_replaced_topics",
            "Topics that were deleted and made again while this worker ran.",
            registry=registry,
        )
        self.quarantined = gauge(
            "markets_set_aside", "Markets that failed, and are not searched.", "partition"
        )
        self.forgotten = Counter(
            "ringwatch_markets_forgotten",
            "Markets dropped after a silence as long as history.",
            registry=registry,
        )
        self.shards_waiting = gauge("shards_waiting", "Shards that wait for their turn in memory.")
        self.erasure_overdue = gauge(
            "erasure_overdue", "1 if erased data is kept past --compact-every.", "partition"
        )
        self.settings = gauge(
            "settings_info", "1, with a digest of the settings that decide what is found.", "digest"
        )
        self.restore = gauge(
            "restore_duration_seconds", "How long the last restore took.", "partition"
        )
        self._searches = Counter(
            "ringwatch_searches",
            "Searches of a window, by model and by whether they ran to the end.",
            ["model", "complete"],
            registry=registry,
        )
        self.scoring_errors = Counter(
            "ringwatch_scoring_errors",
            "Candidates that were skipped because scoring them raised an error.",
            registry=registry,
        )
        self._model_time = histogram(
            "search_duration_seconds", "One model's part in a search.", "model"
        )
        self._search_time = histogram(
            "window_search_duration_seconds", "A whole search of a window."
        )
        self.searching = gauge("searches_in_progress", "1 while a window is searched.")
        self._last_search = gauge("last_search_timestamp_seconds", "When the last search ended.")
        self._last_search.set_to_current_time()
        gauge("healthy", "1 unless a part has stalled.").set_function(lambda: not health.stalled())
        gauge("ready", "1 once the windows are restored.").set_function(lambda: not health.awaited)
        for model in _MODELS:
            self._model_time.labels(model)
            for complete in ("true", "false"):
                self._searches.labels(model, complete)

    def count_search(self, stopwatch: "Stopwatch", cut_short: set[str]) -> None:
        """Record a finished search. `cut_short` names the models that ran out of budget."""
        self._search_time.observe(stopwatch.elapsed)
        self._last_search.set_to_current_time()
        for model in _MODELS:
            self._model_time.labels(model).observe(stopwatch.seconds[model])
            self._searches.labels(model, "false" if model in cut_short else "true").inc()


class Stopwatch:
    """Times each model's part of a search. It is passed to the detector, which has no clock."""

    def __init__(self) -> None:
        self._started = time.perf_counter()
        self.seconds: dict[str, float] = defaultdict(float)

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._started

    @contextlib.contextmanager
    def __call__(self, model: str) -> Iterator[None]:
        started = time.perf_counter()
        yield
        self.seconds[model] += time.perf_counter() - started
