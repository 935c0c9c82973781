import logging
import os

import pytest

from ringwatch.detect.warm_up import warm_up
from support.cluster import Broker, Site

logging.getLogger("kafka").setLevel(logging.ERROR)  # its warnings would bury a failure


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
