"""Add up the subtree usage of queried runs, for servers that do not do so themselves."""

from collections.abc import Sequence
from datetime import timedelta
from itertools import chain

from langsmith_cli.filters.conditions import FieldComparison, format_condition
from langsmith_cli.schemas.records import to_run
from langsmith_cli.schemas.run import Run
from langsmith_cli.schemas.usage import UNKNOWN_USAGE, USAGE_FIELDS, excludes_children
from langsmith_cli.sources.api.deployment import Deployment
from langsmith_cli.sources.api.protocol import IDS_PER_QUERY, RunQuery
from langsmith_cli.sources.batching import batches, map_concurrently
from langsmith_cli.tree import resolve_hierarchy

SUBTREE_FIELDS = (*USAGE_FIELDS, "trace_id", "parent_run_id", "run_type", "end_time")
_PROBED_RUNS = 100
_TIME_MARGIN = timedelta(hours=1)


class SubtreeUsageLoader:
    """A loader of the subtree usage that a server has left out of its query results.

    A run without tokens either has none below it, or its server left them out. One probe tells which.
    """

    def __init__(self, server: Deployment, project_ids: Sequence[str]) -> None:
        self._server = server
        self._project_ids = project_ids
        self._server_adds_up: bool | None = None

    def fill_in(self, runs: Sequence[Run]) -> None:
        """Set each run's usage to its subtree's, in place, unless the server has done so.

        A server counts inherited usage, so a trace in which the metadata hints at some is added up here too.
        """
        if self._server_adds_up is None and any(not run.usage.total_tokens for run in runs):
            self._server_adds_up = self._probe(runs)
        doubtful = {run.trace_id for run in runs if run.may_inherit_usage}
        if self._server_adds_up is not False:
            runs = [run for run in runs if run.trace_id in doubtful]
        by_trace: dict[str, list[Run]] = {}
        for run in runs:
            by_trace.setdefault(run.trace_key, []).append(run)
        for _ in map_concurrently(self._add_up, batches(by_trace.values(), IDS_PER_QUERY), concurrency=4):
            pass

    def _probe(self, runs: Sequence[Run]) -> bool:
        """Return whether parents' usage includes their children's.

        It is judged by the runs that began last before these ended.
        """
        moments = (run.end_time or run.start_time for run in runs)
        latest = max(filter(None, moments), default=None)
        since = min((run.start_time for run in runs if run.start_time), default=None)
        query = RunQuery(self._project_ids, since=since and since - _TIME_MARGIN, until=latest)
        page = next(filter(None, self._server.query(query, SUBTREE_FIELDS, _PROBED_RUNS)), ())
        known = {run.id: run for run in chain(runs, map(to_run, page))}
        verdicts: list[bool] = []
        for run in known.values():
            parent = known.get(run.parent_run_id or "")
            if run.usage is not UNKNOWN_USAGE and parent and parent.end_time:
                verdicts.append(not excludes_children(parent.usage, run.usage))
        if verdicts:
            return all(verdicts)
        return not self._server.has_v2() or any(run.run_type == "chain" and run.usage.total_tokens for run in runs)

    def _add_up(self, traces: list[list[Run]]) -> None:
        runs = list(chain.from_iterable(traces))
        starts = [run.start_time for run in runs if run.start_time]
        ends = [r.end_time for r in runs if r.end_time]
        query = RunQuery(
            self._project_ids,
            trace_filter=format_condition(FieldComparison("in", "id", [trace[0].trace_key for trace in traces])),
            since=min(starts) - _TIME_MARGIN if starts else None,
            until=max(ends) + _TIME_MARGIN if len(ends) == len(runs) else None,
        )
        fields = (*SUBTREE_FIELDS, "metadata") if any(run.may_inherit_usage for run in runs) else SUBTREE_FIELDS
        whole = {row["id"]: to_run(row) for page in self._server.query(query, fields) for row in page}
        resolve_hierarchy(whole.values())
        for run in runs:
            run.usage = whole.get(run.id, run).usage
