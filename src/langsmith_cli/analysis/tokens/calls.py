"""A trace's model calls, each with its prompt, its recorded tokens, and the agent's call before it."""

import re
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

from langsmith_cli.analysis.messages.parsing import output_messages
from langsmith_cli.analysis.tokens.prompts import Prompt, PromptReader
from langsmith_cli.analysis.trajectory.steps import models_and_tools
from langsmith_cli.schemas.reported_usage import cache_writes, read_usage
from langsmith_cli.schemas.run import Run
from langsmith_cli.text.jsonio import as_text
from langsmith_cli.tree import Node, Trace

_MIN_SHARED_WORDS = 0.6
"""Of two system prompts, for them to be one agent's."""
_MAX_AGENTS_AT_A_PLACE = 20


@dataclass(eq=False)
class PromptedCall:
    """One model call. A count is None if it was not recorded."""

    node: Node
    prompt: Prompt
    tokens: float | None
    """Of its prompt, with those that were cached."""
    cache_read: float | None
    cache_written: int | None
    place: Hashable
    """Its model, and the names of the steps around it. Calls at different places are different agents'."""
    called_tools: list[str]
    previous: "PromptedCall | None" = None


def prompted_calls(trace: Trace, payloads: Mapping[str, Run]) -> list[PromptedCall]:
    """Return the trace's model calls in order. `payloads` has their runs with inputs and outputs, by id."""
    reader = PromptReader()
    calls: dict[Node, PromptedCall] = {}
    latest: dict[Hashable, list[PromptedCall]] = {}
    for node, scope in models_and_tools(trace):
        if node.run.run_type != "llm":
            continue
        run = payloads.get(node.run.id, node.run)
        prompt = reader.read(run)
        reply = output_messages(run.outputs, model_call=True)
        reader.note_calls(reply)
        call = PromptedCall(
            node=node,
            prompt=prompt,
            tokens=node.usage.prompt_tokens,
            cache_read=_cache_read(node, run),
            cache_written=cache_writes(run.raw, run.metadata),
            place=_place_of(node),
            called_tools=[as_text(one.name) for message in reply for one in message.tool_calls],
        )
        calls[node] = call
        _leave_out_of_outer_call(call, scope, calls)
        if prompt.messages and not run.failed:
            call.previous = replace_same_agent(latest.setdefault((scope, call.place), []), call)
    return list(calls.values())


def _cache_read(node: Node, with_payloads: Run) -> float | None:
    if node.usage.cached_tokens is not None:
        return node.usage.cached_tokens
    # An export, or a server that keeps no details of tokens, has the provider's count only in the reply.
    return read_usage(with_payloads.raw, with_payloads.metadata, "llm").usage.cached_tokens


def _place_of(node: Node) -> Hashable:
    # A framework may number its steps, as in "Step 2".
    names = tuple(re.sub(r"\d+", "", step.run.name or "") for step in node.path())
    metadata = node.run.metadata
    return node.run.model, names, as_text(metadata.get("lc_agent_name") or metadata.get("agent_name"))


def _leave_out_of_outer_call(call: PromptedCall, scope: Node | None, calls: Mapping[Node, PromptedCall]) -> None:
    """Take a subagent's tokens off the model call above it. Some tracers put tools below the call that asked."""
    above = [calls[node] for node in scope.path() if node in calls] if scope else []
    if not above:
        return
    outer = above[-1]
    if outer.tokens and call.node.usage.prompt_tokens:
        outer.tokens -= call.node.usage.prompt_tokens
    if outer.cache_read and call.node.usage.cached_tokens:
        outer.cache_read -= call.node.usage.cached_tokens


def replace_same_agent(latest: list[PromptedCall], call: PromptedCall) -> PromptedCall | None:
    """Put a call among the latest ones of each agent at one place, and return the one that it replaces, if any."""
    instructions = call.prompt.instructions
    same = next((one for one in reversed(latest) if one.prompt.instructions == instructions), None)
    same = same or next((one for one in reversed(latest) if _are_alike(one.prompt.instructions, instructions)), None)
    if same:
        latest.remove(same)
    latest.append(call)
    del latest[:-_MAX_AGENTS_AT_A_PLACE]
    return same


def _are_alike(first: Sequence[str], second: Sequence[str]) -> bool:
    """Return whether two system prompts are one with some values changed, such as the time, or with a part added."""
    ours = set(re.sub(r"\d+", "0", " ".join(first)).split())
    theirs = set(re.sub(r"\d+", "0", " ".join(second)).split())
    return len(ours & theirs) >= _MIN_SHARED_WORDS * max(len(ours), len(theirs))
