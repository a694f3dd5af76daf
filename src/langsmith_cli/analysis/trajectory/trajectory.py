"""The trajectory of one trace: what the agent did, as far as the payloads that were read show."""

from bisect import bisect_right
from collections.abc import Collection, Mapping
from functools import cached_property
from itertools import chain

from langsmith_cli.analysis.messages.message import Message, main_text, only_text
from langsmith_cli.analysis.messages.parsing import input_messages, output_messages
from langsmith_cli.analysis.messages.turns import run_turn, without_summaries
from langsmith_cli.analysis.trajectory.error_propagation import (
    ErrorOrigins,
    RetryIndex,
    find_error_origins,
    has_ended_before,
)
from langsmith_cli.analysis.trajectory.frameworks import any_framework
from langsmith_cli.analysis.trajectory.main_agent import main_steps
from langsmith_cli.analysis.trajectory.recovery import Subject, is_same_subject, subject_of
from langsmith_cli.analysis.trajectory.root_result import RootResult, read_root_result
from langsmith_cli.analysis.trajectory.steps import ModelCall, ToolUse, collect_steps
from langsmith_cli.analysis.trajectory.tool_messages import attach_tool_messages, uses_from_tool_messages
from langsmith_cli.schemas.run import Run
from langsmith_cli.text.jsonio import Json, as_text
from langsmith_cli.tree import Node, Trace

_MAX_CORRECTION_DISTANCE = 100
"""How many later successes of a tool may be a corrected call. Past them, only the very same subject counts."""


