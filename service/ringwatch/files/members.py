"""Files that list users and products: the allowlist, and labels."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

from ringwatch.detect.markets import Allowlist
from ringwatch.errors import RingwatchError
from ringwatch.events.decoding import decode
from ringwatch.events.layouts import Path, find_fields, follow, plain
from ringwatch.events.parser import id_text
from ringwatch.events.review import Reason, RejectedError, quoted
from ringwatch.files.records import Subject, records_of
from ringwatch.files.source import opened
from ringwatch.settings import Reading

_KINDS = "user_id", "product_id"
_VERDICTS = dict.fromkeys(("1", "1.0", "true", "yes", "fraud"), True)
_VERDICTS |= dict.fromkeys(("0", "0.0", "false", "no", "honest"), False)


def read_allowlist(path: str) -> Allowlist:
    rows = list(_rows(path)) if path else []
    return Allowlist(*([row[kind] for _, row in rows if kind in row] for kind in _KINDS))


def read_labels(path: str) -> tuple[dict[str, bool], bool]:
    """Whether each labelled user is a fraud, and whether all other users are known to be honest."""
    labels: dict[str, bool] = {}
    plain_list = True
    for line, row in _rows(path):
        plain_list &= "label" not in row
        if "user_id" in row and (label := row.get("label", "1").lower()):
            if label not in _VERDICTS:
                raise RingwatchError(f"{path}, line {line}: a label is 1 or 0, not {quoted(label)}")
            labels[row["user_id"]] = labels.get(row["user_id"], False) or _VERDICTS[label]
    if not labels:
        raise RingwatchError(f"{path} labels no user")
    return labels, plain_list


def _rows(path: str) -> Iterator[tuple[int, dict[str, str]]]:
    """A broken row is an error here: one id less could mean a false accusation."""
    advice = "It needs a column named user_id or product_id"
    with opened(path) as source:
        for line, record in records_of(source, Reading(), Subject(_is_header, list, advice)):
            try:
                if isinstance(record, RejectedError):
                    raise record
                yield (
                    line,
                    _ids_in(decode(record, exact=True) if isinstance(record, str) else record),
                )
            except RejectedError as error:
                raise RingwatchError(f"{source.name}, line {line}: {error.detail}") from None
        if source.guessed_encoding:
            raise RingwatchError(
                f"{source.name} is not UTF-8, so its ids might not match: save it so"
            )


def _is_header(cells: Sequence[str]) -> bool:
    return any(kind in _fields(tuple(cells)) for kind in _KINDS)


@lru_cache(64)
def _fields(keys: tuple[str, ...]) -> dict[str, Path]:
    return find_fields(keys, {}, mix=True)


def _ids_in(record: dict[str, object]) -> dict[str, str]:
    fields = _fields(tuple(record))
    values = {kind: follow(record, fields[kind]) for kind in _KINDS if kind in fields}
    if not values:
        raise RejectedError(Reason.MISSING_FIELD, "it has neither user_id nor product_id")
    row = {kind: id_text(kind, value) for kind, value in values.items() if value not in (None, "")}
    for key, value in record.items():
        if plain(key) == "label":
            row["label"] = "" if value is None else str(value)
    return row
