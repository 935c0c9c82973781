"""Recognises a file's format, and gives the row reader for it."""

import contextlib
import re
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

from ringwatch.events.decoding import decode
from ringwatch.events.review import RejectedError
from ringwatch.files.formats.envelopes import Envelopes
from ringwatch.files.formats.literals import as_json
from ringwatch.files.formats.parquet import parquet_rows
from ringwatch.files.formats.subject import Record, Subject
from ringwatch.files.formats.table import Table, too_long
from ringwatch.files.opening.lines import LONGEST_LINE, Line, Lines
from ringwatch.files.opening.source import EmptyFileError, OtherFileError, Source
from ringwatch.settings import Reading

Records = Iterable[tuple[int, Record]]

_SAMPLE = 20
_OPENING = re.compile(r"[{\[]")
_MONGO_SHELL = re.compile(
    r"""(?<=[:\s])(?:ObjectId|ISODate|UUID|Number(?:Int|Long|Decimal))\(("[^"\\]*"|[-\d.]+)\)"""
)


def records_of(source: Source, reading: Reading, subject: Subject) -> Records:
    """A file's records, each with its line number. The subject tells headers from other lines."""
    if source.is_parquet:
        return parquet_rows(source, subject)
    lines = Lines(source)
    return objects_in(source, lines, reading, subject) or Table(source, lines, reading, subject)


def objects_in(source: Source, lines: Lines, reading: Reading, subject: Subject) -> Records | None:
    """The records of JSON or of Python literals, or None if the text is neither."""
    if not (numbered := lines.sample(_SAMPLE)):
        raise EmptyFileError(f"{source.name} is empty")
    if source.is_sheet:
        return None
    if numbered[0][1].lstrip()[0] in "{[" and any(_MONGO_SHELL.search(it) for _, it in numbered):
        lines.rewrite(partial(_MONGO_SHELL.sub, r"\1"))
        numbered = lines.sample(_SAMPLE)
    while len(numbered) > 1 and numbered[0][1].startswith(("//", "#")):
        del numbered[0]
    sample = [text.strip() for _, text in numbered]
    start = "\n".join(sample)
    objects = sum(re.match(r'\{\s*["}].*(\}$|.{10000})', text) is not None for text in sample)
    records: Records
    if re.match(r"""\{u?b?'[^']*': """, start):
        source.form = "Python literals"
        records = ((n, as_json(it) if isinstance(it, str) else it) for n, it in JsonLines(lines))
    elif re.match(r"""(\[\s*\{|\{\n)\s*u?'""", start):
        raise OtherFileError(f"{source.name} is a Python literal", ": write one record a line")
    elif re.match(r'\[\s*(\[\s*)*([{\]]|\Z)|\[\s*\[\s*["\d]|\{\n\s*"', start):
        records = Envelopes(source, lines, subject, reading.records)
    elif 2 * objects >= len(sample) or re.match(r'\{\s*"', start):
        source.form = "JSON lines"
        wrapped = reading.records or _are_envelopes(sample, subject)
        records = (
            Envelopes(source, lines, subject, reading.records) if wrapped else JsonLines(lines)
        )
    else:
        return None
    lines.skip_to(numbered[0][0])
    return records


class JsonLines:
    """The row reader for JSON lines. It gives each line as text, to be decoded later."""

    headers = 0

    def __init__(self, lines: Lines) -> None:
        self.lines = lines

    def __iter__(self) -> Iterator[tuple[int, Record]]:
        return self.records_in(self.lines)

    def records_in(self, lines: Iterable[Line]) -> Iterator[tuple[int, Record]]:
        """The records in these lines, each with its line number."""
        for number, text in lines:
            if len(text) >= LONGEST_LINE:
                yield number, too_long(self.lines, number)
            elif not text.isspace():
                yield number, text.strip().removesuffix(",")


def _are_envelopes(sample: list[str], subject: Subject) -> bool:
    """Whether lines that begin like objects hold the records, and are not the records."""
    if re.fullmatch(r"\{[^\[]*:\s*\[(\s*\{.*\},)?", sample[0]):  # the list goes on below
        return not subject.is_header(_outermost_keys(sample[0]))
    values = []
    for text in sample:
        with contextlib.suppress(RejectedError):
            values.append(decode(text.removesuffix(",")))
    if any(subject.is_header(tuple(value)) for value in values):
        return False
    if len(values) > 1:
        return any(_holds_records(value, subject, {}) for value in values)
    # One object, which may be too long to parse, or run over lines: its first keys must tell.
    text = "".join(sample)
    return _OPENING.search(text, 1) is not None and not subject.is_header(_outermost_keys(text))


def _outermost_keys(text: str) -> list[str]:
    return re.findall(r'"([^"]{1,200})"\s*:', _OPENING.split(text[1:], maxsplit=1)[0])


def _holds_records(value: Any, subject: Subject, outer: dict[str, Any]) -> bool:
    if type(value) is dict:
        if subject.is_header(keys := tuple(value)) or subject.inherited(outer, keys):
            return True
        return _holds_records(list(value.values()), subject, outer | subject.heritable(value))
    return type(value) is list and any(_holds_records(inner, subject, outer) for inner in value)
