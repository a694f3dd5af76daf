"""Read the verdicts on all the traces that a target or a thread stands for, oldest first and a batch at a time."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

from langsmith_cli import errors
from langsmith_cli.analysis.check.checker import Checker
from langsmith_cli.analysis.check.report import CheckReport
from langsmith_cli.analysis.check.verdict import Verdict
from langsmith_cli.analysis.trace.loaded import LoadedTrace
from langsmith_cli.filters.selection import Selection
from langsmith_cli.hints import Origin
from langsmith_cli.schemas.reference import Lookup
from langsmith_cli.schemas.run import Run
from langsmith_cli.schemas.usage import USAGE_FIELDS
from langsmith_cli.sources.base import Source
from langsmith_cli.sources.loaders.feedback import read_feedback
from langsmith_cli.sources.loaders.threads import Thread
from langsmith_cli.sources.loaders.traces import one_run_per_trace, trace_batches
from langsmith_cli.sources.loaders.verdicts import check_traces, judge, read_trajectories, read_verdict
from langsmith_cli.sources.session import Session


class TargetTraces(ABC):
    """Some traces that have been found, and can be checked any number of times."""

    unit: str | None = None
    """What each trace is called in a report on them, or None if there is just one."""

    def __init__(self, session: Session, source: Source, origin: Origin) -> None:
        self._reporter = session.reporter
        self._source = source
        self._origin = origin

    @abstractmethod
    def _batches(self, checker: Checker) -> Iterator[list[Verdict]]: ...

    def verdicts(self, checker: Checker) -> Iterator[Verdict]:
        """Yield the verdict on each trace."""
        for batch in self._batches(checker):
            yield from batch

    def reports(self, checker: Checker) -> Iterator[CheckReport]:
        """Yield the verdict on each trace, with the feedback on its root."""
        for batch in self._batches(checker):
            roots = [verdict.trajectory.root for verdict in batch]
            feedback = read_feedback(self._source, roots, self._reporter)
            for verdict, root in zip(batch, roots, strict=True):
                yield CheckReport(verdict, self._origin, feedback[root.id])


class _OneTrace(TargetTraces):
    def __init__(self, session: Session, lookup: Lookup) -> None:
        self._loaded = load_for_checking(session, lookup)
        super().__init__(session, session.source_of(lookup), self._loaded.origin)

    def _batches(self, checker: Checker) -> Iterator[list[Verdict]]:
        yield [read_verdict(self._loaded, checker, self._reporter)]


class _ManyTraces(TargetTraces):
    unit = "trace"

    def __init__(self, session: Session, source: Source, selection: Selection, roots: Sequence[Run]) -> None:
        origin = source.origin_for(selection, roots[0].project_id)
        super().__init__(session, source, session.with_hint_options(origin))
        self._selection = selection
        self._roots = roots

    def _root_batches(self) -> Iterator[list[Run]]:
        done = 0
        for batch in trace_batches(self._source, self._roots):
            self._reporter.progress("Reading traces", done, len(self._roots))
            done += len(batch)
            yield batch

    def _batches(self, checker: Checker) -> Iterator[list[Verdict]]:
        for roots in self._root_batches():
            yield check_traces(self._source, self._selection, roots, checker, USAGE_FIELDS)


class _Turns(_ManyTraces):
    unit = "turn"

    def _batches(self, checker: Checker) -> Iterator[list[Verdict]]:
        from langsmith_cli.analysis.check.history.lost_history import lost_history_rule
        from langsmith_cli.analysis.check.history.repeated_history import repeated_history_rule
        from langsmith_cli.analysis.check.history.thread_history import ThreadHistory

        history = ThreadHistory()
        rules = dict(checker.rules)
        rules["lost_history"] = lost_history_rule(history)
        rules["repeated_history"] = repeated_history_rule(history)
        for roots in self._root_batches():
            verdicts: list[Verdict] = []
            for trajectory in read_trajectories(self._source, self._selection, roots, rules, USAGE_FIELDS):
                verdicts.append(judge(trajectory, rules, checker, self._source))
                history.add(verdicts[-1])
            yield verdicts


def open_target(session: Session, lookup: Lookup) -> TargetTraces:
    """Return the trace that an id or a link names, or all the traces of saved runs."""
    if lookup.reference.id or not lookup.saved:
        return _OneTrace(session, lookup)
    source = session.source_of(lookup)
    roots = one_run_per_trace(source.without_redaction())
    if len(roots) < 2:
        return _OneTrace(session, lookup)
    return _ManyTraces(session, source, Selection(), roots)


def open_thread(session: Session, source: Source, thread: Thread) -> TargetTraces:
    """Return the turns of a thread. Their verdicts have the warnings about history too."""
    return _Turns(session, source, thread.selection, thread.roots)


def load_for_checking(session: Session, lookup: Lookup) -> LoadedTrace:
    """Load a trace so that the rules can read as much of it as possible.

    A share link's previews tell which of its payloads are worth a request.
    """
    reference = lookup.reference
    loaded = session.trace(lookup, previews=bool(reference.share_token))
    if reference.share_token or len(loaded.trace.nodes) <= (loaded.max_payloads or math.inf):
        return loaded
    try:  # The cache led the id to a share link, and the user's key may open more.
        return session.trace(lookup._replace(reference=reference._replace(needs_key=True)))
    except errors.ApiError:
        return session.trace(lookup, previews=True)
