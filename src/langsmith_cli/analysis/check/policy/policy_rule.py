"""Find where a trace breaks its team's policy. Such a problem is never recovered."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

from langsmith_cli.analysis.check.outcome import is_unfinished
from langsmith_cli.analysis.check.policy.argument_schemas import UnjudgedError, schema_violation
from langsmith_cli.analysis.check.policy.call_order import CallOrder
from langsmith_cli.analysis.check.policy.json_values import ABSENT, argument_value
from langsmith_cli.analysis.check.policy.policy import Policy, ToolPolicy, matches_any
from langsmith_cli.analysis.check.policy.tool_calls import (
    JudgedCall,
    call_problem,
    is_masked,
    judged_calls,
    shows_all_calls,
    trace_problem,
)
from langsmith_cli.analysis.check.problem import FATAL_ERROR_RANK, REPLIES, TOOL_RUNS, Finding, Rule, Unchecked
from langsmith_cli.analysis.check.statement import Quoted, Statement
from langsmith_cli.analysis.trajectory.trajectory import Trajectory
from langsmith_cli.text.jsonio import Json, as_object, dig
from langsmith_cli.text.paths import format_path


def policy_rule(policy: Policy) -> Rule:
    """Return the rule that holds a trace to a policy."""
    return Rule(
        partial(_find, policy),
        rank=FATAL_ERROR_RANK + 1,
        needs=(REPLIES, TOOL_RUNS),
        needs_whole=Trajectory.calls_needing_inputs,
        needs_usage=policy.max_tokens is not None,
        needs_earlier_turns=partial(_is_out_of_order, policy),
    )


def _find(policy: Policy, trajectory: Trajectory) -> Iterator[Finding]:
    if policy.max_tokens is not None:
        yield from _judge_tokens(trajectory, policy.max_tokens)
    if not policy.tools:
        return
    calls = judged_calls(trajectory)
    if not shows_all_calls(trajectory):
        yield Unchecked("Not checked: the policy for tools, since the trace does not show which were called.")
        return
    for pattern, rules in policy.tools.items():
        tries = _tries_of(pattern, calls)
        yield from _judge_counts(trajectory, pattern, rules, tries)
        for call in tries:
            if not call.use.is_retried:
                yield from _judge_arguments(trajectory, call, rules.arguments)
    yield from _judge_order(policy, trajectory, calls)


def _tries_of(pattern: str, calls: Sequence[JudgedCall]) -> list[JudgedCall]:
    return [call for call in calls if matches_any(call.name, [pattern])]


def _judge_order(policy: Policy, trajectory: Trajectory, calls: Sequence[JudgedCall]) -> Iterator[Finding]:
    order = CallOrder(trajectory, calls)
    for pattern, rules in policy.tools.items():
        for call in _tries_of(pattern, calls):
            if rules.after and not call.use.is_retried:
                yield from order.judge(call, rules)


def _is_out_of_order(policy: Policy, trajectory: Trajectory) -> bool:
    return any(_judge_order(policy, trajectory, judged_calls(trajectory)))


def _judge_tokens(trajectory: Trajectory, limit: int) -> Iterator[Finding]:
    total = trajectory.trace.root.usage.total_tokens
    if total and total > limit:
        statement = Statement("the trace took ", Quoted(round(total)), f" tokens, and max_tokens is {limit}")
        yield trace_problem(trajectory, "max_tokens", statement)
        return
    counts = [call.node.usage.total_tokens for call in trajectory.calls if not call.run.failed]
    # Some tracers give the usage of all calls on a run above them.
    is_counted_above = (total or 0) > sum(filter(None, counts))
    if not total or (None in counts and not is_counted_above):
        yield Unchecked("Not checked: max_tokens, since the tokens of some model calls were not recorded.")


def _times(count: int) -> str:
    return "once" if count == 1 else f"{count:,} times"


def _judge_counts(
    trajectory: Trajectory, tool: str, rules: ToolPolicy, tries: Sequence[JudgedCall]
) -> Iterator[Finding]:
    worked = [call for call in tries if call.worked]
    at_most = len(worked) + sum(call.worked is None for call in tries)
    doubt = f"Not checked: how many calls of {tool} worked, since"

    if rules.max_calls == 0:
        for call in tries:
            yield call_problem(trajectory, call.use, Statement(f"{call.name} was called, and max_calls is 0"))
    elif rules.max_calls is not None and len(worked) > rules.max_calls:
        statement = Statement(f"{tool} worked ", Quoted(len(worked)), f" times, and max_calls is {rules.max_calls}")
        yield call_problem(trajectory, worked[rules.max_calls].use, statement)
    elif rules.max_calls is not None and at_most > rules.max_calls:
        yield Unchecked(f"{doubt} a result was not recorded.")

    if rules.min_calls is None or len(worked) >= rules.min_calls:
        return
    if at_most >= rules.min_calls:
        yield Unchecked(f"{doubt} a result was not recorded.")
    elif is_unfinished(trajectory):
        yield Unchecked(f"{doubt} the trace has not ended.")
    else:
        happened = f"worked {_times(len(worked))}" if worked else "never worked"
        yield trace_problem(trajectory, tool, Statement(f"{tool} {happened}, and min_calls is {rules.min_calls}"))


def _judge_arguments(trajectory: Trajectory, call: JudgedCall, schemas: Mapping[str, Json]) -> Iterator[Finding]:
    declared = as_object(dig(trajectory.offered_tools.get(call.name), "properties"))
    for name, schema in schemas.items():
        doubt = f"Not checked: the argument {name} of {call.name}, since"
        value = argument_value(call.arguments or {}, name)
        if call.arguments is None or is_masked(value):
            yield Unchecked(f"{doubt} it was not recorded.")
            continue
        if value is ABSENT:
            # An optional argument may be left out. One that the tool does not have is a mistake in the policy.
            if declared and name not in declared and name.partition(".")[0] not in declared:
                yield Unchecked(f"{doubt} the tool has only {', '.join(declared)}.")
            continue
        try:
            violation = schema_violation(value, schema)
        except UnjudgedError as error:
            yield Unchecked(f"{doubt} {error}.")
            continue
        if violation:
            path, part, keyword = violation
            place = name + format_path(("_", *path))[1:]
            statement = Statement(f"{call.name}: {place} is ", Quoted(part, place), f", and the policy has {keyword}")
            yield call_problem(trajectory, call.use, statement)
