import re
import signal
import sys
import time

from support.cluster import plain
from support.tools import RINGWATCH, eventually

LONG_SEARCH = """
import time
from pathlib import Path

from ringwatch.cli.main import main
from ringwatch.detect.market import Market

def search(self, moment, cancel, timer=None, usual=Market.search):
    while self.name == "long":
        Path("hang").exists() or cancel.is_set()
        time.sleep(0.05)
    return usual(self, moment, cancel)

Market.search = search
main()
"""


def test_a_long_search_stalls_no_shard_until_it_hangs(site):
    flags = "--partitions=2", "--stall-timeout=4s"
    worker = site.start(*flags, program=(sys.executable, "-c", LONG_SEARCH)).ready()
    site.send(plain(days=5, market="long"))
    eventually(lambda: worker.metric("searches_in_progress"))
    site.send([it for name in ("de", "日本") for it in plain(days=1, market=name)])  # both shards
    end = time.monotonic() + 7
    while time.monotonic() < end:
        assert "shard" not in worker.get("/healthz")[1]
        time.sleep(0.2)
    (site.folder / "hang").touch()
    eventually(lambda: "shard 0, shard 1" in worker.get("/healthz")[1])


def test_a_signal_that_ends_a_worker_is_logged_and_nohup_still_works(site):
    worker, shielded = site.start(), site.start(program=("nohup", *RINGWATCH))
    for it in (worker, shielded):
        eventually(lambda it=it: it.get("/healthz")[0])
        it.process.send_signal(signal.SIGHUP)
    assert worker.process.wait(30) == 0 and "Stopping on SIGHUP" in worker.log
    assert shielded.stop() == 0 and re.findall("Stopping on .*", shielded.log) == [
        "Stopping on SIGTERM"
    ]
