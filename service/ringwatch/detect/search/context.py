"""The state of one search: what it has claimed, spent and found so far."""

from collections.abc import Iterator
from contextlib import contextmanager

from ringwatch.detect.budget import Budget, SearchCancelledError
from ringwatch.detect.memory.graph import PRODUCTS, USERS, Members
from ringwatch.detect.memory.history import History
from ringwatch.detect.model.baseline import Baseline
from ringwatch.detect.model.parameters import Parameters
from ringwatch.detect.model.score import Assessment, Candidate, kind_of_members
from ringwatch.detect.view import View
from ringwatch.settings import SURGE, Detection

_WORK_PER_VISIT = 5

Key = tuple[bytes, bytes]


def key_of(members: Members) -> Key:
    """Something hashable that is equal for equal members."""
    return members[USERS].tobytes(), members[PRODUCTS].tobytes()


class Search:
    """One search of one market. It is discarded afterwards, and the market is not written to."""

    def __init__(
        self, history: History, settings: Detection, parameters: Parameters, budget: Budget
    ) -> None:
        self.history, self.settings = history, settings
        self.parameters, self.budget = parameters, budget
        self.view = View(history)
        self.baseline = Baseline(self.view, parameters)
        self.accepted: list[Candidate] = []
        self.weak: list[Candidate] = []
        """The candidates under `claim_score`. They have no effect on the search."""
        self.errors: list[Exception] = []
        self.grown: set[Key] = set()
        """The seeds and steps of growth since the last claim, which would lead where they did."""
        self._assessed: tuple[Key, Assessment] | None = None

    def assess(self, seed: Members) -> Assessment:
        """The model, fitted to this seed."""
        if not self._assessed or self._assessed[0] != key_of(seed):
            self._assessed = key_of(seed), Assessment(self.baseline, seed)
        return self._assessed[1]

    def is_reportable(self, members: Members) -> bool:
        """Whether the settings ask for candidates of this kind and size."""
        kind, settings = kind_of_members(members), self.settings
        products = 1 if kind == SURGE else settings.min_products
        is_large = len(members[USERS]) >= settings.min_users and len(members[PRODUCTS]) >= products
        return is_large and kind in settings.kinds

    def strong(self, candidates: list[Candidate]) -> list[Candidate]:
        """Those that score enough to claim their reviews. The others are kept in `weak`."""
        least = self.parameters.claim_score
        self.weak += [it for it in candidates if 0 < it.score < least]
        return [it for it in candidates if it.score >= least]

    def claim(self, members: Members) -> None:
        """Count the reviews between these users and products as explained."""
        self.view.claim(members)
        self.grown, self._assessed = set(), None

    def accept(self, candidate: Candidate) -> None:
        """Make a candidate a result of the search, and claim its reviews."""
        self.claim(candidate.members)
        self.accepted.append(candidate)

    def settle_work(self, charged: bool = True) -> None:
        """Charge the edges walked since the last call to the budget, and stop if cancelled."""
        visited, self.view.visited = self.view.visited, 0
        self.budget.spend(_WORK_PER_VISIT * visited * charged)

    @contextmanager
    def isolated(self) -> Iterator[None]:
        """Encloses the work on one candidate. An error loses that candidate, and no other."""
        try:
            yield
        except (SearchCancelledError, MemoryError):
            raise
        except Exception as error:
            self.errors.append(error)
