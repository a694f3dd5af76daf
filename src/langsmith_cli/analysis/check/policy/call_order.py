"""Judge a policy's `after` and `same`: that a call followed the result of another, about the same thing."""

from collections.abc import Iterator, Sequence
from functools import cached_property

from langsmith_cli.analysis.check.policy.json_values import ABSENT, are_equal, argument_value
from langsmith_cli.analysis.check.policy.policy import ToolPolicy, matches_any
from langsmith_cli.analysis.check.policy.tool_calls import JudgedCall, call_arguments, call_problem, is_masked
from langsmith_cli.analysis.check.problem import Problem, Unchecked
from langsmith_cli.analysis.check.statement import Quoted, Statement
from langsmith_cli.analysis.messages.message import Message
from langsmith_cli.analysis.messages.model_call import has_history_at_provider
from langsmith_cli.analysis.messages.turns import run_turn
from langsmith_cli.analysis.trajectory.error_propagation import has_ended_before
from langsmith_cli.analysis.trajectory.steps import ToolUse
from langsmith_cli.analysis.trajectory.tool_messages import uses_from_tool_messages
from langsmith_cli.analysis.trajectory.trajectory import Trajectory
from langsmith_cli.text.jsonio import Json


class CallOrder:
    """The calls of one trace, and those of earlier turns that its prompts show."""

    def __init__(self, trajectory: Trajectory, calls: Sequence[JudgedCall]) -> None:
        self._trajectory = trajectory
        self._calls = calls
        self._positions = {use: position for position, use in enumerate(trajectory.uses)}

    def judge(self, call: JudgedCall, rules: ToolPolicy) -> Iterator[Problem | Unchecked]:
        """Yield the problem if a call breaks `after` or `same`, or the reason why that cannot be told."""
        others = [one for one in (*self._earlier_calls, *self._calls) if matches_any(one.name, rules.after)]
        others = [one for one in others if one is not call]
        before = [one for one in others if one.worked is not False and self._precedes(one.use, call.use)]
        agreements = {one.use: _agree(call, one, rules.same) for one in before}
        if any(one.worked and agreements[one.use] for one in before):
            return

        wanted = " or ".join(rules.after)
        doubt = f"Not checked: whether {call.name} came after {wanted}"
        if any(agreements.values()):
            yield Unchecked(f"{doubt}, whose result was not recorded.")
        elif None in agreements.values():
            yield Unchecked(f"{doubt} with the same {' and '.join(rules.same)}, which was not recorded.")
        elif self._hides_earlier_turns:
            yield Unchecked(f"{doubt}. That may have been in an earlier turn, which the prompts do not show.")
        elif before:
            yield call_problem(self._trajectory, call.use, _other_subject(call, before[-1], rules.same))
        else:
            yield call_problem(self._trajectory, call.use, self._too_early(call, others, wanted))

    def _precedes(self, earlier: ToolUse, use: ToolUse) -> bool:
        """Return whether the result of `earlier` was there when `use` was asked for."""
        if earlier not in self._positions:
            return True
        if _share_a_reply(earlier, use):
            return False
        start = use.node
        if use.call and use.asked_by:
            start = use.asked_by.node
        end = earlier.node or (earlier.asked_by and earlier.asked_by.node)
        if start and end:
            return has_ended_before(end, start)
        return self._positions[earlier] < self._positions[use]

    def _too_early(self, call: JudgedCall, others: Sequence[JudgedCall], wanted: str) -> Statement:
        for other in others:
            if _share_a_reply(other.use, call.use):
                return Statement(f"{call.name} was asked for in the same reply as {other.name}, before its result")
        for other in others:
            if self._precedes(other.use, call.use):
                return Statement(f"{call.name} was called, though {other.name} had failed")
        if others:
            return Statement(f"{call.name} was called before {others[0].name} had given its result")
        return Statement(f"{call.name} was called with no {wanted} before it")

    @cached_property
    def _root_messages(self) -> list[Message]:
        turn = run_turn(self._trajectory.root)
        return turn.messages if turn else []

    @cached_property
    def _conversations(self) -> list[list[Message]]:
        """The prompts that were read. A trace with no model call has only its root's messages."""
        return [call.history for call in self._trajectory.calls if call.history] or [self._root_messages]

    @cached_property
    def _earlier_calls(self) -> list[JudgedCall]:
        """The calls that a prompt shows, and that were not made in this trace."""
        own = {(use.call.key, use.name) for use in self._trajectory.uses if use.call}
        location = self._trajectory.trace.root, "inputs"
        found: list[JudgedCall] = []
        for messages in self._conversations:
            # Some providers number their calls anew in each turn. All that the first prompt holds is earlier.
            is_first_prompt = any(messages is call.history for call in self._trajectory.calls[:1])
            for use in uses_from_tool_messages(messages, 0, location):
                if use.call and (is_first_prompt or (use.call.key, use.name) not in own):
                    found.append(JudgedCall(use.name, call_arguments(use), use.succeeded, use))
        return found

    @cached_property
    def _hides_earlier_turns(self) -> bool:
        trajectory = self._trajectory
        if any(has_history_at_provider(call.run) for call in trajectory.main_calls[:1]):
            return True
        if any(message.replaces_history for messages in self._conversations for message in messages):
            return True
        if trajectory.earlier_turns is None:
            return True
        shown = max(map(_count_questions, self._conversations))
        return max(shown, 1) < max(trajectory.earlier_turns + 1, _count_questions(self._root_messages))


def _count_questions(messages: Sequence[Message]) -> int:
    return sum(message.role == "user" for message in messages)


def _share_a_reply(first: ToolUse, second: ToolUse) -> bool:
    if first.request:
        return first.request is second.request
    return bool(first.call and second.call and first.asked_by) and first.asked_by is second.asked_by


def _agree(call: JudgedCall, other: JudgedCall, names: Sequence[str]) -> bool | None:
    """Return whether two calls have equal values for these arguments, or None if that was not recorded."""
    if not names:
        return True
    if call.arguments is None or other.arguments is None:
        return None
    agreement = True
    for name in names:
        ours = argument_value(call.arguments, name)
        theirs = argument_value(other.arguments, name)
        if (ours is ABSENT and theirs is ABSENT) or is_masked(ours) or is_masked(theirs):
            agreement = None
        elif not are_equal(ours, theirs):
            return False
    return agreement


def _other_subject(call: JudgedCall, other: JudgedCall, names: Sequence[str]) -> Statement:
    name = next(name for name in names if _agree(call, other, [name]) is False)
    ours: Json = argument_value(call.arguments or {}, name)
    theirs: Json = argument_value(other.arguments or {}, name)
    if ours is ABSENT:
        return Statement(f"{call.name} with no {name}, but {other.name} was called for ", Quoted(theirs, name))
    start = f"{call.name} for {name} ", Quoted(ours, name)
    if theirs is ABSENT:
        return Statement(*start, f", but {other.name} was called with no {name}")
    return Statement(*start, f", but {other.name} was called for ", Quoted(theirs, name))
