"""Find where a trace's actions differ from those of a good trace of the same task."""

from collections.abc import Iterator, Sequence
from functools import partial

from langsmith_cli.analysis.check.outcome import is_unfinished
from langsmith_cli.analysis.check.policy.actions import ActionDifference, action_calls, compare_actions, read_actions
from langsmith_cli.analysis.check.policy.good_traces import GoodTraces
from langsmith_cli.analysis.check.policy.policy import Policy
from langsmith_cli.analysis.check.policy.tool_calls import call_problem, trace_problem
from langsmith_cli.analysis.check.problem import (
    FATAL_ERROR_RANK,
    REPLIES,
    TOOL_FAILURE_KINDS,
    TOOL_RUNS,
    Finding,
    Recovery,
    Rule,
    Unchecked,
)
from langsmith_cli.analysis.trajectory.trajectory import Trajectory


def wrong_action_rule(policy: Policy, good_traces: GoodTraces) -> Rule:
    """Return the rule that holds a trace to the good traces of its task. Being like one of them is enough."""
    return Rule(
        partial(_find, policy, good_traces),
        rank=FATAL_ERROR_RANK + 2,  # A crash explains the actions that never came.
        needs=(REPLIES, TOOL_RUNS),
        needs_whole=Trajectory.calls_needing_inputs,
    )


def _find(policy: Policy, good_traces: GoodTraces, trajectory: Trajectory) -> Iterator[Finding]:
    candidates = good_traces.pair_with(trajectory.root)
    if not candidates:
        shared = f"metadata {good_traces.pair_by}" if good_traces.pair_by else "example or inputs"
        yield Unchecked(f"Not checked: its actions, since no good trace has the same {shared}.")
        return
    actions, doubt = read_actions(trajectory, policy)
    if doubt:
        yield Unchecked(f"Not checked: its actions, since {doubt}.")
        return

    comparable = [good.actions.known for good in candidates if not good.actions.doubt]
    comparisons = [compare_actions(actions, good, "the good trace") for good in comparable]
    nearest = min(comparisons, key=_distance, default=None)
    if nearest == []:
        # With no action on either side, a failed lookup may be why nothing was done.
        if actions:
            yield Recovery(TOOL_FAILURE_KINDS)
        return
    doubts = [good.actions.doubt for good in candidates if good.actions.doubt]
    if doubts or nearest is None:
        yield Unchecked(f"Not checked: its actions, since in the good trace {doubts[0]}.")
        return

    calls = action_calls(trajectory, policy)
    for difference in nearest:
        if difference.position is not None:
            yield call_problem(trajectory, calls[difference.position].use, difference.statement)
        elif is_unfinished(trajectory):
            yield Unchecked(f"Not checked: whether {difference.name} will be called, since the trace has not ended.")
        else:
            yield trace_problem(trajectory, difference.name, difference.statement)


def _distance(differences: Sequence[ActionDifference]) -> tuple[int, int]:
    """Return a key by which a missing or an extra action is further off than any number of other arguments."""
    return sum(not one.is_in_arguments for one in differences), len(differences)
