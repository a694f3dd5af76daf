"""Read a window of traces, and the baseline before it, into a triage."""

from datetime import datetime, timedelta

from langsmith_cli.analysis.check.checker import Checker
from langsmith_cli.analysis.project.triage import Triage
from langsmith_cli.filters.selection import Selection
from langsmith_cli.reporting import Reporter
from langsmith_cli.schemas.times import UTC
from langsmith_cli.sources.base import Source
from langsmith_cli.sources.loaders.scan import TraceScan, empty_baseline_notice
from langsmith_cli.sources.loaders.suggestions import no_runs_notice
from langsmith_cli.text.phrases import pluralize


def fill_triage(
    triage: Triage,
    source: Source,
    selection: Selection,
    limit: int,
    span: timedelta | None,
    checker: Checker,
    reporter: Reporter,
) -> None:
    """Check the selected traces into `triage`, and compare it with a baseline if `span` is given.

    The baseline is the `span` before the window.
    """
    window = TraceScan(source, selection, limit, reporter)
    for verdict in window.verdicts(checker):
        triage.add(verdict)
    if not triage.traces_read:
        reporter.notice(no_runs_notice(source, selection))
        return
    if triage.partly_checked:
        traces = pluralize(triage.partly_checked, "trace")
        reporter.notice(f"Not checked in full: {traces}, where payloads are hidden or were not saved.")

    baseline = Triage()
    earlier = window.baseline(span)
    for verdict in earlier.verdicts(checker) if earlier else ():
        baseline.add(verdict)
    for text in checker.notices():
        reporter.notice(text)
    if baseline.traces_read:
        # Saved runs were last up to date when the newest of them was written.
        now = datetime.now(UTC) if source.is_remote else None
        triage.compare_with(baseline, now)
    elif span:
        reporter.notice(empty_baseline_notice(selection))
