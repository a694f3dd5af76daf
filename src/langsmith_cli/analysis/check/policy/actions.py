"""A trace's actions, which are the calls that changed something, and how they differ from another trace's."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from langsmith_cli.analysis.check.policy.json_values import ABSENT, Difference, differences
from langsmith_cli.analysis.check.policy.policy import Policy, matches_any
from langsmith_cli.analysis.check.policy.tool_calls import JudgedCall, is_masked, judged_calls, shows_all_calls
from langsmith_cli.analysis.check.statement import Quoted, Statement
from langsmith_cli.analysis.trajectory.trajectory import Trajectory
from langsmith_cli.text.jsonio import Json, JsonObject, JsonPath, is_list, is_object, members
from langsmith_cli.text.paths import format_path


class Action(NamedTuple):
    """A call of one of the policy's `actions` that worked, without the arguments that it ignores."""

    name: str
    arguments: JsonObject


class Actions(NamedTuple):
    """All actions of one trace."""

    known: list[Action]
    doubt: str | None
    """Why the list may be wrong, if it may."""


class ActionDifference(NamedTuple):
    """One way in which a trace's actions differ from a good trace's."""

    name: str
    statement: Statement
    position: int | None
    """Of the trace's action, or None if it lacks one."""
    is_in_arguments: bool = False


def action_calls(trajectory: Trajectory, policy: Policy) -> list[JudgedCall]:
    """Return the calls of the policy's `actions` that worked, or may have."""
    calls = judged_calls(trajectory)
    return [call for call in calls if call.worked is not False and matches_any(call.name, policy.actions)]


def read_actions(trajectory: Trajectory, policy: Policy) -> Actions:
    """Return a trace's actions, one for each of its `action_calls`."""
    actions: list[Action] = []
    doubt = None if shows_all_calls(trajectory) else "the calls of tools were not recorded"
    for call in action_calls(trajectory, policy):
        arguments = _without(call.arguments or {}, policy.ignored_arguments(call.name))
        actions.append(Action(call.name, arguments))
        if call.worked is None:
            doubt = f"the result of {call.name} was not recorded"
        elif call.arguments is None and "*" not in policy.ignored_arguments(call.name):
            doubt = f"the arguments of {call.name} were not recorded"
        elif is_masked(arguments):
            doubt = f"an argument of {call.name} was masked when it was saved"
    return Actions(actions, doubt)


def _without(arguments: JsonObject, ignored: Sequence[str]) -> JsonObject:
    """Return a copy of the arguments without those whose paths fit. `flights.note` fits in every item of a list."""
    if not ignored:
        return arguments
    patterns = [re.sub(r"\[\*?\]", "", pattern) for pattern in ignored]
    kept: JsonObject = {}
    pending: list[tuple[JsonPath, Json, Json]] = [((), arguments, kept)]
    while pending:
        path, original, copy = pending.pop()
        for step, value in members(original):
            inner = (*path, step)
            keys = ".".join(key for key in inner if isinstance(key, str))
            if isinstance(step, str) and (matches_any(keys, patterns) or format_path(inner) in ignored):
                continue
            copy[step] = value
            if is_object(value) or is_list(value):
                copy[step] = {} if is_object(value) else list(value)
                pending.append((inner, value, copy[step]))
    return kept


def compare_actions(actions: Sequence[Action], good: Sequence[Action], where: str) -> list[ActionDifference]:
    """Return how some actions differ from the `good` ones, in any order. `where` names the trace of those.

    Equal actions cancel out. Of the rest, the nearest two of one tool count as one action with other arguments.
    """
    ours = dict(enumerate(actions))
    theirs = dict(enumerate(good))
    for position, action in enumerate(actions):
        equal = next((at for at, other in theirs.items() if _are_equal(action, other)), None)
        if equal is not None:
            del ours[position], theirs[equal]

    candidates = [
        (list(differences(action.arguments, other.arguments)), position, at)
        for position, action in ours.items()
        for at, other in theirs.items()
        if action.name == other.name
    ]
    found: list[ActionDifference] = []
    for differing, position, at in sorted(candidates, key=lambda candidate: len(candidate[0])):
        if position not in ours or at not in theirs:
            continue
        name = ours.pop(position).name
        del theirs[at]
        for difference in differing:
            statement = Statement(*_argument_parts(name, difference, where))
            found.append(ActionDifference(name, statement, position, is_in_arguments=True))

    for action in theirs.values():
        statement = Statement(f"{action.name} is missing: {where} has it, with ", Quoted(action.arguments))
        found.append(ActionDifference(action.name, statement, None))
    for position, action in ours.items():
        reason = "has it less often" if any(_are_equal(action, other) for other in good) else "has no such call"
        statement = Statement(f"{action.name} is extra: {where} {reason}, with ", Quoted(action.arguments))
        found.append(ActionDifference(action.name, statement, position))
    return found


def _are_equal(first: Action, second: Action) -> bool:
    # Python's own test is quick, but takes `true` for 1.
    return first == second and not any(differences(first.arguments, second.arguments))


def _argument_parts(tool: str, difference: Difference, where: str) -> Iterator[str | Quoted]:
    path = format_path(difference.path)
    keys = ".".join(key for key in difference.path if isinstance(key, str))
    yield f"{tool}: {path} is "
    yield "absent" if difference.first is ABSENT else Quoted(difference.first, keys)
    yield ", and "
    yield "absent" if difference.second is ABSENT else Quoted(difference.second, keys)
    yield f" in {where}"
