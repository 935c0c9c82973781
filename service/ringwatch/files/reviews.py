"""The one reader of review files, for `scan`, `replay` and `evaluate`."""

import contextlib
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice

from ringwatch.errors import RingwatchError
from ringwatch.events.decoding import decode
from ringwatch.events.layouts import Path, find_fields, follow
from ringwatch.events.parser import Parser
from ringwatch.events.review import Reason, RejectedError, Review, quoted
from ringwatch.files.records import Record, Subject, records_of
from ringwatch.files.sorting import Sorted
from ringwatch.files.source import Source, opened
from ringwatch.files.time_formats import time_format_of
from ringwatch.settings import Parsing, Reading

_REQUIRED = "user_id", "product_id", "timestamp"
_ADVICE = (
    "If that is a header, map its names with --fields user_id=NAME,product_id=NAME,timestamp=NAME. "
    "If it is data, name the columns with --columns: Amazon's 2014 files are "
    "user_id,product_id,rating,timestamp, and its 2018 files product_id,user_id,rating,timestamp"
)
_SAMPLE, _SAMPLE_CHARACTERS = 5000, 10**7
_HOPELESS = 20_000  # rows with not one review among them
_LINES_SHOWN = 5
_PROGRESS_EVERY = 20_000
_SHORTENED_NUMBER = re.compile(r"\d[.,]\d+E\+\d\d")


class ReviewFile:
    def __init__(self, path: str, parsing: Parsing, reading: Reading, now: int) -> None:
        self._path, self._parsing, self._reading, self._now = path, parsing, reading, now
        self._broken: Counter[Reason] = Counter()
        self._examples: dict[Reason, list[tuple[int, str]]] = defaultdict(list)
        self.notes: list[str] = []
        """What the user should know about the reading, once it is done."""

    def read(self, on_progress: Callable[[int], None] = lambda rows: None) -> Sorted:
        with opened(self._path, self._reading.encoding) as source:
            self._name = source.name
            reviews = Sorted(self._reviews(source, on_progress))
        if self._broken.total() > len(reviews):
            raise self._mostly_broken(len(reviews))
        if not len(reviews):
            raise RingwatchError(f"{source.name} has no reviews: nothing follows its header")
        if self._broken:
            rows = self._broken.total() + len(reviews)
            self.notes.append(f"Skipped {self._broken.total():,} of {rows:,} rows:{self._causes()}")
        if source.guessed_encoding:
            self.notes.append(
                f"{source.name} is not UTF-8, and was read as Windows-1252. If it uses another "
                "code page, ids will be misspelt: pass --encoding"
            )
        return reviews

    def _reviews(self, source: Source, on_progress: Callable[[int], None]) -> Iterator[Review]:
        subject = Subject(self._is_header, self._needed, _ADVICE)
        records = records_of(source, self._reading, subject)
        sample = _first(records)
        parser = Parser(self._settled_parsing(sample), self._now, from_file=True)
        for count, (line, record) in enumerate(chain(sample, records), 1):
            try:
                yield _review(parser, record)
            except RejectedError as error:
                self._note_broken(line, error)
                if self._broken.total() == count == _HOPELESS:
                    raise self._mostly_broken(0) from None
            if count % _PROGRESS_EVERY == 0:
                on_progress(count)
        if parser.unreadable_ratings:
            count = parser.unreadable_ratings
            self.notes.append(
                f"Reviews kept without their rating, which is not a number: {count:,}"
            )

    def _fields(self, columns: Sequence[str]) -> dict[str, Path]:
        return find_fields(columns, self._parsing.fields, mix=True)

    def _is_header(self, cells: Sequence[str]) -> bool:
        return {"user_id", "product_id"} <= self._fields(cells).keys()

    def _needed(self, columns: Sequence[str]) -> list[str]:
        found = self._fields(columns)
        for field in (*_REQUIRED, *self._parsing.fields):
            if field not in found:
                raise RingwatchError(
                    f"{self._name} has no column for {field} among "
                    f"{', '.join(map(quoted, columns[:30]))}: name it with --fields {field}=NAME"
                )
        return list(dict.fromkeys(path[0] for path in found.values()))

    def _settled_parsing(self, sample: list[tuple[int, Record]]) -> Parsing:
        if self._parsing.time_format != "auto":
            return self._parsing
        times, paths = [], {}
        for _, record in sample:
            with contextlib.suppress(RejectedError):
                row = decode(record) if isinstance(record, str) else record
                if isinstance(row, dict):
                    if (keys := tuple(row)) not in paths:
                        paths[keys] = self._fields(keys).get("timestamp")
                    if (path := paths[keys]) and isinstance(
                        time := follow(row, path), str | int | float
                    ):
                        times.append(str(time).strip())
        return replace(self._parsing, time_format=time_format_of(self._name, times))

    def _note_broken(self, line: int, error: RejectedError) -> None:
        if self._reading.strict:
            raise RingwatchError(f"{self._name}, line {line}: {error.detail}") from None
        self._broken[error.reason] += 1
        if len(self._examples[error.reason]) < _LINES_SHOWN:
            self._examples[error.reason].append((line, error.detail))

    def _mostly_broken(self, good: int) -> RingwatchError:
        broken = self._broken.total()
        share = f"{broken:,} of {broken + good:,}"
        return RingwatchError(f"most rows of {self._name} are broken ({share}):{self._causes()}")

    def _causes(self) -> str:
        causes = ""
        for reason, count in self._broken.most_common():
            examples = self._examples[reason]
            lines = ", ".join(str(line) for line, _ in examples) + ", ..." * (count > len(examples))
            causes += (
                f"\n  {count:,} {reason}, at line{'s' * (count > 1)} {lines}: {examples[0][1]}"
            )
        return causes


def _first(records: Iterator[tuple[int, Record]]) -> list[tuple[int, Record]]:
    sample, size = [], 0
    for numbered in islice(records, _SAMPLE):
        sample.append(numbered)
        if (size := size + len(str(numbered[1]))) > _SAMPLE_CHARACTERS:
            break
    return sample


def _review(parser: Parser, record: Record) -> Review:
    if isinstance(record, RejectedError):
        raise record
    review = parser.message(record) if isinstance(record, str) else parser.record(record)
    for name in (review.user, review.product):
        if "E+" in name and _SHORTENED_NUMBER.fullmatch(name):
            detail = f"a spreadsheet has rounded the id {quoted(name)}: export that column as text"
            raise RejectedError(Reason.BAD_ID, detail)
    return review
