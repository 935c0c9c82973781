"""This checkout, and another to compare it with in the same run."""

import argparse
import os
from pathlib import Path

OURS, RELEASE = "this checkout", "the release"


def add_release_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--release", type=Path, help="a checkout of an earlier release")


def environments(release: Path | None) -> dict[str, dict[str, str]]:
    """For each version, the variables that make `python -m ringwatch` run it."""
    roots = {OURS: Path(__file__).parents[1]} | ({RELEASE: release} if release else {})
    return {
        name: {
            "PYTHONPATH": os.pathsep.join(str(root.resolve() / it) for it in ("engines", "service"))
        }
        for name, root in roots.items()
    }
