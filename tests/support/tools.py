"""The project's files, and the outside programs that tests need."""

import contextlib
import itertools
import json
import os
import shutil
import socket
import sys
import time
from pathlib import Path

import jsonschema
import pytest
from click.testing import CliRunner

from ringwatch.cli.main import main

ROOT = Path(__file__).parents[2]
RINGWATCH = [sys.executable, "-m", "ringwatch"]

# Below the ports that outgoing connections get, and apart for processes that run side by side.
_PORTS = itertools.count(10_000 + os.getpid() % 40 * 500)


def program(name):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    if found := shutil.which(name, path=path):
        return found
    return (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")


def ringwatch(*arguments, **options):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False, **options)


def json_lines(text):
    return [json.loads(line) for line in text.split("\n") if line]


def conforms(message, kind, exactly=True):
    schema = json.loads((ROOT / "schemas" / f"{kind}.schema.json").read_text())
    jsonschema.validate(message, schema)
    if (released := ROOT / "tests/support/released" / f"{kind}.schema.json").exists():
        jsonschema.validate(message, json.loads(released.read_text()))
    return message.keys() == schema["properties"].keys() or not exactly


def free_port():
    while True:
        with socket.socket() as probe, contextlib.suppress(OSError):
            probe.bind(("127.0.0.1", next(_PORTS)))
            return probe.getsockname()[1]


def eventually(condition, patience=60):
    deadline = time.monotonic() + patience
    while not (result := condition()):
        assert time.monotonic() < deadline, "it did not happen"
        time.sleep(0.1)
    return result
