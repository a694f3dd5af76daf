"""Fill in the tool results that a conversation lacks, from the tools' runs."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from langsmith_cli.analysis.messages.message import Message, ToolCall
from langsmith_cli.analysis.trajectory.tool_runs import is_run_of, result_message
from langsmith_cli.schemas.run import Run

ToolRunReader = Callable[[set[str]], Sequence[Run]]
"""Returns the runs of the tools with these names, with their payloads, in order."""

_MAX_PARALLEL_CALLS = 50


def add_missing_results(
    messages: list[Message], read_tools: ToolRunReader, keep: Sequence[Message] | None = None
) -> list[Message]:
    """Return the messages with a result for each unanswered tool call, taken from the tool's run.

    With `keep`, any other call that nothing answered is dropped: it was an auxiliary call's way to get structured
    output.
    """
    messages = _deduplicate_calls(messages)
    waiting = _unanswered_calls(messages)
    runs: dict[str | None, list[Run]] = {}
    tool_runs = read_tools({str(call.name) for call in waiting}) if waiting else ()
    for run in tool_runs:
        runs.setdefault(run.name, []).append(run)
    results = _pair_with_runs(waiting, runs)
    complete: list[Message] = []
    for message in messages:
        is_unanswered = bool(message.tool_calls) and all(
            call in waiting and call not in results for call in message.tool_calls
        )
        if not is_unanswered or keep is None or message in keep:
            complete.append(message)
            found = (result_message(results[call], call) for call in message.tool_calls if call in results)
            complete += filter(None, found)
    return complete


def _pair_with_runs(calls: Iterable[ToolCall], runs: dict[str | None, list[Run]]) -> dict[ToolCall, Run]:
    """Pair tool calls with runs from the end, since an earlier run of the same tool has most likely been answered."""
    pairs: dict[ToolCall, Run] = {}
    for call in reversed(list(calls)):
        candidates = runs.get(str(call.name), [])
        nearest = reversed(range(max(len(candidates) - _MAX_PARALLEL_CALLS, 0), len(candidates)))
        if candidates:
            pairs[call] = candidates.pop(next((at for at in nearest if is_run_of(candidates[at], call)), -1))
    return pairs


def _unanswered_calls(messages: list[Message]) -> dict[ToolCall, None]:
    """Return the tool calls that have no tool message, as an ordered set."""
    waiting: dict[ToolCall, None] = {}
    by_key: dict[str | None, list[ToolCall]] = {}
    for message in messages:
        for call in message.tool_calls:
            waiting[call] = None
            by_key.setdefault(call.key, []).append(call)
        if message.role == "tool" and by_key.get(message.call_key):
            del waiting[by_key[message.call_key].pop()]
        elif message.role == "tool" and waiting and not message.call_key:
            by_key[next(reversed(waiting)).key].pop()
            waiting.popitem()
    return waiting


def _deduplicate_calls(messages: list[Message]) -> list[Message]:
    """Return the messages without repeated tool calls.

    Parallel calls may be one message in a reply, and several in the next prompt.
    """
    waiting: set[str | None] = set()
    kept: list[Message] = []
    for message in messages:
        fresh = [call for call in message.tool_calls if not call.id or call.id not in waiting]
        if fresh or not message.tool_calls:
            if fresh == message.tool_calls:
                kept.append(message)
            else:
                kept.append(replace(message, tool_calls=fresh))
        waiting.update(call.id for call in fresh)
        waiting.discard(message.tool_call_id)
    return kept
