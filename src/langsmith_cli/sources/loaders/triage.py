"""Read a window of traces, and the baseline before it, into a triage."""

from datetime import timedelta

from langsmith_cli.analysis.check.checker import Checker
from langsmith_cli.analysis.project.triage import Triage
from langsmith_cli.filters.selection import Selection
from langsmith_cli.hints import Hint, Option
from langsmith_cli.reporting import Reporter
from langsmith_cli.schemas.times import EPOCH
from langsmith_cli.sources.base import Source
from langsmith_cli.sources.loaders.scan import TraceScan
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

    The baseline is the `span` before the window. A window with no start begins at the oldest trace read.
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
    window_start = selection.since or window.oldest
    if span and window_start:
        earlier = selection._replace(since=max(window_start - span, EPOCH), before=window_start, horizon=None)
        for verdict in TraceScan(source, earlier, limit, reporter, " of the baseline").verdicts(checker):
            baseline.add(verdict)
    for text in checker.notices():
        reporter.notice(text)
    if baseline.traces_read:
        triage.compare_with(baseline)
    elif span:
        if selection.since:
            hint = Hint("Give a longer ", Option("baseline"), ".")
        else:
            hint = Hint("Say where the window begins with ", Option("since"), " or ", Option("last"), ".")
        reporter.notice(Hint("The baseline holds no traces, so no change can be told. ", hint))
