"""The settings that every worker of a group must share, since they decide what is found."""

import hashlib
from typing import Any

import orjson

from ringwatch.detect.markets import Allowlist
from ringwatch.settings import Detection, Parsing

_DIGEST_LENGTH = 12


def shared_settings(detection: Detection, parsing: Parsing, allowlist: Allowlist) -> dict[str, Any]:
    """Return the settings under their stored keys, each of which is the name of its flag.

    The allowlist is stored as a digest of its contents, so its path may differ between workers.
    """
    return {
        "window": detection.window,
        "history": detection.history,
        "kinds": sorted(detection.kinds),
        "step": detection.step,
        "threshold": detection.threshold,
        "min_users": detection.min_users,
        "min_products": detection.min_products,
        "seeding": detection.seeding,
        "allowlist": digest_of([sorted(set(names)) for names in allowlist]),
        "search_budget": detection.search_budget,
        "max_reviews": detection.max_reviews,
        "max_markets": detection.max_markets,
        "max_memory": detection.max_memory,
        "fields": parsing.fields,
        "time_format": parsing.time_format,
    }


def digest_of(value: object) -> str:
    """Return a short hash of a JSON value, whatever the order of its keys."""
    text = orjson.dumps(value, option=orjson.OPT_SORT_KEYS)
    return hashlib.sha256(text).hexdigest()[:_DIGEST_LENGTH]


def differing_flags(ours: dict[str, Any], theirs: dict[str, Any]) -> list[str]:
    """Return the flags whose values differ. A setting that only one release has is ignored."""
    names = [name for name, value in ours.items() if theirs.get(name, value) != value]
    return ["--" + name.replace("_", "-") for name in names]
