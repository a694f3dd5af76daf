"""Correct runs made from spans (parent, thread, status, run type), using the other spans of their trace."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from langsmith_cli.schemas.run import THREAD_KEYS, Run, start_time_key

SPAN_FACTS = "span_facts"
"""The key under which a span's record brings its `SpanFacts` to the index."""

_MAX_DEPTH_BELOW_TOOL = 100


class SpanFacts(NamedTuple):
    """What the index needs to know of a span, beyond its run without payloads."""

    has_outputs: bool
    has_unreadable_reply: bool
    is_refused_request: bool
    """It is an HTTP client's request that got a 4xx."""
    is_entry_point: bool
    """Its parent is marked as remote, or it is a server's or a consumer's span."""
    span_id: str | None
    trace_id: str | None
    """OpenTelemetry's own ids. The run has others if LangSmith's attributes give them."""


def relate_spans(runs: Mapping[str, Run], facts: Mapping[str, SpanFacts]) -> None:
    """Correct, in place, the runs that were made from spans, by what the spans around them say."""
    spans = sorted((runs[run_id] for run_id in facts), key=start_time_key)
    _follow_given_ids(spans, facts)
    _promote_top_spans(runs, spans, facts)
    roots = {run.trace_id: run for run in spans if run.is_root}
    for run in spans:
        # A thread is found by its roots, and the root is often a web server's span, which knows of no conversation.
        root = roots.get(run.trace_id)
        if root and run.thread_id and not root.thread_id:
            root.metadata = root.metadata | {key: run.metadata[key] for key in THREAD_KEYS if key in run.metadata}
        if facts[run.id].is_refused_request and run.failed and _is_inside_working_tool(run, runs):
            run.status = "success"
            run.error = None
        if run.run_type == "llm" and facts[run.id].has_outputs:
            _demote_empty_wrappers(run, runs, facts)


def _follow_given_ids(spans: Sequence[Run], facts: Mapping[str, SpanFacts]) -> None:
    """Keep spans with their parent and in their trace, where only that was given one of LangSmith's ids."""
    renamed: dict[str | None, str] = {facts[run.id].span_id: run.id for run in spans if facts[run.id].span_id != run.id}
    moved = {facts[run.id].trace_id: run.trace_id for run in spans if facts[run.id].trace_id != run.trace_id}
    if not renamed and not moved:
        return
    by_id = {run.id: run for run in spans}
    for run in spans:
        run.parent_run_id = renamed.get(run.parent_run_id, run.parent_run_id)
        if run.trace_id != facts[run.id].trace_id:
            continue
        # One trace of OpenTelemetry's may hold several of LangSmith's. A parent began earlier, and is settled.
        parent = by_id.get(run.parent_run_id or "")
        run.trace_id = parent.trace_id if parent else moved.get(run.trace_id, run.trace_id)


def _promote_top_spans(runs: Mapping[str, Run], spans: Sequence[Run], facts: Mapping[str, SpanFacts]) -> None:
    """Make a trace's only top span its root, if its parent is in another service."""
    tops: dict[str | None, list[Run]] = {run.trace_id: [] for run in spans}
    for run in runs.values() if spans else ():
        if run.trace_id in tops and run.parent_run_id not in runs:
            tops[run.trace_id].append(run)
    for top, *others in filter(None, tops.values()):
        if not others and top.id in facts and (facts[top.id].is_entry_point or top.run_type == "chain"):
            top.parent_run_id = None


def _is_inside_working_tool(run: Run, runs: Mapping[str, Run]) -> bool:
    for _ in range(_MAX_DEPTH_BELOW_TOOL):  # Parents may form a cycle.
        parent = runs.get(run.parent_run_id or "")
        if not parent or parent.failed:
            return False
        if parent.run_type == "tool":
            return True
        run = parent
    return False


def _demote_empty_wrappers(call: Run, runs: Mapping[str, Run], facts: Mapping[str, SpanFacts]) -> None:
    """Turn the model calls around this one into chains, if they recorded no reply.

    A framework and the provider's client may each write a span for one call, and only one of them its content.
    """
    parent = runs.get(call.parent_run_id or "")
    while parent and parent.run_type == "llm" and parent.id in facts and not facts[parent.id].has_outputs:
        parent.run_type = "chain"
        parent.model = None
        parent = runs.get(parent.parent_run_id or "")
