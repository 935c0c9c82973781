"""All that differs between the models. The searches know a model through this table alone."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from denseblocks.kernels.base.goal import BlockModel, Goal
from denseblocks.kernels.base.jit import inlined
from denseblocks.kernels.models.biplex import fastbb, pivot
from denseblocks.kernels.models.biplex import short_side as biplex
from denseblocks.kernels.models.defective import mdbp, upper_bounds
from denseblocks.kernels.models.defective import short_side as defective

Rule = TypeVar("Rule", bound=Callable[..., Any])

_BIPLEX, _DEFECTIVE = range(2)


def defective_model(k: int) -> BlockModel:
    return BlockModel(_DEFECTIVE, k, own_misses=0)


def biplex_model(k: int) -> BlockModel:
    # With k = 0 the models agree, and the defective one has the sharper rules.
    return BlockModel(_BIPLEX, k, own_misses=k) if k else defective_model(0)


def _by_model(for_biplex: Rule, for_defective: Rule) -> Rule:
    """Chooses as it runs: compiling the searches once for each model would double the wait."""

    def rule(goal: Goal, *arguments: Any) -> Any:
        if goal.model == _DEFECTIVE:
            return for_defective(goal, *arguments)
        return for_biplex(goal, *arguments)

    return cast(Rule, inlined(rule))


# The search over both sides.
slack_left = _by_model(fastbb.slack_left, mdbp.slack_left)
tolerance = _by_model(fastbb.tolerance, mdbp.tolerance)
drop_blocked = _by_model(fastbb.drop_blocked, mdbp.drop_blocked)
is_never_maximal = _by_model(fastbb.is_never_maximal, mdbp.is_never_maximal)
include_forced = _by_model(fastbb.include_forced, mdbp.include_forced)
is_block = _by_model(fastbb.is_block, mdbp.is_block)
can_beat = _by_model(fastbb.can_beat, upper_bounds.can_beat)
default_branching = _by_model(fastbb.symmetric_bk_branching, mdbp.pivoting_branching)
symmetric_branching = _by_model(fastbb.symmetric_bk_branching, mdbp.binary_branching)
pivot_branching = _by_model(pivot.pivot_branching, mdbp.pivoting_branching)
exclude_no_better = _by_model(fastbb.exclude_no_better, mdbp.one_non_neighbour_reduction)

# The short-side search: its rows, and then its columns.
unmissed_columns = _by_model(biplex.unmissed_columns, defective.unmissed_columns)
unmissed_target = _by_model(biplex.unmissed_target, defective.unmissed_target)
hand_over_point = _by_model(biplex.hand_over_point, defective.hand_over_point)
room_left = _by_model(biplex.room_left, defective.room_left)
has_sure_rival = _by_model(biplex.has_sure_rival, defective.has_sure_rival)
take_uncontested = _by_model(biplex.take_uncontested, defective.take_uncontested)
branch_column = _by_model(biplex.branch_column, defective.branch_column)
take = _by_model(biplex.take, defective.take)
narrow_twins = _by_model(biplex.narrow_twins, defective.narrow_twins)
