"""Suggest values from the newest runs when a query matches nothing, or names a grouping without its prefix."""

import difflib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice

from langsmith_cli.analysis.project.grouping import groupable_fields
from langsmith_cli.errors import LangSmithFetchError
from langsmith_cli.filters.selection import Selection
from langsmith_cli.hints import CommandName, Hint, Option, join_hints, shell_quote
from langsmith_cli.schemas.metadata import metadata_value
from langsmith_cli.schemas.run import Run
from langsmith_cli.sources.base import Source
from langsmith_cli.text.jsonio import as_text
from langsmith_cli.text.phrases import list_some

_MAX_LOCAL_RUNS = 1000
_MAX_REMOTE_RUNS = 100
_MAX_SUGGESTIONS = 5


def no_runs_notice(source: Source, selection: Selection) -> str:
    """Return the notice that no runs match, with the closest values that the newest runs do have."""
    hints: list[str] = []
    if selection.trace_ids:
        hints.append(Hint("A trace's id is that of its root; ", CommandName("tree"), " takes any run's."))
    if selection.run_types or selection.names or selection.tags or selection.metadata:
        hints += _suggest_for_filters(selection, _newest_runs(source, selection))
    return join_hints(" ", ["No runs match.", *hints])


def resolve_grouping(source: Source, selection: Selection, name: str) -> str | None:
    """Return `tag:NAME`, `metadata:NAME` or `feedback:NAME` if the runs have just one of them, or else None."""
    fields = {field for run in _newest_runs(source, selection) for field in groupable_fields(run)}
    matches = [field for field in fields if field.partition(":")[2] == name]
    return matches[0] if len(matches) == 1 else None


def _newest_runs(source: Source, selection: Selection) -> list[Run]:
    """Return the newest runs of the selection's projects and time window, whatever its other filters.

    The list is empty if they cannot be read, since a hint is not worth a failure.
    """
    unfiltered = Selection(selection.projects, roots=selection.roots, since=selection.since, before=selection.before)
    limit = _MAX_REMOTE_RUNS if source.is_remote else _MAX_LOCAL_RUNS
    with suppress(LangSmithFetchError):
        return list(
            islice(source.select(unfiltered, ("name", "run_type", "tags", "metadata", "feedback_stats"), limit), limit)
        )
    return []


def _suggest_for_filters(selection: Selection, runs: Sequence[Run]) -> Iterator[str]:
    for run_type in selection.run_types:
        yield from _suggest_for_option(Option("run-type"), run_type, (run.run_type for run in runs))
    for name in selection.names:
        yield from _suggest_for_option(Option("name"), name, (run.name for run in runs))
    for tag in selection.tags:
        yield from _suggest_for_option(Option("tag"), tag, (one for run in runs for one in run.tags))
    for key, value in selection.metadata:
        found = (metadata_value(run.metadata, key) for run in runs)
        values = [value for value in found if value is not None]
        under_other_keys = (f"{name}={as_text(found)}" for run in runs for name, found in run.metadata.items())
        pairs = [f"{key}={as_text(found)}" for found in values] or under_other_keys
        yield from _suggest_for_option(Option("metadata"), f"{key}={value}", pairs)


def _suggest_for_option(option: Option, requested: str, available: Iterable[str | None]) -> Iterator[str]:
    by_lowercase = {text.lower(): text for text in sorted(set(filter(None, available))) if len(text) <= 80}
    if by_lowercase and requested not in by_lowercase.values():
        nearest = (
            difflib.get_close_matches(requested.lower(), by_lowercase, _MAX_SUGGESTIONS, cutoff=0.5) or by_lowercase
        )
        quoted = (shell_quote(by_lowercase[one]) for one in nearest)
        yield Hint("For ", option, f", the newest runs have {list_some(quoted, _MAX_SUGGESTIONS)}.")
