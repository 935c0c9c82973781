import re
import signal
import sys
from types import SimpleNamespace

from ringwatch.stream.monitoring import health as module
from ringwatch.stream.monitoring.health import BeatingEvent, Health
from support.cluster import plain
from support.tools import RINGWATCH, eventually

ENDLESS_SEARCH = """
import time
from pathlib import Path
from types import SimpleNamespace

from ringwatch.cli.main import main
from ringwatch.detect.market import Market
from ringwatch.stream.monitoring import health

def search(self, moment, *rest, real=Market.search):
    while Path("endless").exists():
        Path("hung").exists() or rest[0].is_set()
        time.sleep(0.05)
    return real(self, moment, *rest)

def clock():
    return time.monotonic() + 3600 * len(list(Path().glob("hour-*")))

Market.search, health.time = search, SimpleNamespace(monotonic=clock)
main()
"""


def test_a_search_of_hours_is_healthy_until_it_hangs(site):
    worker = site.start("--partitions=1", program=(sys.executable, "-c", ENDLESS_SEARCH)).ready()
    (site.folder / "endless").touch()  # only now, since warming up searches too
    site.send(plain(days=5))
    eventually(lambda: worker.metric("searches_in_progress"))
    (site.folder / "hour-1").touch()
    eventually(lambda: worker.get("/healthz")[0] == 200)
    (site.folder / "hung").touch()
    hours = (site.folder / f"hour-{number}" for number in range(2, 1000))
    eventually(lambda: next(hours).touch() or "shard 0" in worker.get("/healthz")[1])
    eventually(lambda: worker.get("/healthz") == (503, "stalled: shard 0\n"))


def test_a_search_beats_only_for_the_parts_that_wait_for_it(monkeypatch):
    monkeypatch.setattr(module, "time", clock := SimpleNamespace(monotonic=lambda: 0))
    health = Health(60)
    for part in ("searching", "queued", "stuck elsewhere"):
        health.beat(part)
    clock.monotonic = lambda: 100
    with health.waiting_for_detector("searching"), health.waiting_for_detector("queued"):
        assert len(health.stalled()) == 3
        assert not BeatingEvent(health).is_set()
        assert health.stalled() == ["stuck elsewhere"]
    assert health.stalled() == ["stuck elsewhere"]


def test_a_signal_that_ends_a_worker_is_logged_and_nohup_still_works(site):
    worker, shielded = site.start(), site.start(program=("nohup", *RINGWATCH))
    for it in (worker, shielded):
        eventually(lambda it=it: it.get("/healthz")[0])
        it.process.send_signal(signal.SIGHUP)
    assert worker.process.wait(30) == 0 and "Stopping on SIGHUP" in worker.log
    assert shielded.stop() == 0 and re.findall("Stopping on .*", shielded.log) == [
        "Stopping on SIGTERM"
    ]
