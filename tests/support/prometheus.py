"""A real Prometheus that scrapes some workers."""

import contextlib
import json
import math
import subprocess
import urllib.parse
import urllib.request

import yaml

from support.tools import ROOT, free_port, program

FOLDER = ROOT / "deploy/prometheus"
RULES = yaml.safe_load((FOLDER / "rules.yml").read_text())["groups"][0]["rules"]


class Prometheus(contextlib.AbstractContextManager):
    def __init__(self, folder, targets, rules=()):
        self._address = f"127.0.0.1:{free_port()}"
        job = {"job_name": "ringwatch", "static_configs": [{"targets": targets}]}
        config = {
            "global": {"scrape_interval": "500ms", "evaluation_interval": "500ms"},
            "scrape_configs": [job],
            "rule_files": ["rules.yml"],
        }
        groups = {"groups": [{"name": "ringwatch", "rules": list(rules)}]}
        (folder / "config.yml").write_text(yaml.safe_dump(config))
        (folder / "rules.yml").write_text(yaml.safe_dump(groups))
        flags = "--config.file=config.yml", f"--web.listen-address={self._address}"
        self._process = subprocess.Popen(
            [program("prometheus"), *flags, "--storage.tsdb.path=data"],
            cwd=folder,
            stderr=subprocess.DEVNULL,
        )

    def __exit__(self, *_):
        self._process.kill()
        self._process.wait()

    def values(self, query):
        return [value for it in self._ask(query) if not math.isnan(value := float(it["value"][1]))]

    def firing(self):
        return {it["metric"]["alertname"] for it in self._ask('ALERTS{alertstate="firing"}')}

    def _ask(self, query):
        query = urllib.parse.urlencode({"query": query.replace("$__rate_interval", "5m")})
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            with direct.open(f"http://{self._address}/api/v1/query?{query}") as response:
                return json.load(response)["data"]["result"]
        except OSError:
            return []
