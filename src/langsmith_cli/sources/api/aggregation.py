"""Aggregate runs read from the API, with a notice if there is a faster way or if costs are partial."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

from langsmith_cli.analysis.project.aggregation import aggregate_metrics
from langsmith_cli.analysis.project.grouping import GroupField
from langsmith_cli.analysis.project.metrics import COST_METRICS, GroupedMetrics
from langsmith_cli.filters.conditions import format_condition, is_one_of
from langsmith_cli.filters.selection import Selection
from langsmith_cli.hints import Hint, Option
from langsmith_cli.schemas.records import to_run
from langsmith_cli.schemas.run import MODEL_RUN_TYPES, Run
from langsmith_cli.sources.api.protocol import PROJECTS_PER_QUERY, RunQuery
from langsmith_cli.sources.api.queries import ProjectRuns
from langsmith_cli.sources.api.totals import unsupported_query_error

_LONG_SCAN_RUNS = 20_000
_LONG_SCAN_NOTICE = Hint(
    "This is a long scan. With ", Option("on-server"), ", LangSmith works out the totals without sending the runs."
)
_PRICE_CHECK_RUNS = 1000


def aggregate_runs(
    scope: ProjectRuns, selection: Selection, runs: Iterator[Run], groups: Sequence[GroupField], metrics: Sequence[str]
) -> GroupedMetrics:
    """Compute the metrics for each group of the runs, and warn of a long scan or of model calls with no price."""
    tell = scope.server.transport.reporter.notice_once
    newest = list(islice(runs, _PRICE_CHECK_RUNS))

    def runs_with_notice() -> Iterator[Run]:
        for count, run in enumerate(chain(newest, runs), 1):
            if count == _LONG_SCAN_RUNS and not unsupported_query_error(selection, groups, ()):
                tell(_LONG_SCAN_NOTICE)
            yield run

    analysis = aggregate_metrics(runs_with_notice(), groups, metrics)
    has_unpriced_tokens = any(stats.unpriced_tokens for stats in analysis.groups.values())
    if (
        any(name in COST_METRICS for name in metrics)
        and not has_unpriced_tokens
        and _contain_unpriced_calls(scope, newest)
    ):
        tell("The costs are partial: some model calls below these runs have no price.")
    return analysis


def _contain_unpriced_calls(scope: ProjectRuns, runs: Iterable[Run]) -> bool:
    """Return whether a model call below one of the runs has tokens but no cost.

    A parent's cost does not say what it lacks, so one page of the newest model calls is read.
    """
    parents = {run.id: run for run in runs if run.usage.total_cost and run.run_type not in MODEL_RUN_TYPES}
    if not parents:
        return False
    starts = [run.start_time for run in parents.values() if run.start_time]
    ends = list(filter(None, (run.end_time or run.start_time for run in parents.values())))
    query = RunQuery(
        sorted({run.project_id or scope.project_ids[0] for run in parents.values()})[:PROJECTS_PER_QUERY],
        filter=format_condition(is_one_of("run_type", MODEL_RUN_TYPES)),
        since=min(starts, default=None),
        until=max(ends, default=None),
    )
    pages = scope.server.query(query, ("run_type", "parent_run_id", "total_tokens", "total_cost"), _PRICE_CHECK_RUNS)
    calls = map(to_run, next(pages, ()))
    return any(
        call.usage.total_tokens and not call.usage.total_cost and not parents.keys().isdisjoint(call.lineage)
        for call in calls
    )
