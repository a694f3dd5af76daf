"""A trace's model calls and tool uses, with each tool call joined to its run and its result."""

from collections import defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from langsmith_cli.analysis.messages.message import Message, ToolCall
from langsmith_cli.analysis.messages.model_call import is_tool_forced, offered_tools
from langsmith_cli.analysis.messages.parsing import input_messages, output_messages
from langsmith_cli.analysis.messages.stop_reasons import Stop, StopKind, read_stop
from langsmith_cli.analysis.tool_results.tool_failures import find_tool_failure
from langsmith_cli.analysis.trajectory.call_validation import validate_tool_call
from langsmith_cli.analysis.trajectory.error_propagation import has_ended_before
from langsmith_cli.analysis.trajectory.frameworks import any_framework
from langsmith_cli.analysis.trajectory.main_agent import is_auxiliary
from langsmith_cli.analysis.trajectory.tool_runs import is_run_of, result_message, tool_run_arguments, tool_run_call_id
from langsmith_cli.schemas.run import Run
from langsmith_cli.schemas.times import EPOCH, MILLISECOND
from langsmith_cli.text.jsonio import Json, as_object, as_text, parse_embedded_json
from langsmith_cli.tree import Node, Trace

_MAX_PENDING_CALLS = 100
_MIN_ARGUMENT_CHARS = 2


@dataclass(eq=False)
class ModelCall:
    """An LLM run, with its prompt and its reply parsed into messages."""

    node: Node
    run: Run
    """With as much of its payloads as was read."""
    scope: Node | None
    """The tool inside which it ran. The calls of one scope are one agent's."""

    @cached_property
    def reply(self) -> list[Message]:
        """The messages in its outputs."""
        return output_messages(self.run.outputs, model_call=True)

    @cached_property
    def history(self) -> list[Message]:
        """The messages in its prompt."""
        return input_messages(self.run.inputs, model_call=True)

    @cached_property
    def tools(self) -> dict[str, Json]:
        """The schema of each tool that it was offered, by name. Empty if they were not recorded."""
        return offered_tools(self.run)

    @cached_property
    def stop(self) -> Stop | None:
        """Why the model stopped, if that was recorded. An unknown reason is a failure if the reply is empty."""
        stop = read_stop(self.run)
        if stop and not stop.kind and self.reply and all(message.is_empty for message in self.reply):
            return stop._replace(kind="exception")
        return stop

    @property
    def stop_reason(self) -> str | None:
        """The provider's own word for why the model stopped."""
        return self.stop.reason if self.stop else None

    @property
    def stop_kind(self) -> StopKind | None:
        """The kind of reason for which the model stopped, or None if nothing says that it was an unusual one."""
        return self.stop.kind if self.stop and self.stop.kind != "good" else None

    @property
    def is_truncated(self) -> bool:
        """Whether the reply stopped before its end, as at a token limit."""
        return self.stop_kind in ("token_limit", "cut")

    @property
    def refusal(self) -> str | None:
        """The text of the model's refusal, or the reason for which the reply was withheld, or None."""
        words = next((message.refusal for message in self.reply if message.refusal), None)
        if not words and self.stop_kind == "refusal":
            return self.stop_reason
        return words

    @property
    def is_faulty(self) -> bool:
        """Whether the reply was cut, refused or stopped by a guardrail, or its provider says that it failed."""
        return self.is_truncated or bool(self.refusal) or self.stop_kind in ("guardrail", "exception")

    @cached_property
    def tool_calls(self) -> list[ToolCall]:
        """The tool calls in its reply, in order."""
        return [call for message in self.reply for call in message.tool_calls]

    @property
    def is_final(self) -> bool:
        """Whether the reply leaves no tool for the program to run."""
        if self.reply and self.reply[-1].role == "assistant":  # A result before that is of a tool that has run.
            answered = {message.call_key for message in self.reply if message.role == "tool"}
            return all(call.is_provider_executed or call.key in answered for call in self.tool_calls)
        return all(call.is_provider_executed for call in self.tool_calls)

    @property
    def awaits_approval(self) -> bool:
        """Whether the reply asks a person to approve a call of one of the provider's own tools."""
        return any(part.get("type") == "mcp_approval_request" for message in self.reply for part in message.parts)

    @property
    def is_suspended(self) -> bool:
        """Whether the provider stopped in mid-turn, and expects to be called again to go on."""
        return self.stop_kind == "suspended"

    @property
    def is_tool_forced(self) -> bool:
        """Whether `tool_choice` made the model call a tool, as it does to get structured output."""
        return is_tool_forced(self.run)

    @cached_property
    def instructions(self) -> str:
        """The text of the system messages in its prompt."""
        return "\n".join(message.text for message in self.history if message.role in ("system", "developer"))

    @cached_property
    def text(self) -> str:
        """The assistant's text in its reply."""
        return "\n".join(message.text for message in self.reply if message.role == "assistant" and message.text)


