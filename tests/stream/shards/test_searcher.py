import asyncio
import logging
from types import SimpleNamespace

from ringwatch.detect.search import rings
from ringwatch.settings import Serving
from ringwatch.stream.monitoring.health import Health
from ringwatch.stream.monitoring.logs import set_up_logging
from ringwatch.stream.monitoring.metrics import Metrics
from ringwatch.stream.shards.searcher import Searcher
from ringwatch.stream.state.updates import apply_records
from support.cluster import plain
from support.markets import expected, in_order, names, ring, rings_in
from support.stores import logged, new_store

CREWS = [(names(f"{it}-user", 8), names(f"{it}-product", 5)) for it in "abc"]


class HandDrivenShard:
    """A searcher with no broker and no second thread."""

    def __init__(self):
        self.store, self.alerts, health = new_store(), [], Health(60)
        self.metrics = Metrics(health)
        context = SimpleNamespace(
            health=health,
            metrics=self.metrics,
            serving=Serving(interval=0),
            part="shard 0",
            on_detector_thread=self._run,
        )
        committer = SimpleNamespace(commit=self._commit, note_search=lambda *_: None)
        self._searcher = Searcher(context, self.store, committer)

    def feed(self, reviews):
        self._searcher.schedule.add(apply_records(self.store, logged(reviews)).dirty)
        while self._searcher.is_due("default"):
            asyncio.run(self._searcher.search_due(0))

    async def _run(self, job, *arguments):
        return job(*arguments)

    async def _commit(self, _, alerts):
        self.alerts += alerts


def test_a_candidate_that_cannot_be_scored_is_reported_and_the_market_stays(monkeypatch, capsys):
    monkeypatch.setattr(logging.root, "handlers", [])
    set_up_logging("text")
    shard, failures = HandDrivenShard(), []

    def failing(*arguments):
        failures.append(arguments)
        raise ZeroDivisionError

    with monkeypatch.context() as patch:
        patch.setattr(rings, "grow", failing)
        shard.feed(in_order(plain(days=12), ring(*CREWS[0], day=4), ring(*CREWS[1], day=9)))
    counted = shard.metrics.registry.get_sample_value("ringwatch_scoring_errors_total")
    assert counted == len(failures) > 1 and not shard.alerts
    lines = capsys.readouterr().err.splitlines()
    assert 0 < len(lines) < len(failures)
    assert all(it in lines[0] for it in ("market 'default'", "Traceback", "ZeroDivisionError"))

    shard.feed(ring(*CREWS[2], day=13))
    assert not shard.store.registry.quarantined
    assert expected(CREWS[2])[0] in rings_in(shard.alerts)
