"""The image and the manifests are validated, not run. What they rely on is run."""

import os
import re
import shutil
import subprocess
import sys
import zipfile

import pytest
import yaml

from denseblocks.kernels.base.cache import _cache_root
from ringwatch import __version__
from support.markets import not_merged, rings_in
from support.tools import RINGWATCH, ROOT, json_lines, program, ringwatch


@pytest.mark.parametrize(
    "command",
    [
        "hadolint deploy/Dockerfile",
        "check-jsonschema --builtin-schema vendor.compose-spec deploy/compose.yaml",
        "kubernetes-validate --strict deploy/kubernetes/ringwatch.yaml",
        "check-jsonschema --check-metaschema schemas/alert.schema.json schemas/review.schema.json "
        "schemas/rejection.schema.json",
    ],
    ids=lambda command: command.split()[-1],
)
def test_it_validates(command):
    name, *arguments = command.split()
    done = subprocess.run([program(name), *arguments], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("name", ["Dockerfile", "compose.yaml", "kubernetes/ringwatch.yaml"])
def test_the_image_is_tagged_with_the_version(name):
    tags = re.findall(r"(?:image:|-t) ringwatch:(\S+)", (ROOT / "deploy" / name).read_text())
    assert tags == [__version__]


def test_the_command_reports_the_version():
    assert ringwatch("--version").stdout.split()[-1] == __version__


def test_a_read_only_container_has_a_writable_temporary_folder():
    service = yaml.safe_load((ROOT / "deploy/compose.yaml").read_text())["services"]["ringwatch"]
    assert service["read_only"] and "/tmp" in [it.split(":")[0] for it in service["tmpfs"]]
    manifests = yaml.safe_load_all((ROOT / "deploy/kubernetes/ringwatch.yaml").read_text())
    (pod,) = (it["spec"]["template"]["spec"] for it in manifests if it["kind"] == "Deployment")
    mounts = {it["mountPath"]: it["name"] for it in pod["containers"][0]["volumeMounts"]}
    assert mounts["/tmp"] in [it["name"] for it in pod["volumes"] if "emptyDir" in it]


def test_the_topics_description_points_at_the_schemas():
    channels = yaml.safe_load((ROOT / "schemas/asyncapi.yaml").read_text())["channels"].values()
    payloads = [
        it["payload"]["$ref"] for channel in channels for it in channel["messages"].values()
    ]
    assert sorted(ROOT / "schemas" / name for name in payloads) == sorted(
        ROOT.glob("schemas/*.json")
    )


@pytest.mark.slow
def test_the_wheel_runs_outside_the_checkout_and_writes_nothing(tmp_path, compiled):
    build = [sys.executable, "-m", "hatchling", "build", "--target=wheel", "--directory", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(tmp_path / f"ringwatch-{__version__}-py3-none-any.whl") as wheel:
        wheel.extractall(tmp_path / "install")
    shutil.copytree(_cache_root(), tmp_path / "install/kernels/denseblocks")
    environment = os.environ | {
        "PYTHONPATH": str(tmp_path / "install"),
        "PYTHONDONTWRITEBYTECODE": "1",
        "NUMBA_CACHE_DIR": str(tmp_path / "install/kernels"),
        "HOME": str(tmp_path / "install/no-home"),
    }

    def run(*command):
        return subprocess.run(
            command, env=environment, cwd=tmp_path, capture_output=True, text=True
        )

    def files():
        return {path: path.stat().st_mtime_ns for path in (tmp_path / "install").rglob("*")}

    before = files()
    where = run(sys.executable, "-c", "import ringwatch; print(ringwatch.__file__)")
    assert str(tmp_path) in where.stdout
    demo = run(*RINGWATCH, "demo", "--format=jsonl", "--report=report.html")
    assert len(rings_in(not_merged(json_lines(demo.stdout)))) == 6, demo.stderr
    assert "First run" not in demo.stderr and files() == before