@dataclass(eq=False)
class ToolUse:
    """One tool call, one run of a tool, or both. A call that was retried is several uses."""

    name: str
    call: ToolCall | None = None
    asked_by: ModelCall | None = None
    node: Node | None = None
    run: Run | None = None
    tool_message: Message | None = None
    """The result as a model got it."""
    tool_message_location: tuple[Node, str] | None = None
    """The first run that holds the tool message, and whether in its `inputs` or its `outputs`."""
    request: Message | None = None
    """The message that holds the tool call, where no model call's run does."""
    is_retried: bool = False
    """A later run answered the same tool call, so the tool message is not from this one."""
    is_interrupted: bool = False
    """The person stopped it, and the trace with it. It neither failed nor succeeded."""

    @cached_property
    def arguments(self) -> str:
        """The arguments as text: the run's if it has inputs, or else the tool call's."""
        if self.run and self.run.inputs:
            return as_text(tool_run_arguments(self.run))
        return self.call.arguments if self.call else ""

    @cached_property
    def run_result(self) -> Message | None:
        """What the tool's own run returned. None if there is no run, or it returned nothing."""
        return result_message(self.run) if self.run else None

    @property
    def result(self) -> Message | None:
        """The run's result, or else the tool message that the model was sent."""
        return self.run_result or self.tool_message

    @cached_property
    def failure(self) -> str | None:
        """The error line, if the tool returned a failure."""
        if self.is_interrupted:
            return None
        line = self.run_result and find_tool_failure(self.run_result, self.arguments)
        if line:
            return line
        if self.tool_message and (self.tool_message.failed or not self.run_result):
            return find_tool_failure(self.tool_message, self.arguments)
        return None

    @cached_property
    def call_fault(self) -> str | None:
        """What is wrong with its tool call, by the tools that the model was offered in that request."""
        return self.fault_by(self.asked_by.tools) if self.asked_by else None

    def fault_by(self, tools: dict[str, Json]) -> str | None:
        """Return what is wrong with its tool call by these schemas, or None."""
        # Most calls are right, and their results then need not be read for this.
        if not self.call or not validate_tool_call(self.call, tools, has_run=False):
            return None
        return validate_tool_call(self.call, tools, has_run=self.succeeded)

    @property
    def succeeded(self) -> bool:
        """Whether its run ended well, or without a run a tool message came back, and the result is no failure."""
        has_ended_well = self.node.run.status == "success" if self.node else self.tool_message is not None
        return has_ended_well and not self.failure and not self.is_interrupted


def collect_steps(trace: Trace, loaded_runs: Mapping[Node, Run]) -> tuple[list[ModelCall], list[ToolUse]]:
    """Return a trace's model calls and its tool uses, both in execution order."""
    steps = [(node, loaded_runs.get(node, node.run), scope) for node, scope in models_and_tools(trace)]
    calls = {node: ModelCall(node, run, scope) for node, run, scope in steps if run.run_type == "llm"}
    by_start = {(call.scope, _start_ms(call.run)): call for call in calls.values() if call.run.start_time}
    matcher = _CallMatcher()
    for node, run, scope in steps:
        if node in calls:
            matcher.add_model_call(calls[node])
        elif not is_auxiliary(run) or run.failed:
            matcher.add_tool_run(node, run, scope, by_start.get((scope, _start_ms(run))))
    if any_framework().is_interrupted_by_user(trace.root.run):
        for use in matcher.uses:
            use.is_interrupted = bool(use.run and any_framework().is_interrupted_by_user(use.run))
    return list(calls.values()), matcher.uses


def _start_ms(run: Run) -> int | None:
    return (run.start_time - EPOCH) // MILLISECOND if run.start_time else None


def _pending_calls() -> deque[ToolUse]:
    return deque(maxlen=_MAX_PENDING_CALLS)


