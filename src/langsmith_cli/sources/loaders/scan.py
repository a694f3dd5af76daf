"""Scan the newest traces of a project, for triage, cohort comparison and search.

Traces are read a batch at a time, so that memory does not grow with their payloads.
"""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from typing import TypeVar

from langsmith_cli.analysis.check.checker import Checker
from langsmith_cli.analysis.check.verdict import Verdict
from langsmith_cli.analysis.trace import search
from langsmith_cli.filters.conditions import Condition
from langsmith_cli.filters.selection import Selection
from langsmith_cli.hints import Hint, Option
from langsmith_cli.reporting import Reporter
from langsmith_cli.schemas.fields import FULL_RUN_FIELDS_WITH_EVENTS
from langsmith_cli.schemas.run import Run
from langsmith_cli.schemas.times import EPOCH
from langsmith_cli.schemas.usage import USAGE_FIELDS
from langsmith_cli.sources.base import Source
from langsmith_cli.sources.loaders.traces import (
    TRACES_PER_QUERY,
    build_traces,
    selection_for_traces,
    top_runs,
    trace_batches,
)
from langsmith_cli.sources.loaders.verdicts import check_traces
from langsmith_cli.text.jsonio import JsonObject
from langsmith_cli.text.patterns import UserPattern
from langsmith_cli.text.phrases import pluralize

Result = TypeVar("Result")

BATCH_CONCURRENCY = 3


class TraceScan:
    """One pass over the newest traces that hold a selected run. A `limit` of 0 is all."""

    def __init__(
        self,
        source: Source,
        selection: Selection,
        limit: int,
        reporter: Reporter,
        label: str = "",
        member_fields: Collection[str] = (),
    ) -> None:
        """`label` follows the count of traces in a notice, to tell one scan from another.

        `member_fields` are read with the one run by which each trace is found.
        """
        self._source = source
        self.selection = selection
        self._limit = limit
        self._reporter = reporter
        self._label = label
        self._member_fields = member_fields
        self._is_unfiltered = not (selection.roots or selection.filters or selection.options_condition())
        self.oldest: datetime | None = None
        self.traces_read = 0

    def baseline(self, span: timedelta | None) -> "TraceScan | None":
        """Return the scan of the `span` before this one, which must have been read, or None if there is no span.

        A window with no start begins at the oldest trace read.
        """
        start = self.selection.since or self.oldest
        if not span or not start:
            return None
        earlier = self.selection._replace(since=max(start - span, EPOCH), before=start, horizon=None)
        return TraceScan(self._source, earlier, self._limit, self._reporter, " of the baseline")

    def verdicts(self, checker: Checker, more_fields: Collection[str] = ()) -> Iterator[Verdict]:
        """Yield each trace's verdict. Every run in it has `more_fields`."""
        return self.map_batches(
            lambda members: check_traces(self._source, self.selection, members, checker, more_fields)
        )

    def hits(self, pattern: UserPattern, *, first: bool) -> Iterator[JsonObject]:
        """Yield the matches of `pattern`, trace by trace.

        A run type or a name in the selection narrows the search to those steps. Otherwise it covers the whole traces.
        """
        selection = self.selection
        steps = None if selection.roots else Selection(run_types=selection.run_types, names=selection.names)
        return self.map_batches(
            lambda members: self._search_batch(members, steps and steps.options_condition(), pattern, first)
        )

    def map_batches(self, read: Callable[[list[Run]], list[Result]], size: int = TRACES_PER_QUERY) -> Iterator[Result]:
        """Yield what `read` gives for each batch of traces. It gets one run of each, which may not be the root."""

        def read_batch(members: list[Run]) -> tuple[int, list[Result]]:
            return len(members), read(members)

        all_batches = trace_batches(self._source, self._one_run_per_trace(), size)
        for count, results in self._source.map(read_batch, all_batches, BATCH_CONCURRENCY):
            self.traces_read += count
            self._reporter.progress("Reading traces", self.traces_read, self._limit or None)
            yield from results

    def _one_run_per_trace(self) -> Iterator[Run]:
        """Yield one run of each trace, newest first, up to the limit."""
        seen: set[str] = set()
        for run in self._candidates():
            if run.trace_key in seen:
                continue
            if len(seen) == self._limit > 0:
                newest = pluralize(self._limit, "trace")
                self._reporter.notice(
                    Hint(f"Reading the newest {newest}{self._label}. ", Option("limit", 0), " reads them all.")
                )
                return
            seen.add(run.trace_key)
            self.oldest = min(filter(None, (self.oldest, run.start_time)), default=None)
            yield run

    def _candidates(self) -> Iterator[Run]:
        fields = ("trace_id", "parent_run_id", *self._member_fields)
        expect = self._limit + 1 if self._limit else None
        if self._is_unfiltered:
            return top_runs(self._source, self.selection, fields, expect)
        if self.selection.roots:
            return self._source.select(self.selection, fields, expect)
        return self._source.select(self.selection, (*fields, "dotted_order"))  # That tells when its trace began.

    def _search_batch(
        self, members: list[Run], only: Condition | None, pattern: UserPattern, first: bool
    ) -> list[JsonObject]:
        fields = set(FULL_RUN_FIELDS_WITH_EVENTS) - {*USAGE_FIELDS, "token_details", "feedback_stats"}
        hits: dict[str, list[JsonObject]] = {}

        def search_and_drop_payloads(run: Run) -> Run:
            hits[run.id] = [{"trace_id": run.trace_key, **hit} for hit in search.find_hits(pattern, run)]
            return replace(run, raw={})

        found: list[JsonObject] = []
        runs = self._source.select(selection_for_traces(self.selection, members, only), fields)
        for trace in build_traces(members, map(search_and_drop_payloads, runs)):
            if first:
                found += search.first_hits((node, hits[node.run.id]) for node in search.sort_by_start(trace.nodes))
            else:
                found += [hit for node in trace.nodes for hit in hits[node.run.id]]
        return found


def empty_baseline_notice(selection: Selection) -> str:
    """Say that the time before a selection holds no traces, and what to do."""
    if selection.since:
        hint = Hint("Give a longer ", Option("baseline"), ".")
    else:
        hint = Hint("Say where the window begins with ", Option("since"), " or ", Option("last"), ".")
    return Hint("The baseline holds no traces, so no change can be told. ", hint)
