"""Traces, runs and threads for Python programs. Each function that takes an id also takes a link."""

import sys
import time
from collections.abc import Generator
from contextlib import contextmanager
from datetime import datetime
from typing import TYPE_CHECKING

from langsmith_cli.core.fields import run_document
from langsmith_cli.core.jsonio import Json, JsonObject
from langsmith_cli.core.times import UTC, parse_window
from langsmith_cli.errors import InputError
from langsmith_cli.filters.selection import EVERY_PROJECT, ProjectChoice, Selection, one_project
from langsmith_cli.reading import conversations
from langsmith_cli.reading.library import connect, reference_to, tree_result

if TYPE_CHECKING:
    from langsmith_cli.output.terminal import Terminal

__all__ = [
    "fetch_latest_trace",
    "fetch_recent_threads",
    "fetch_recent_traces",
    "fetch_run",
    "fetch_thread",
    "fetch_thread_with_metadata",
    "fetch_trace",
    "fetch_trace_tree",
    "fetch_trace_with_metadata",
]


def fetch_trace_tree(trace_id: str, *, base_url: str, api_key: str, max_runs: int | None = 1000) -> JsonObject:
    """The tree without payloads. Past `max_runs` it is `truncated`; the summary is always the whole trace's."""
    reference = reference_to(trace_id)
    return tree_result(connect(base_url, api_key).trace(reference), max_runs)


def fetch_run(run_id: str, *, base_url: str, api_key: str, include_events: bool = False) -> JsonObject:
    """One run, as `run --format json` prints it."""
    reference = reference_to(run_id)
    return run_document(connect(base_url, api_key).run(reference, events=include_events).run, events=include_events)


def fetch_trace(trace_id: str, *, base_url: str, api_key: str) -> list[JsonObject]:
    """A trace's messages."""
    return conversations.read_trace(connect(base_url, api_key), reference_to(trace_id), usage=False).messages


def fetch_trace_with_metadata(
    trace_id: str, *, base_url: str, api_key: str, include_feedback: bool = True
) -> JsonObject:
    """`{trace_id, messages, metadata, feedback}`."""
    source = connect(base_url, api_key)
    found = conversations.read_trace(source, reference_to(trace_id), usage=True)
    return conversations.trace_data(source, [found], metadata=True, feedback=include_feedback)[0]


def fetch_thread(thread_id: str, project_uuid: str, *, base_url: str, api_key: str) -> list[JsonObject]:
    """A thread's messages, oldest first."""
    found = fetch_thread_with_metadata(
        thread_id, project_uuid, base_url=base_url, api_key=api_key, include_feedback=False
    )
    return found["messages"]


def fetch_thread_with_metadata(
    thread_id: str, project_uuid: str, *, base_url: str, api_key: str, include_feedback: bool = True
) -> JsonObject:
    """`{thread_id, messages, metadata, feedback}`."""
    source = connect(base_url, api_key)
    thread_id, projects = conversations.locate_thread(source, str(thread_id), one_project(project_uuid), saved=False)
    return conversations.thread_data(source, projects, thread_id, feedback=include_feedback)


def fetch_latest_trace(
    api_key: str,
    base_url: str,
    project_uuid: str | None = None,
    last_n_minutes: int | None = None,
    since: str | None = None,
) -> list[JsonObject]:
    """The messages of the newest finished trace."""
    return fetch_recent_traces(api_key, base_url, 1, project_uuid, last_n_minutes, since, show_progress=False)[0][1]


def fetch_recent_traces(
    api_key: str,
    base_url: str,
    limit: int = 1,
    project_uuid: str | None = None,
    last_n_minutes: int | None = None,
    since: str | None = None,
    max_workers: int = 5,
    show_progress: bool = True,
    return_timing: bool = False,
    include_metadata: bool = False,
    include_feedback: bool = False,
) -> Json:
    """`[(trace_id, messages)]`, newest first; with either `include_`, a dictionary in place of the messages."""
    started, metadata = time.perf_counter(), include_metadata or include_feedback
    selection = _recent(one_project(project_uuid) if project_uuid else EVERY_PROJECT, limit, last_n_minutes, since)
    with _progress(show_progress) as reporter:
        source = connect(base_url, api_key, reporter)
        found = conversations.recent_traces(source, selection, limit, metadata=metadata, at_once=max_workers)
        data = conversations.trace_data(source, found, metadata=metadata, feedback=include_feedback)
    pairs, seconds = [(one.id, item) for one, item in zip(found, data, strict=True)], time.perf_counter() - started
    timing = {"total_duration": seconds, "fetch_duration": seconds, "avg_per_trace": seconds / len(pairs)}
    return (pairs, timing) if return_timing else pairs


def fetch_recent_threads(
    project_uuid: str,
    base_url: str,
    api_key: str,
    limit: int = 10,
    last_n_minutes: int | None = None,
    since: str | None = None,
    max_workers: int = 5,
    show_progress: bool = True,
) -> list[tuple[str, list[JsonObject]]]:
    """`[(thread_id, messages)]`, the thread with the newest turn first."""
    selection = _recent(one_project(project_uuid), limit, last_n_minutes, since)
    with _progress(show_progress) as reporter:
        found = conversations.recent_threads(connect(base_url, api_key, reporter), selection, limit, max_workers)
    return [(one.id, one.messages) for one in found]


def _recent(projects: ProjectChoice, limit: int, minutes: int | None, since: str | None) -> Selection:
    if limit < 1:
        raise InputError("limit must be at least 1.")
    window = (since, None, None) if minutes is None else (None, None, f"{minutes}m")
    return Selection(projects, since=parse_window(*window, datetime.now(UTC))[0])


@contextmanager
def _progress(wanted: bool) -> Generator["Terminal | None"]:
    if not (wanted and sys.stderr.isatty()):
        yield None
        return
    from langsmith_cli.output.terminal import Terminal

    terminal = Terminal()
    try:
        yield terminal
    finally:
        terminal.clear_progress()