class _CallMatcher:
    """Joins tool calls with the runs that executed them, as a trace's steps are added in execution order."""

    def __init__(self) -> None:
        self.uses: list[ToolUse] = []
        self._added: set[ModelCall] = set()
        self._waiting = defaultdict[tuple[Node | None, str], deque[ToolUse]](_pending_calls)
        self._latest: dict[Node | None, tuple[ModelCall, list[ToolUse]]] = {}
        self._by_id: dict[tuple[Node | None, str | None, str], list[ToolUse]] = {}

    def add_model_call(self, model_call: ModelCall) -> None:
        """Add a use for each tool call in a reply, unless another record of the same reply has added it."""
        if model_call in self._added:
            return
        self._added.add(model_call)
        requested: list[ToolUse] = []
        for call in model_call.tool_calls:
            name = as_text(call.name)
            same_id = self._by_id.setdefault((model_call.scope, call.id, name), [])
            earlier = same_id[-_MAX_PENDING_CALLS:] if call.id else []
            use = next((one for one in earlier if _is_same_call(one, call, model_call)), None)
            if not use:
                use = ToolUse(name, call, model_call)
                self.uses.append(use)
                same_id.append(use)
                self._waiting[model_call.scope, name].append(use)
            requested.append(use)
        self._latest[model_call.scope] = model_call, requested

    def add_tool_run(self, node: Node, run: Run, scope: Node | None, simultaneous: ModelCall | None) -> None:
        """Join a tool run with its call. `simultaneous` is a model call that started in the same millisecond."""
        key = scope, run.name or ""
        # The order of the two is chance, so that may be the model call that asked for this run.
        if simultaneous and _asks_for(simultaneous, run) and not _matching_call(run, self._waiting[key]):
            self.add_model_call(simultaneous)
        latest = self._latest.get(scope)
        use = _pop_matching_call(run, self._waiting[key], latest)
        use = use or self._already_recorded(node, run, scope)
        if not use:
            use = _unmatched_use(run, latest)
            self.uses.append(use)
        if not use.run or (run.failed and not use.run.failed):  # Of two records, the one with the error says more.
            use.node = node
            use.run = run

    def _already_recorded(self, node: Node, run: Run, scope: Node | None) -> ToolUse | None:
        """Return the use of which a run is a second record: it has the same call id, and ran at the same time."""
        call_id = tool_run_call_id(run) if self._by_id else None
        same_id = self._by_id.get((scope, call_id, run.name or ""), []) if call_id else []
        return next((use for use in same_id[-_MAX_PENDING_CALLS:] if use.node and _overlap(use.node, node)), None)


def _asks_for(model_call: ModelCall, run: Run) -> bool:
    return any(call.name == run.name and is_run_of(run, call) for call in model_call.tool_calls)


def _is_same_call(use: ToolUse, call: ToolCall, model_call: ModelCall) -> bool:
    """Return whether a call with the id of an earlier use is that call, as a second instrumentation recorded it.

    Some providers number their calls anew in each reply, so the id alone does not tell.
    """
    if not use.call or not use.asked_by or use.asked_by is model_call:
        return False
    is_simultaneous = _overlap(use.asked_by.node, model_call.node)
    return is_simultaneous and parse_embedded_json(use.call.arguments) == parse_embedded_json(call.arguments)


def _overlap(first: Node, second: Node) -> bool:
    return not has_ended_before(first, second) and not has_ended_before(second, first)


def models_and_tools(trace: Trace) -> Iterator[tuple[Node, Node | None]]:
    """Yield each model call and tool run, with the tool that it is inside, if any.

    A model call inside another is the same call, and is skipped.
    """
    scopes: dict[Node | None, Node | None] = {}
    in_a_model: set[Node] = set()
    for node in trace.nodes:
        kind = node.run.run_type
        scope = scopes.get(node.parent)
        scopes[node] = node if kind == "tool" and node is not trace.root else scope
        if kind == "tool" or (kind == "llm" and node.parent not in in_a_model):
            yield node, scope
        if kind == "llm" or (kind != "tool" and node.parent in in_a_model):
            in_a_model.add(node)


def _pop_matching_call(
    run: Run, waiting: deque[ToolUse], latest: tuple[ModelCall, list[ToolUse]] | None
) -> ToolUse | None:
    """Remove and return the pending tool call that a tool run answers.

    That is the call that matches; else, unless the run repeats an earlier one, the newest reply's first.
    """
    found = _matching_call(run, waiting)
    if not found and latest and not _earlier_attempt(run, latest[1]):
        newest = {use.asked_by for use in latest[1][:1]} | {latest[0]}
        found = next((use for use in waiting if use.asked_by in newest), None)
    if found:
        waiting.remove(found)
    return found


def _matching_call(run: Run, uses: Sequence[ToolUse]) -> ToolUse | None:
    """Return the last of the uses whose tool call a run executed, if there is one."""
    return next((use for use in reversed(uses) if use.call and is_run_of(run, use.call)), None)


def _earlier_attempt(run: Run, requested: Sequence[ToolUse]) -> ToolUse | None:
    """Return the use whose tool call this run answers once more, if there is one."""
    same_name = [use for use in requested[-_MAX_PENDING_CALLS:] if use.name == run.name and use.node]
    return _matching_call(run, same_name)


def _unmatched_use(run: Run, latest: tuple[ModelCall, list[ToolUse]] | None) -> ToolUse:
    """Build the use for a run that answers no pending tool call, such as a retry."""
    use = ToolUse(run.name or "")
    if not latest:
        return use
    model_call, requested = latest
    if earlier := _earlier_attempt(run, requested):
        earlier.is_retried = True
        use.call = earlier.call
        use.asked_by = model_call
        requested.append(use)
    elif not requested:  # Some agents ask in plain text.
        texts = [one for one in as_object(tool_run_arguments(run)).values() if isinstance(one, str)]
        longest = max(texts, key=len, default="").strip()
        if len(longest) >= _MIN_ARGUMENT_CHARS and longest in model_call.text:
            use.asked_by = model_call
    return use
