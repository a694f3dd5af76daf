"""Match tool calls with the tool messages that the model was sent.

For a tool that is not traced, those messages are all there is.
"""

from collections.abc import Iterable, Iterator, Sequence

from langsmith_cli.analysis.messages.message import Message, ToolCall
from langsmith_cli.analysis.trajectory.steps import ModelCall, ToolUse
from langsmith_cli.text.jsonio import as_text
from langsmith_cli.tree import Node


def attach_tool_messages(calls: Sequence[ModelCall], uses: Sequence[ToolUse], root: Node, state: list[Message]) -> None:
    """Give each tool call its tool message, from the first prompt after it or else the root's final `state`."""
    by_model_call: dict[ModelCall | None, list[ToolUse]] = {}
    for use in uses:
        if use.call and not use.is_retried:
            by_model_call.setdefault(use.asked_by, []).append(use)
    uses_by_scope: dict[Node | None, dict[str, list[ToolUse]]] = {}
    for call in calls:
        so_far = uses_by_scope.setdefault(call.scope, {})
        _match_tool_messages(so_far, call.history, (call.node, "inputs"))
        for use in by_model_call.get(call, ()):
            key = use.call.key if use.call else ""
            so_far.setdefault(key, []).append(use)
        _match_tool_messages(so_far, call.reply, (call.node, "outputs"))
    _match_tool_messages(uses_by_scope.get(None, {}), state, (root, "outputs"))


def _match_tool_messages(
    uses_by_key: dict[str, list[ToolUse]], messages: list[Message], location: tuple[Node, str]
) -> None:
    """Attach the tool messages among `messages` to their uses. Ids can repeat, so they are paired from the end."""
    results: dict[str | None, list[Message]] = {}
    for call, result in pair_calls_with_results(messages):
        key = call.key if call else result.call_key
        results.setdefault(key, []).append(result)
    for key, found in results.items():
        for use, result in zip(reversed(uses_by_key.get(key or "", ())), reversed(found), strict=False):
            if not use.tool_message:
                use.tool_message = result
                use.tool_message_location = location


def pair_calls_with_results(messages: Iterable[Message]) -> Iterator[tuple[ToolCall | None, Message]]:
    """Yield each tool message after its call, or after None if the call is not among the messages."""
    waiting: list[ToolCall] = []
    for message in messages:
        if message.tool_calls:
            waiting = list(message.tool_calls)
        elif message.role == "tool":
            call = next((one for one in waiting if message.call_key in (one.key, None)), None)
            if call:
                waiting.remove(call)
            yield call, message


def uses_from_tool_messages(messages: list[Message], start: int, location: tuple[Node, str]) -> Iterator[ToolUse]:
    """Yield a `ToolUse`, with no run, for each tool message from index `start` on."""
    wanted = set(messages[start:])
    if not wanted:
        return
    requests: dict[ToolCall | None, Message] = {call: message for message in messages for call in message.tool_calls}
    for call, result in pair_calls_with_results(messages):
        if result not in wanted:
            continue
        name = result.name or "(a tool)"
        if call:
            name = as_text(call.name)
        yield ToolUse(name, call, tool_message=result, tool_message_location=location, request=requests.get(call))
