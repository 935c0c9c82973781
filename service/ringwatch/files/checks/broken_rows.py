"""Counts the rows of one file that were skipped, by reason."""

from collections import Counter, defaultdict

from ringwatch.errors import RingwatchError
from ringwatch.events.review import Reason, RejectedError

_LINES_SHOWN = 5


class EmptyIdError(RejectedError):
    """A review with no user, as a guest's is, or with no product, as one of the shop is."""

    def __init__(self, field: str) -> None:
        super().__init__(Reason.MISSING_FIELD, f"{field} is empty")
        self.field = field


class BrokenRows:
    """The skipped rows of the file `name`. With `strict`, the first one is an error."""

    def __init__(self, name: str, strict: bool) -> None:
        self._name, self._strict = name, strict
        self._counts: Counter[Reason] = Counter()
        self._empty: Counter[str] = Counter()
        self._examples: dict[Reason, list[tuple[int, str]]] = defaultdict(list)

    @property
    def malformed(self) -> int:
        """How many suggest that the file is misread, which those with an empty id do not."""
        return len(self) - self._empty.total()

    def __len__(self) -> int:
        return self._counts.total()

    def add(self, line: int, error: RejectedError) -> None:
        """Count a row that was rejected at this line."""
        if self._strict:
            raise RingwatchError(f"{self._name}, line {line}: {error.detail}") from None
        self._counts[error.reason] += 1
        if isinstance(error, EmptyIdError):
            self._empty[error.field] += 1
        if len(self._examples[error.reason]) < _LINES_SHOWN:
            self._examples[error.reason].append((line, error.detail))

    def causes(self) -> str:
        """A line for each reason, with its count, its first line numbers and an example."""
        causes = ""
        for reason, count in self._counts.most_common():
            examples = self._examples[reason]
            lines = ", ".join(str(line) for line, _ in examples) + ", ..." * (count > len(examples))
            causes += (
                f"\n  {count:,} {reason}, at line{'s' * (count > 1)} {lines}: {examples[0][1]}"
            )
        for field, count in sorted(self._empty.items()):
            causes += (
                f"\n  Reviews with an empty {field} can be in no ring: {count:,}. If another "
                f"column always has one, pass --fields {field}=NAME"
            )
        return causes
