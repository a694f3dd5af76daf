"""Reading a window, and the baseline before it, into a triage."""

from datetime import timedelta

from langsmith_cli.analysis.check.verdict import check
from langsmith_cli.analysis.project.triage import Triage
from langsmith_cli.filters.selection import Selection
from langsmith_cli.model.reporting import Reporter
from langsmith_cli.model.times import EPOCH
from langsmith_cli.sources.base import Source
from langsmith_cli.sources.plans.near_misses import no_runs
from langsmith_cli.sources.plans.sweep import Sweep


def fill_triage(
    triage: Triage, source: Source, selection: Selection, limit: int, span: timedelta | None, reporter: Reporter
) -> None:
    """The baseline is the `span` before the window. A window with no start begins at the oldest trace read."""
    sweep = Sweep(source, selection, limit, reporter)
    for story in sweep.stories():
        triage.add(check(story))
    for text in triage.notices() if triage.traces_read else [no_runs(source, selection)]:
        reporter.notice(text)
    if not span or not triage.traces_read:
        return
    baseline = Triage(triage.known)
    if edge := selection.since or sweep.oldest:
        earlier = selection._replace(since=max(edge - span, EPOCH), before=edge, horizon=None)
        for story in Sweep(source, earlier, limit, reporter, " of the baseline").stories():
            baseline.add(check(story))
    if baseline.traces_read:
        triage.compare_with(baseline)
    else:
        hint = "Give a longer --baseline." if selection.since else "Say where the window begins with --since or --last."
        reporter.notice(f"The baseline holds no traces, so no change can be told. {hint}")
