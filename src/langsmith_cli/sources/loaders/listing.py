"""List and sample the runs of whole projects, with notices about what was left out or looks wrong."""

import heapq
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import TYPE_CHECKING

from langsmith_cli.analysis.project.grouping import mixed_population_notices
from langsmith_cli.analysis.project.sampling import SamplePlan
from langsmith_cli.filters.selection import Selection
from langsmith_cli.reporting import Reporter
from langsmith_cli.schemas.fields import SORT_FIELDS, top_level_field
from langsmith_cli.schemas.results import ListOptions
from langsmith_cli.schemas.run import Run
from langsmith_cli.sources.base import Source
from langsmith_cli.sources.batching import batches
from langsmith_cli.sources.loaders.suggestions import no_runs_notice
from langsmith_cli.sources.loaders.traces import TRACES_PER_QUERY, selection_for_traces
from langsmith_cli.text.jsonio import as_text
from langsmith_cli.text.phrases import pluralize
from langsmith_cli.tree import build_trace, flaw_notes

if TYPE_CHECKING:
    from langsmith_cli.sources.loaders.criteria import ChosenTraces

_MAX_CACHED_RUNS = 1000


def list_runs(
    source: Source, selection: Selection, listing: ListOptions, reporter: Reporter, chosen: "ChosenTraces | None" = None
) -> Iterator[Run]:
    """Yield the selected runs, or the roots of the `chosen` traces, newest first or in the listing's sort order.

    After the last run, the locations of the first runs are cached and the notices are given.
    """
    limit = listing.limit or None
    fields = {
        *map(top_level_field, listing.fields),
        "trace_id",
        "project_id",
        *(() if selection.roots else ("parent_run_id",)),
    }
    fields |= {"inputs_preview"} if listing.questions else set()
    sort_fields = {SORT_FIELDS[listing.sort], "project_id"} if listing.sort else set[str]()
    if chosen:
        found = chosen.roots(sort_fields)
        found = _top_runs(found, listing.sort, limit) if listing.sort else islice(found, limit)
        runs = _reread_roots(source, selection, found, fields)
    elif listing.sort:
        runs = source.reread(selection, _top_runs(source.select(selection, sort_fields), listing.sort, limit), fields)
    else:
        runs = islice(source.select(selection, fields, limit), limit)
    to_cache: list[Run] = []
    count = 0
    roots = 0
    flaws = Counter[str]()
    listed = _with_questions(source, selection, runs) if listing.questions else runs
    for run in listed:
        if chosen and run.trace_key in chosen.outcomes:
            outcome, is_bad = chosen.outcomes[run.trace_key]
            run = run.with_raw(run.raw | {"outcome": outcome, "is_bad": is_bad})
        count += 1
        roots += run.is_root
        flaws.update(run.flaws)
        if count <= _MAX_CACHED_RUNS:
            to_cache.append(replace(run, raw={}))
        yield run
    source.cache_locations(to_cache)
    for text in (*mixed_population_notices(roots, count), *flaw_notes(flaws)):
        reporter.notice(text)
    if not count and not chosen:
        reporter.notice(no_runs_notice(source, selection))
    if listing.is_default_limit and count == limit:
        which = f"{limit} largest by {listing.sort}" if listing.sort else f"newest {limit}"
        reporter.notice(f"These are the {which}. A limit of 0 lists them all.")


def _reread_roots(source: Source, selection: Selection, roots: Iterable[Run], fields: set[str]) -> Iterator[Run]:
    for batch in batches(roots, TRACES_PER_QUERY):
        yield from source.reread(selection_for_traces(selection, batch), batch, fields)


def _top_runs(runs: Iterable[Run], sort: str, limit: int | None) -> list[Run]:
    """Return the runs with the largest value of `sort`: of equals the newest first, and those without it last."""
    field = SORT_FIELDS[sort]

    def size(run: Run) -> float:
        value = run.latency if sort == "latency" else getattr(run.usage, field)
        return -math.inf if value is None else value

    return heapq.nlargest(limit, runs, key=size) if limit else sorted(runs, key=size, reverse=True)


def _with_questions(source: Source, selection: Selection, runs: Iterator[Run]) -> Iterator[Run]:
    """Yield the runs, each root with the user's question in `raw`.

    A server may have no preview, and the question is then read from the inputs.
    """
    from langsmith_cli.analysis.trajectory.previews import one_line
    from langsmith_cli.analysis.trajectory.trajectory import Trajectory

    for batch in batches(runs, _MAX_CACHED_RUNS):
        without_preview = [
            run for run in batch if source.is_remote and run.is_root and not run.raw.get("inputs_preview")
        ]
        with_inputs = (
            {run.id: run for run in source.reread(selection, without_preview, ["inputs"])} if without_preview else {}
        )
        for run in batch:
            question = run.raw.get("inputs_preview") if source.is_remote else None
            if run.is_root and not question:
                question = Trajectory(
                    build_trace([replace(run, raw={"inputs": with_inputs.get(run.id, run).inputs})]), {}
                ).question
            shown = one_line(as_text(question)) if question and run.is_root else None
            yield replace(run, raw={"question": shown, "feedback_stats": run.raw.get("feedback_stats")})


def sample_runs(
    source: Source, selection: Selection, plan: SamplePlan, fields: Sequence[str], reporter: Reporter
) -> Iterator[tuple[str, Run]]:
    """Draw a sample, and yield the name of each run's stratum together with the run and its `fields`."""
    draw = source.draw_sample(selection, plan)
    if not plan.values:
        draw.group_counts.require_grouped_runs()
    strata = draw.strata()
    notices = draw.group_counts.notices() if strata else [no_runs_notice(source, selection)]
    for text in notices:
        reporter.notice(text)
    for name, runs in strata.items():
        if len(runs) < plan.size:
            found = f"only {pluralize(len(runs), 'run')}" if runs else "no runs"
            reporter.notice(f"Stratum {name} has {found}.")
    chosen = [(name, run) for name, runs in strata.items() for run in runs]
    full_runs = source.reread(
        selection, [run for _, run in chosen], {*map(top_level_field, fields), "trace_id", "project_id"}
    )
    fetched: list[Run] = []
    for done, ((name, _), run) in enumerate(zip(chosen, full_runs, strict=True), 1):
        reporter.progress("Fetching the sample", done, len(chosen))
        if done <= _MAX_CACHED_RUNS:
            fetched.append(run)
        yield name, run
    source.cache_locations(fetched)
