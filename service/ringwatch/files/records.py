"""Any supported file as numbered records, whatever the records are about."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ringwatch.errors import RingwatchError
from ringwatch.events.layouts import plain
from ringwatch.events.review import Reason, RejectedError, quoted
from ringwatch.files.json_values import json_values
from ringwatch.files.lines import LONGEST_LINE, Lines
from ringwatch.files.parquet import parquet_rows
from ringwatch.files.source import Source
from ringwatch.files.table import NoHeaderError, Table
from ringwatch.settings import Reading

Record = dict[str, Any] | str | RejectedError
"""A row, a line of JSON that is yet to be parsed, or what is wrong with one."""


@dataclass(frozen=True)
class Subject:
    """What a file should be about."""

    is_header: Callable[[Sequence[str]], bool]
    needed: Callable[[Sequence[str]], list[str]]
    """The columns to read. It raises if one that is required is absent."""
    advice: str
    """For a file in which no header is found."""


def records_of(source: Source, reading: Reading, subject: Subject) -> Iterator[tuple[int, Record]]:
    if source.is_parquet:
        return parquet_rows(source, subject.needed)
    lines = Lines(source.text())
    sample = [text.strip() for _, text in lines.sample(20)]
    if not sample:
        raise RingwatchError(f"{source.name} is empty")
    objects = sum(re.match(r'\{\s*["}].*(\}$|.{10000})', text) is not None for text in sample)
    if re.match(r'\[\s*[{\]]|\{\n\s*"', "\n".join(sample)):
        return json_values(source.name, lines)
    if 2 * objects >= len(sample) or re.match(r'\{\s*"', sample[0]):
        return _json_lines(lines)
    try:
        table = Table(lines, reading, subject.is_header)
    except NoHeaderError as error:
        first_row = ", ".join(map(quoted, error.first_row[:12]))
        raise RingwatchError(
            f"{source.name} has no header that Ringwatch knows; it begins {first_row}. "
            + subject.advice
        ) from None
    copies = Counter(map(plain, table.columns))
    for column in subject.needed(table.columns):
        if copies[plain(column)] > 1:
            raise RingwatchError(
                f"{source.name} has two columns named {quoted(column)}: rename one"
            )
    return iter(table)


def _json_lines(lines: Lines) -> Iterator[tuple[int, Record]]:
    for number, text in lines:
        if len(text) >= LONGEST_LINE:
            lines.skip_rest_of(number)
            yield number, RejectedError(Reason.TOO_LARGE, "the line is over 1 MiB long")
        elif not text.isspace():
            yield number, text.lstrip("\ufeff").rstrip().removesuffix(",")
