"""Listing and sampling the runs of whole projects, with what a reader should know about them."""

from collections.abc import Iterator, Sequence
from itertools import islice

from langsmith_cli.analysis.project.grouping import mixed_population
from langsmith_cli.analysis.project.sampling import SamplePlan
from langsmith_cli.filters.selection import Selection
from langsmith_cli.model.reporting import Reporter
from langsmith_cli.model.run import Run
from langsmith_cli.sources.base import Source
from langsmith_cli.text.wording import counted

_MOST_REMEMBERED = 1000


def newest_runs(
    source: Source, selection: Selection, fields: Sequence[str], limit: int, reporter: Reporter, *, tell_of_limit: bool
) -> Iterator[Run]:
    """A `limit` of 0 is all."""
    wanted = {*fields, "trace_id", "project_id", *(() if selection.roots else ("parent_run_id",))}
    newest: list[Run] = []
    count = roots = 0
    for run in islice(source.select(selection, wanted, limit or None), limit or None):
        count += 1
        roots += run.is_root
        if count <= _MOST_REMEMBERED:
            newest.append(run)
        yield run
    source.remember(newest)
    for text in mixed_population(roots, count) if count else [no_runs(selection)]:
        reporter.notice(text)
    if tell_of_limit and count == limit:
        reporter.notice(f"These are the newest {limit}. A limit of 0 lists them all.")


def sampled_runs(
    source: Source, selection: Selection, plan: SamplePlan, fields: Sequence[str], reporter: Reporter
) -> Iterator[tuple[str, Run]]:
    """Each run that was drawn, with the name of its stratum."""
    draw = source.draw(selection, plan)
    if not plan.values:
        draw.census.require_some()
    strata = draw.strata()
    for text in draw.census.notices() if strata else [no_runs(selection)]:
        reporter.notice(text)
    for name, runs in strata.items():
        if len(runs) < plan.size:
            reporter.notice(f"Stratum {name} has {'only ' + counted(len(runs), 'run') if runs else 'no runs'}.")
    chosen = [(name, run) for name, runs in strata.items() for run in runs]
    whole = source.reread(selection, [run for _, run in chosen], {*fields, "trace_id", "project_id"})
    fetched: list[Run] = []
    for done, ((name, _), run) in enumerate(zip(chosen, whole, strict=True), 1):
        reporter.progress("Fetching the sample", done, len(chosen))
        if done <= _MOST_REMEMBERED:
            fetched.append(run)
        yield name, run
    source.remember(fetched)


def no_runs(selection: Selection) -> str:
    hint = " A trace's id is that of its root; `tree` takes any run's." if selection.trace_ids else ""
    return f"No runs match.{hint}"
