"""Turn a selection of runs into queries to one server, and check locally what the server cannot."""

import heapq
from collections.abc import Collection, Iterator, Sequence
from datetime import datetime, timedelta
from itertools import chain
from typing import NamedTuple

from langsmith_cli.errors.api import ApiError, AuthenticationError
from langsmith_cli.filters.conditions import (
    FieldComparison,
    combine_filters,
    fields_used,
    format_condition,
    is_function_syntax,
)
from langsmith_cli.filters.evaluate import matches_condition
from langsmith_cli.filters.selection import Selection
from langsmith_cli.schemas.fields import PAYLOAD_FIELDS
from langsmith_cli.schemas.records import to_run
from langsmith_cli.schemas.run import Run, start_time_key
from langsmith_cli.schemas.times import UTC
from langsmith_cli.schemas.usage import USAGE_FIELDS
from langsmith_cli.sources.api.deployment import Deployment
from langsmith_cli.sources.api.filtering import ServerQuirks, has_typed_value, split_filters
from langsmith_cli.sources.api.protocol import PROJECTS_PER_QUERY, RunQuery, is_bad_request
from langsmith_cli.sources.api.reader import read_by_id
from langsmith_cli.sources.api.subtrees import SUBTREE_FIELDS, SubtreeUsageLoader
from langsmith_cli.sources.api.v2 import MAX_WINDOW
from langsmith_cli.sources.batching import batches, prefetch_first
from langsmith_cli.text.phrases import list_some, pluralize

HISTORY_LIMIT_NOTICE = f"The server refuses to look back more than {MAX_WINDOW.days} days, so older runs are left out."

_RUNS_PER_BATCH = 1000
_MIN_FILTERED_PAGE_SIZE = 100
_MAX_TRACE_DURATION = timedelta(days=1)
_DERIVED_FROM = {"latency": "end_time", "is_root": "parent_run_id"}


