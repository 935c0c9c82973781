"""Reads all the files of one run as an export: its reviews in time order, and notes on them."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain

from ringwatch.events.review import Erasure, Review, quoted
from ringwatch.events.tables import ReviewTable, reviews_in
from ringwatch.events.times import EARLIEST_LIKELY
from ringwatch.files.checks.ids import placeholder_note
from ringwatch.files.checks.statistics import DatasetStatistics
from ringwatch.files.formats.subject import named
from ringwatch.files.opening.paths import Files
from ringwatch.files.opening.source import Source
from ringwatch.files.reviews.erasures import ErasureFilter
from ringwatch.files.reviews.file import ReviewFile
from ringwatch.files.reviews.selection import beside
from ringwatch.files.reviews.sorting import Sorted
from ringwatch.settings import Parsing, Reading, did_you_mean
from ringwatch.text import counted, listed
from ringwatch.units import iso_text

_SHOWN = 5
_MOST_NOTES = 30


class Export:
    """The reviews of a run's files, with their statistics and notes. They can be iterated once."""

    def __init__(self) -> None:
        self._sorted, self.statistics = Sorted(), DatasetStatistics()
        self.names: list[str] = []
        self.keys: dict[str, None] = {}
        self.notes: list[str] = []
        self.erasures: list[Erasure] = []
        """Requests whose reviews are already left out."""

    def add(self, reviews: ReviewTable) -> None:
        """Take in a table of reviews, in any order."""
        self._sorted.add(reviews)
        self.statistics.add(reviews)

    def absorb(self, other: "Export", erasures: ErasureFilter | None = None) -> None:
        """Take over another export's reviews and notes, without the reviews that are erased."""
        for table in other.tables():
            self.add(erasures.applied_to(table) if erasures else table)
        self.names += other.names
        self.keys |= other.keys
        self.notes += other.notes

    def __len__(self) -> int:
        return self.statistics.reviews

    def __iter__(self) -> Iterator[Review]:
        return chain.from_iterable(map(reviews_in, self.tables()))

    def tables(self) -> Iterator[ReviewTable]:
        """The reviews in time order, as tables."""
        return self._sorted.tables()


class ExportReader:
    """Reads files of reviews.

    Args:
        parsing: The names of the fields, and the time format.
        reading: How to find the rows.
        now: The present, in microseconds.
        say: Is told which columns were taken, as each file is opened.
        on_progress: Is told how many reviews have been read so far.
    """

    def __init__(
        self,
        parsing: Parsing,
        reading: Reading,
        now: int,
        say: Callable[[str], None],
        on_progress: Callable[[int], None] = lambda reviews: None,
    ) -> None:
        self._parsing, self._reading, self._now = beside(reading.where, parsing), reading, now
        self._say, self._on_progress = say, on_progress
        self._export, self._unrated = Export(), Export()
        self._described: set[str] = set()
        self._unseen = dict(parsing.fields)
        self._unreadable_ratings, self._unreadable_example = 0, ""
        self._erasures: list[Erasure] = []

    def read(self, paths: Sequence[str]) -> Export:
        """Read these files, folders or archives. It raises RingwatchError if one cannot be read."""
        left_out = Files(self._reading, self._read).read(paths)
        left_out += self._settle_unrated()
        if self._erasures:
            self._erase()
        export = self._export
        if len(export.names) > 1 or left_out:
            left_out.insert(
                0, f"Read {counted(len(export.names), 'file')}: {listed(export.names, _SHOWN)}"
            )
        notes = list(dict.fromkeys(export.notes))
        if len(notes) > _MOST_NOTES:
            notes[_MOST_NOTES:] = [f"... and {len(notes) - _MOST_NOTES:,} more such notes"]
        export.notes = [*left_out, *notes, *self._doubts(export)]
        return export

    def _read(self, source: Source) -> None:
        file, export = ReviewFile(source, self._parsing, self._reading, self._now), None
        for reviews in file.tables(self._describe):
            if export is None:
                aside = source.inside and not self._reading.parts and "rating" not in file.fields
                export = self._unrated if aside else self._export
            export.add(reviews)
            self._on_progress(len(self._export) + len(self._unrated))
        assert export is not None
        export.names.append(source.name)
        export.keys |= file.keys
        export.notes += file.notes
        self._erasures += file.ledger.erasures
        self._unseen = dict(self._unseen.items() & file.parser.unseen.items())
        self._unreadable_ratings += file.parser.unreadable_ratings
        self._unreadable_example = self._unreadable_example or file.parser.unreadable_example

    def _describe(self, source: Source, columns: str) -> None:
        if columns not in self._described and len(self._described) < _MOST_NOTES:
            self._described.add(columns)
            self._say(f"Reading {source.name}: {source.form}{columns}")

    def _settle_unrated(self) -> list[str]:
        """Yelp's archive also has tips, and MovieLens's has tags, with the ids of a review."""
        if not self._export.names:
            self._export = self._unrated
        elif foreign := [key for key in self._unrated.keys if key not in self._export.keys]:
            return [
                f"Left out: {listed(self._unrated.names, _SHOWN)}, with {named(foreign, _SHOWN)} "
                "and no rating, so not reviews. To read every file, pass --parts '*'"
            ]
        else:
            self._export.absorb(self._unrated)
        return []

    def _erase(self) -> None:
        """A second pass, so that the statistics and the notes leave out those reviews too."""
        before, self._export = self._export, Export()
        self._export.absorb(before, ErasureFilter(self._erasures))
        self._export.erasures = self._erasures
        self._export.notes.insert(
            0,
            f"Reviews left out, because of {counted(len(self._erasures), 'row')} with the action "
            f"erase: {len(before) - len(self._export):,}",
        )

    def _doubts(self, export: Export) -> Iterator[str]:
        statistics = export.statistics
        for field, name in sorted(self._unseen.items()):
            yield (
                f"No row has {quoted(name)}, which --fields gives for {field}"
                + did_you_mean(name, export.keys.keys() - {name})
            )
        if count := self._unreadable_ratings:
            yield (
                f"Reviews kept without their rating, which is not a number: {count:,}, such as "
                f"{self._unreadable_example}. If the ratings are in another column, pass "
                "--fields rating=NAME"
            )
        if statistics.early and self._parsing.time_format == "auto":
            yield (
                f"Reviews dated before {iso_text(EARLIEST_LIKELY)[:4]}: {statistics.early:,}. If "
                "their times are numbers that do not count from 1970, see --time-format"
            )
        divided = statistics.users.crosses_markets or statistics.products.crosses_markets
        if divided and "market" not in self._parsing.fields:
            markets = listed(list(map(quoted, statistics.some_markets)), _SHOWN, statistics.markets)
            yield (
                f"The markets {markets} share users or products, but are searched apart, so a ring "
                "across them is missed. If they are regions of one shop, switch the field off "
                "with --fields market="
            )
        for noun, side in (("user", statistics.users), ("product", statistics.products)):
            yield from placeholder_note(noun, "review", side.placeholders)
            if twins := side.twins:
                yield (
                    f"{noun.title()}s whose id is written in more than one letter case, as "
                    f"{' and '.join(map(quoted, twins[0]))} are: {len(twins):,}. Each spelling "
                    f"counts as another {noun}, which can hide a ring: export that column in "
                    "lower case"
                )
