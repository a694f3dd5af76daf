"""Find the traces of a thread."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from langsmith_cli import errors
from langsmith_cli.errors import NoMatchError
from langsmith_cli.filters.conditions import join_conditions, metadata_matches_text
from langsmith_cli.filters.selection import ProjectSelector, Selection
from langsmith_cli.hints import CommandName, Hint
from langsmith_cli.schemas.reference import Reference, as_uuid
from langsmith_cli.schemas.run import THREAD_KEYS, Run, start_time_key
from langsmith_cli.sources.base import Source
from langsmith_cli.sources.batching import batches
from langsmith_cli.sources.loaders.traces import top_runs

_THREADS_PER_QUERY = 25


class Thread(NamedTuple):
    """A thread's id, the selection of its project, and the top run of each turn, unmasked and oldest first."""

    id: str
    selection: Selection
    roots: list[Run]


def find_thread(
    source: Source, projects: ProjectSelector | None, link: Reference, fields: Collection[str]
) -> Thread | None:
    """Return the thread that an id or a link names, or None if there is none.

    An id that is no thread's may be a run's, and that run then tells the thread and its project.
    """
    if link.thread_id and projects is not None:
        for found in read_threads(source, Selection(projects), [link.thread_id], fields):
            return found
    if link.thread_id and not as_uuid(link.thread_id):
        return None

    reference = link
    if link.thread_id:
        named = projects.named[0] if projects and projects.named else Reference()
        reference = named._replace(run_id=as_uuid(link.thread_id))
    try:
        run = source.without_redaction().run(reference, usage=False).run
    except errors.TraceNotFoundError:
        if link.thread_id:
            return None
        raise
    if not run.thread_id:
        hint = Hint(CommandName("trace"), " reads it as a conversation by itself.")
        raise NoMatchError("That run is in no thread.", hint)
    if source.is_remote and run.project_id:
        projects = ProjectSelector((reference._replace(project=run.project_id),))
    threads = read_threads(source, Selection(projects or ProjectSelector()), [run.thread_id], fields)
    return next(iter(threads), None)


def read_threads(
    source: Source, selection: Selection, ids: Sequence[str], fields: Collection[str], concurrency: int = 1
) -> list[Thread]:
    """Return those of these threads that are in the selection's projects, each with all of its turns."""

    def roots_of(batch: list[str]) -> list[Run]:
        in_any = join_conditions("or", [metadata_matches_text(THREAD_KEYS, one) for one in batch])
        wanted = Selection(selection.projects, extra_condition=in_any)
        if source.is_remote:
            wanted = wanted._replace(parent_selection=selection)
        return list(top_runs(source.without_redaction(), wanted, fields))

    found = source.map(roots_of, batches(ids, _THREADS_PER_QUERY), concurrency)
    roots = {run.id: run for runs in found for run in runs}
    by_thread: dict[str | None, list[Run]] = {}
    for root in sorted(roots.values(), key=start_time_key):
        # One thread may be asked for by any of its keys. In a list, a turn counts under its first.
        thread_id = ids[0] if len(ids) == 1 else root.thread_id
        by_thread.setdefault(thread_id, []).append(root)
    return [Thread(one, selection, by_thread[one]) for one in ids if one in by_thread]


def count_earlier_turns(source: Source, selection: Selection, root: Run) -> int:
    """Return how many traces of a root's thread began before it."""
    if not root.thread_id:
        return 0
    threads = read_threads(source, selection, [root.thread_id], ["trace_id"])
    others = [run for thread in threads for run in thread.roots if run.trace_key != root.trace_key]
    return sum(start_time_key(run) < start_time_key(root) for run in others)