class ProjectRuns(NamedTuple):
    """The runs of some projects on one server."""

    server: Deployment
    project_ids: Sequence[str]
    named: Collection[str] = ()
    """The projects without which there is no answer. The others were matched by a pattern."""

    def select(self, selection: Selection, fields: Collection[str], expect: int | None) -> Iterator[Run]:
        """Yield the matching runs of all the projects, newest first, with at least `fields`.

        If the server rejects a number or boolean in a metadata filter, that condition is checked locally instead.
        """
        server = self.server
        quirks = ServerQuirks(server.has_v2(), server.refuses_typed_metadata)
        try:
            runs = prefetch_first(self._select(selection, fields, expect, quirks))
        except ApiError as error:
            if quirks.refuses_typed_metadata or not is_bad_request(error) or not _has_typed_metadata(selection):
                raise
            runs = prefetch_first(self._select(selection, fields, expect, quirks._replace(refuses_typed_metadata=True)))
            server.refuses_typed_metadata = True
        self.report_forbidden()
        yield from runs
        asked_for = None if selection.parent_selection else selection.since or selection.before
        if server.v2.rejects_old_windows and asked_for and asked_for < datetime.now(UTC) - MAX_WINDOW:
            server.transport.reporter.notice_once(HISTORY_LIMIT_NOTICE)

    def report_forbidden(self) -> None:
        """Warn of projects that the key may not read, or raise if one was named or none is left."""
        forbidden = [one for one in self.project_ids if one in self.server.access.forbidden]
        needed = forbidden if len(forbidden) == len(self.project_ids) else [o for o in forbidden if o in self.named]
        names = list_some(self.server.project_names.get(one) or one for one in needed or forbidden)
        if needed:
            raise AuthenticationError(
                f"Your key may not read the runs of {names}.",
                "The key itself works. Ask an admin of the workspace for access, or choose another project.",
            )
        if forbidden:
            left_out = pluralize(len(forbidden), "project")
            self.server.transport.reporter.notice_once(f"Left out {left_out} that your key may not read: {names}.")

    def _select(
        self, selection: Selection, fields: Collection[str], expect: int | None, quirks: ServerQuirks
    ) -> Iterator[Run]:
        selection, allowed = self._resolve_trace_filters(selection, quirks)
        text, local, is_narrow = split_filters(selection, quirks)
        # Where most runs may be dropped here, only those that are kept are worth their payloads.
        deferred_fields = set[str]() if is_narrow else set(fields).intersection(PAYLOAD_FIELDS)
        checked_fields = {_DERIVED_FROM.get(name, name) for name in fields_used(local)}
        first_fields = {*fields} - deferred_fields | checked_fields
        if allowed is not None:
            first_fields.add("trace_id")
        initial_fields = self._with_required_fields(first_fields)
        page_size = expect
        if expect and local:  # Some of each page will be filtered out here.
            page_size = max(expect, _MIN_FILTERED_PAGE_SIZE)

        trace_ids = selection.trace_ids
        of_root = combine_filters(selection.trace_filters)
        if len(trace_ids) > 1 and (not of_root or is_function_syntax(of_root)):
            of_root = combine_filters(
                [*selection.trace_filters, format_condition(FieldComparison("in", "id", trace_ids))]
            )

        def is_candidate(run: Run) -> bool:
            return selection.in_window(run) and (allowed is None or run.trace_id in allowed)

        def stream(project_ids: list[str]) -> Iterator[Run]:
            query = RunQuery(
                project_ids,
                trace_id=trace_ids[0] if len(trace_ids) == 1 else None,
                roots=selection.roots,
                filter=text,
                trace_filter=of_root,
                tree_filter=next(iter(selection.tree_filters), None),
                since=selection.since,
                until=selection.before,
                near=selection.parent_selection.since if selection.parent_selection and not selection.since else None,
            )
            expected_runs = page_size if is_narrow else expect and _RUNS_PER_BATCH
            pages = self.server.query(query, initial_fields, expected_runs)
            runs = filter(is_candidate, map(to_run, chain.from_iterable(pages)))
            if checked_fields.isdisjoint(USAGE_FIELDS):
                return self._with_subtree_usage(
                    (run for run in runs if matches_condition(local, run)), project_ids, initial_fields, expect
                )
            return (
                run
                for run in self._with_subtree_usage(runs, project_ids, initial_fields, page_size)
                if matches_condition(local, run)
            )

        runs = heapq.merge(
            *map(stream, batches(self.project_ids, PROJECTS_PER_QUERY)), key=start_time_key, reverse=True
        )
        if not deferred_fields:
            return runs
        size = min(expect or _RUNS_PER_BATCH, self.server.api.payloads_per_query)
        return (run for batch in batches(runs, size) for run in self.reread(batch, {*fields, *initial_fields}))

    def _resolve_trace_filters(self, selection: Selection, quirks: ServerQuirks) -> tuple[Selection, set[str] | None]:
        """Evaluate the trace and tree filters that the server cannot be sent.

        Return the selection without them, and the ids of the traces that pass them (None for all). A query takes only
        one filter on a trace's runs. Each that is left over takes a scan of its own.
        """
        since = selection.since
        before = selection.before
        around = Selection(trace_ids=selection.trace_ids, since=since and since - _MAX_TRACE_DURATION, before=before)
        around = around._replace(parent_selection=selection)
        of_root = tuple(text for text in selection.trace_filters if not quirks.affects(text))
        of_tree = tuple(text for text in selection.tree_filters if not quirks.affects(text))
        scans = [around._replace(tree_filters=(text,), roots=True) for text in of_tree[1:]]
        for text in filter(quirks.affects, selection.tree_filters):
            scans.append(around._replace(filters=(text,), before=before and before + _MAX_TRACE_DURATION))
        for text in filter(quirks.affects, selection.trace_filters):
            if selection.roots and all(map(is_function_syntax, (text, *selection.filters))):
                selection = selection._replace(filters=(*selection.filters, text))
            else:
                scans.append(around._replace(filters=(text,), roots=True))

        passed = [{run.trace_key for run in self._select(one, ["trace_id"], None, quirks)} for one in scans]
        passed += [set(selection.trace_ids)] if len(selection.trace_ids) > 1 else []
        allowed = passed[0].intersection(*passed[1:]) if passed else None
        return selection._replace(trace_filters=of_root, tree_filters=of_tree[:1]), allowed

    def reread(self, runs: Sequence[Run], fields: Collection[str]) -> Iterator[Run]:
        """Read the runs again by id, in the same order, with `fields`."""
        fields = self._with_required_fields(set(fields))
        project_ids = sorted({run.project_id for run in runs if run.project_id}) or self.project_ids
        return self._with_subtree_usage(
            read_by_id(self.server.api, project_ids, runs, fields), project_ids, fields, None
        )

    def _with_required_fields(self, fields: set[str]) -> set[str]:
        if len(self.project_ids) > 1:
            fields.add("project_id")
        return fields if fields.isdisjoint(USAGE_FIELDS) else fields | set(SUBTREE_FIELDS)

    def _with_subtree_usage(
        self, runs: Iterator[Run], project_ids: Sequence[str], fields: set[str], expect: int | None
    ) -> Iterator[Run]:
        if fields.isdisjoint(USAGE_FIELDS):
            yield from runs
            return
        subtrees = SubtreeUsageLoader(self.server, project_ids)
        for batch in batches(runs, min(expect or _RUNS_PER_BATCH, _RUNS_PER_BATCH)):
            subtrees.fill_in(batch)
            yield from batch


def _has_typed_metadata(selection: Selection) -> bool:
    condition = selection.options_condition()
    ours = [format_condition(condition)] if condition else []
    return any(map(has_typed_value, (*ours, *selection.filters, *selection.trace_filters, *selection.tree_filters)))
