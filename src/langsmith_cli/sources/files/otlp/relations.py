"""Correct runs made from spans (thread, status, run type), using the other spans of their trace."""

from collections.abc import Mapping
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


def relate_spans(runs: Mapping[str, Run], facts: Mapping[str, SpanFacts]) -> None:
    """Correct, in place, the runs that were made from spans, by what the spans around them say."""
    spans = sorted((runs[run_id] for run_id in facts), key=start_time_key)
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
