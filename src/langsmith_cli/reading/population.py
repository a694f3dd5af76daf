"""Questions about the runs of whole projects."""

import secrets
from collections.abc import Iterator, Sequence
from itertools import islice

from langsmith_cli.analysis.grouping import GroupField, mixed_population
from langsmith_cli.analysis.metrics import Analysis
from langsmith_cli.analysis.sampling import SamplePlan
from langsmith_cli.core.fields import RECORD_FIELDS, pick
from langsmith_cli.core.jsonio import JsonObject
from langsmith_cli.core.model import Project, Run
from langsmith_cli.core.wording import counted
from langsmith_cli.errors import InputError
from langsmith_cli.filters.selection import ProjectChoice, Selection
from langsmith_cli.reading.session import Session

SAMPLE_FIELDS = ("name", "inputs", "outputs", *(name for name in RECORD_FIELDS if name not in ("id", "name")))

_MOST_REMEMBERED = 1000


def new_seed() -> int:
    return secrets.randbelow(1_000_000)


def list_projects(session: Session, saved: str | None, choice: ProjectChoice) -> list[Project]:
    projects = session.source(saved).projects()
    if not projects:
        session.reporter.notice("These runs do not say which project they are from." if saved else "No projects.")
    return choice.matching(projects) if choice.has_patterns else projects


def list_runs(
    session: Session, saved: str | None, selection: Selection, fields: Sequence[str], limit: int, *, tell_of_limit: bool
) -> Iterator[Run]:
    """The newest `limit` runs, or with 0 all of them."""
    source, newest = session.source(saved), list[Run]()
    wanted = {*fields, "trace_id", "project_id", *(() if selection.roots else ("parent_run_id",))}
    count = roots = 0
    for run in islice(source.select(selection, wanted, limit or None), limit or None):
        count, roots = count + 1, roots + (run.parent_run_id is None)
        if count <= _MOST_REMEMBERED:
            newest.append(run)
        yield run
    source.remember(newest)
    for text in mixed_population(roots, count) if count else [_no_runs(selection)]:
        session.reporter.notice(text)
    if tell_of_limit and count == limit:
        session.reporter.notice(f"These are the newest {limit}. A limit of 0 lists them all.")


def analyze_runs(
    session: Session, saved: str | None, selection: Selection, groups: Sequence[GroupField], metrics: Sequence[str]
) -> tuple[Analysis, list[JsonObject]]:
    """The analysis, and a row for each of its groups."""
    analysis = session.source(saved).analyze(selection, groups, metrics)
    analysis.census.require_some()
    for text in analysis.census.notices() if analysis.census.read else [_no_runs(selection)]:
        session.reporter.notice(text)
    return analysis, [row | {"group": session.mask(row["group"])} for row in analysis.rows()]


def sample_runs(
    session: Session, saved: str | None, selection: Selection, plan: SamplePlan, fields: Sequence[str]
) -> Iterator[JsonObject]:
    if plan.values and len(plan.fields) > 1:
        raise InputError("Values name the strata of one field.", "Stratify by one field, or leave the values out.")
    source, notice = session.source(saved), session.reporter.notice
    draw = source.draw(selection, plan)
    if not plan.values:
        draw.census.require_some()
    strata = draw.strata()
    for text in draw.census.notices() if strata else [_no_runs(selection)]:
        notice(text)
    for name, runs in strata.items():
        if len(runs) < plan.size:
            notice(f"Stratum {name} has {'only ' + counted(len(runs), 'run') if runs else 'no runs'}.")
    chosen = [(name, run) for name, runs in strata.items() for run in runs]
    whole = source.reread(selection, [run for _, run in chosen], {*fields, "trace_id", "project_id"})
    fetched: list[Run] = []
    for done, ((name, _), run) in enumerate(zip(chosen, whole, strict=True), 1):
        session.reporter.progress("Fetching the sample", done, len(chosen))
        if done <= _MOST_REMEMBERED:
            fetched.append(run)
        yield {"run_id": run.id, "stratum": session.mask(name), **pick(run, fields)}
    source.remember(fetched)


def _no_runs(selection: Selection) -> str:
    return "No runs match." + (
        " A trace's id is that of its root; `tree` takes any run's." if selection.trace_id else ""
    )
