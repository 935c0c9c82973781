import json
import re
import subprocess
import time

import pytest

from support.markets import TWO_RINGS, generated
from support.prometheus import FOLDER, RULES, Prometheus
from support.tools import ROOT, eventually, program

PANELS = json.loads((ROOT / "deploy/grafana/dashboards/ringwatch.json").read_text())["panels"]


def promtool(*arguments, **options):
    done = subprocess.run(
        [program("promtool"), *arguments], capture_output=True, text=True, **options
    )
    return done.returncode, done.stdout + done.stderr


@pytest.mark.slow
def test_the_rules_fire_when_they_should():
    for arguments in ("test", "rules", "rules_test.yml"), ("check", "config", "prometheus.yml"):
        status, output = promtool(*arguments, cwd=FOLDER)
        assert status == 0, output


def test_each_rule_has_a_case_and_a_runbook_entry():
    cases, runbook = (
        (FOLDER / "rules_test.yml").read_text(),
        (ROOT / "docs/runbook.md").read_text(),
    )
    for rule in RULES:
        assert f"alertname: {rule['alert']}" in cases and f"## {rule['alert']}\n" in runbook


def test_prometheus_scrapes_the_service_and_every_panel_has_data(site, tmp_path):
    worker = site.start().ready()
    with Prometheus(tmp_path, [worker.address]) as prometheus:
        eventually(lambda: prometheus.values("ringwatch_ready"))
        site.send([b"bad", *generated(days=20, shapes=TWO_RINGS)])
        eventually(lambda: prometheus.values("ringwatch_open_rings") == [2])
        time.sleep(1)
        queries = [target["expr"] for panel in PANELS for target in panel["targets"]]
        assert len(queries) > len(PANELS) > 10
        assert [query for query in queries if not prometheus.values(query)] == []

    page = worker.get("/metrics")[1]
    assert promtool("check", "metrics", input=page) == (0, "")
    exported = set(re.findall(r"^# TYPE (\w+)", page, re.M))
    assert all(name.startswith("ringwatch_") for name in exported)
    assert set(re.findall(r"ringwatch_\w+", " ".join(rule["expr"] for rule in RULES))) <= exported
    documented = re.findall(
        r"^\| `(ringwatch_\w+)`", (ROOT / "docs/operations.md").read_text(), re.M
    )
    assert set(documented) == {name for name in exported if "_process_" not in name}
