"""The settings that every worker of a group must share, since they decide what is found."""

import hashlib
from dataclasses import asdict
from typing import Any

import orjson

from ringwatch.detect.markets import Allowlist
from ringwatch.settings import Detection, Parsing

_DIGEST_LENGTH = 12


def shared_settings(detection: Detection, parsing: Parsing, allowlist: Allowlist) -> dict[str, Any]:
    """As they are stored. An allowlist counts by what it lists, wherever its file is."""
    return asdict(detection) | {
        "kinds": sorted(detection.kinds),
        "allowlist": digest_of([sorted(set(names)) for names in allowlist]),
        "fields": parsing.fields,
        "time_format": parsing.time_format,
    }


def digest_of(value: object) -> str:
    text = orjson.dumps(value, option=orjson.OPT_SORT_KEYS)
    return hashlib.sha256(text).hexdigest()[:_DIGEST_LENGTH]


def differing_flags(ours: dict[str, Any], theirs: dict[str, Any]) -> list[str]:
    """A setting that only one of two releases has is no difference."""
    names = [name for name, value in ours.items() if theirs.get(name, value) != value]
    return ["--" + name.replace("_", "-") for name in names]
