"""The rows of one file that were skipped, and why."""

from collections import Counter, defaultdict

from ringwatch.errors import RingwatchError
from ringwatch.events.review import Reason, RejectedError

_LINES_SHOWN = 5


class BrokenRows:
    def __init__(self, name: str, strict: bool) -> None:
        self._name, self._strict = name, strict
        self._counts: Counter[Reason] = Counter()
        self._examples: dict[Reason, list[tuple[int, str]]] = defaultdict(list)

    def __len__(self) -> int:
        return self._counts.total()

    def add(self, line: int, error: RejectedError) -> None:
        if self._strict:
            raise RingwatchError(f"{self._name}, line {line}: {error.detail}") from None
        self._counts[error.reason] += 1
        if len(self._examples[error.reason]) < _LINES_SHOWN:
            self._examples[error.reason].append((line, error.detail))

    def note(self, good: int) -> str:
        return f"{self._name}: Skipped {self._share(good)} rows:{self._causes()}"

    def refusal(self, good: int) -> str:
        return f"most rows of {self._name} are broken ({self._share(good)}):{self._causes()}"

    def _share(self, good: int) -> str:
        return f"{len(self):,} of {len(self) + good:,}"

    def _causes(self) -> str:
        causes = ""
        for reason, count in self._counts.most_common():
            examples = self._examples[reason]
            lines = ", ".join(str(line) for line, _ in examples) + ", ..." * (count > len(examples))
            causes += (
                f"\n  {count:,} {reason}, at line{'s' * (count > 1)} {lines}: {examples[0][1]}"
            )
        return causes
