import logging
import os
from collections import Counter

import pytest

from ringwatch.detect.warm_up import warm_up
from support.cluster import Broker, Site

logging.getLogger("kafka").setLevel(logging.ERROR)  # its warnings would bury a failure

# A test's broker is short-lived, so the JVM's optimising compiler costs more than it saves.
os.environ.setdefault("JDK_JAVA_OPTIONS", "-XX:TieredStopAtLevel=1")

_MARK_OF_FIXTURE = {"broker_address": "kafka", "site": "kafka", "browser": "browser"}
_ROUGH_SECONDS = {"kafka": 20, "slow": 8, "browser": 2}


@pytest.hookimpl(tryfirst=True)  # before -m selects by the marks
def pytest_collection_modifyitems(items):
    """Marks tests by their fixtures, and puts the longest files first.

    The short files then come last and fill the gaps, so that two workers finish together.
    """
    seconds = Counter()
    for item in items:
        for fixture in _MARK_OF_FIXTURE.keys() & item.fixturenames:
            item.add_marker(_MARK_OF_FIXTURE[fixture])
        marks = {mark.name for mark in item.iter_markers()}
        seconds[item.path] += sum(_ROUGH_SECONDS.get(mark, 0) for mark in marks)
    items.sort(key=lambda item: -seconds[item.path])


@pytest.fixture(autouse=True)
def no_outside_settings(monkeypatch):
    for name in list(os.environ):
        if name.startswith("RINGWATCH_") and not name.startswith("RINGWATCH_TEST_"):
            monkeypatch.delenv(name)


@pytest.fixture(scope="session")
def compiled():
    """Fills the kernel cache, so that no child process has to."""
    warm_up()


@pytest.fixture(scope="session")
def broker_address(tmp_path_factory):
    if address := os.environ.get("RINGWATCH_TEST_BROKER"):
        yield address
    else:
        with Broker(tmp_path_factory.mktemp("kafka")) as broker:
            yield broker.address


@pytest.fixture
def site(broker_address, compiled, tmp_path):
    with Site(broker_address, tmp_path) as site:
        yield site