class Trajectory:
    """An agent's question, model calls, tool uses and answer in one trace."""

    def __init__(self, trace: Trace, loaded_runs: Mapping[Node, Run]) -> None:
        """`loaded_runs` has the runs that were read again, with some or all of their payloads."""
        self.trace = trace
        self.loaded_runs = loaded_runs
        self.root = loaded_runs.get(trace.root, trace.root.run)
        self.earlier_turns: int | None = 0
        """How many traces of its thread came before it, or None if unknown. They are counted only if a rule asks."""
        self._subjects: dict[ToolUse, Subject] = {}
        self.calls, self.uses = collect_steps(trace, loaded_runs)
        main = {run.id for run in main_steps(self.root, (node.run for node in trace.nodes))} | {self.root.id}
        self.main_calls = [call for call in self.calls if call.run.id in main]
        self._state = [] if self.root.run_type == "llm" else output_messages(self.root.outputs)
        attach_tool_messages(self.calls, self.uses, trace.root, self._state)
        self.uses[:0] = self._uses_before_any_call()

    def _uses_before_any_call(self) -> list[ToolUse]:
        """Return the tool uses that are known only from tool messages before the first model call.

        A trace may begin with the results of an earlier one's requests, or have no model call of its own.
        """
        traced = {use.name for use in self.uses if use.node and not use.call}
        if self.main_calls:
            first = self.main_calls[0]
            last_other = max((at for at, one in enumerate(first.history) if one.role != "tool"), default=-1)
            found = uses_from_tool_messages(first.history, last_other + 1, (first.node, "inputs"))
        elif turn := run_turn(self.root):
            found = uses_from_tool_messages(turn.messages, turn.new_from, (self.trace.root, "outputs"))
        else:
            return []
        return [use for use in found if use.name not in traced]

    @cached_property
    def offered_tools(self) -> dict[str, Json]:
        """The schema of each tool that was offered in a prompt that was read, by name."""
        return {name: schema for call in self.calls for name, schema in call.tools.items()}

    def calls_needing_inputs(self) -> set[Node]:
        """Return the model calls whose prompts are needed to judge an untraced tool or a suspect tool call."""
        last = {call.scope: call for call in self.calls}
        needed: set[Node] = set()
        for use in self.uses:
            if not use.call or not use.asked_by:
                continue
            is_in_doubt = (not use.node and not use.succeeded) or (not use.run_result and use.failure)
            if is_in_doubt and use.asked_by in self.next_calls:
                needed.add(self.next_calls[use.asked_by].node)
            # A request whose tools were not read is likely to have offered the same as the last.
            likely_tools = last[use.asked_by.scope].tools
            if use.fault_by(use.asked_by.tools or likely_tools):
                needed.add(use.asked_by.node)
        return needed

    @cached_property
    def next_calls(self) -> dict[ModelCall, ModelCall]:
        """The model call that followed each one in its scope, if any did."""
        following: dict[ModelCall, ModelCall] = {}
        latest: dict[Node | None, ModelCall] = {}
        for call in self.calls:
            if call.scope in latest:
                following[latest[call.scope]] = call
            latest[call.scope] = call
        return following

    @cached_property
    def wrapped_agent(self) -> Node | None:
        """The last chain below a root that recorded no payloads, as a web server's span does."""
        if self.root.inputs or self.root.outputs or self.root.status != "success":
            return None
        chains = [node for node in self.trace.root.children if node.run.run_type == "chain" and node.children]
        return chains[-1] if chains else None

    @cached_property
    def _wrapped_run(self) -> Run:
        if self.wrapped_agent and not self.wrapped_agent.run.failed:
            return self.loaded_runs.get(self.wrapped_agent, self.root)
        return self.root

    @cached_property
    def failures(self) -> ErrorOrigins:
        """The trace's errors, sorted into those that reached the root and those that did not."""
        return find_error_origins(self.trace)

    @cached_property
    def error_origins(self) -> list[Node]:
        """The runs in which an error began, in execution order."""
        began = {*self.failures.causes, *self.failures.recovered}
        return [node for node in self.trace.nodes if node in began]

    @cached_property
    def attempts(self) -> RetryIndex:
        """A lookup of whether a failed step succeeded on a later attempt."""
        return RetryIndex(self.trace)

    @cached_property
    def _positions(self) -> dict[ToolUse, int]:
        return {use: position for position, use in enumerate(self.uses)}

    @cached_property
    def _successes(self) -> dict[str, list[ToolUse]]:
        """The uses that worked, in order, for each tool."""
        successes: dict[str, list[ToolUse]] = {}
        for use in self.uses:
            if use.succeeded:
                successes.setdefault(use.name, []).append(use)
        return successes

    def _subject(self, use: ToolUse) -> Subject:
        if use not in self._subjects:
            self._subjects[use] = subject_of(use.name, use.arguments)
        return self._subjects[use]

    def succeeded_later(self, use: ToolUse, other_than: Collection[ToolUse] = ()) -> bool:
        """Return whether a later call of the same tool did the same thing, and worked.

        One that ran in parallel is not later.
        """
        successes = self._successes.get(use.name, [])
        following = successes[bisect_right(successes, self._positions[use], key=self._positions.__getitem__) :]
        if not following:
            return False
        subject = self._subject(use)
        near = following[:_MAX_CORRECTION_DISTANCE]
        far = following[_MAX_CORRECTION_DISTANCE:]
        same = (other for other in near if is_same_subject(subject, self._subject(other)))
        identical = (other for other in far if self._subject(other) == subject)
        return any(other not in other_than and _is_later(other, use) for other in chain(same, identical))

    @cached_property
    def _last_replies(self) -> dict[str | None, ModelCall]:
        return {call.run.model or call.run.name: call for call in self.calls if call.run.status == "success"}

    def last_reply_of(self, call: ModelCall) -> ModelCall:
        """Return the last call of the same model that ended without an error, or else `call` itself."""
        return self._last_replies.get(call.run.model or call.run.name, call)

    @cached_property
    def question(self) -> str | None:
        """What the user asked, from the root's inputs, or else the first prompt or the root's messages."""
        inputs = self.root.inputs
        messages = input_messages(inputs, model_call=self.root.run_type == "llm")
        in_first_prompt = _last_question(self.main_calls[0].history) if self.main_calls else None
        stated = main_text(inputs, "user") if not messages or messages[-1].role != "user" else None
        asked = stated or _last_question(messages) or _only_question(inputs) or in_first_prompt
        asked = asked or any_framework().question(self._wrapped_run)
        return asked or _inputs_as_text(inputs) or _last_question(self._state)

    @cached_property
    def result(self) -> RootResult:
        """What the root returned. That is nothing if it raised, or is itself a model call with a reply."""
        if self.root.run_type == "llm" or self.root.status != "success":
            return RootResult("nothing")
        if answer := any_framework().answer(self._wrapped_run):
            return RootResult("answer", answer)
        last_reply = self.main_calls[-1].text if self.main_calls else ""
        if self._wrapped_run is not self.root and not self.main_calls:
            inner = read_root_result(self._wrapped_run, output_messages(self._wrapped_run.outputs), last_reply)
            if inner.kind == "answer":
                return RootResult("answer", inner.text)
        return read_root_result(self.root, self._state, last_reply)

    @cached_property
    def answer(self) -> str | None:
        """The agent's final answer: what the root returned or, if that holds none, the last reply."""
        kind, text, _ = self.result
        if kind == "answer":
            return text or None
        if kind in ("failure", "blank"):
            return None
        last = self.last_call
        if last and last.is_final and last.text:
            return last.text
        return as_text(self.root.outputs) if kind == "data" and not self._state else None

    @cached_property
    def last_call(self) -> ModelCall | None:
        """The main agent's model call that gave the answer, or else its last one.

        A call after the answer, such as one for a title, was not for the user.
        """
        given = self.result.text
        answering = (call for call in reversed(self.main_calls) if call.text and call.text == given)
        return next(answering, None) or next(reversed(self.main_calls), None)


def _is_later(use: ToolUse, earlier: ToolUse) -> bool:
    if earlier.node and use.node:
        return has_ended_before(earlier.node, use.node)
    return earlier.asked_by is None or earlier.asked_by is not use.asked_by


def _last_question(messages: list[Message]) -> str | None:
    return next((one.text for one in reversed(without_summaries(messages)) if one.role == "user" and one.text), None)


def _only_question(inputs: object) -> str | None:
    """Return the inputs' only string, if it reads like a question.

    A single short word is more likely an id, and the first prompt then says more.
    """
    text = only_text(inputs)
    return text if text and not (text.isascii() and " " not in text) else None


def _inputs_as_text(inputs: object) -> str | None:
    return only_text(inputs) or (as_text(inputs) if inputs else None)
