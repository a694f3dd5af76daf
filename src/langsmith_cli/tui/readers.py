"""Load the data of the viewer's screens through the fetchers.

Any call may take long, so the screens make them in a `BackgroundJob`.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from time import monotonic

from langsmith_cli import fetchers
from langsmith_cli.analysis.check.verdict import Verdict
from langsmith_cli.analysis.trace import search
from langsmith_cli.analysis.trace.report import TraceReport
from langsmith_cli.analysis.trace.tree_filter import TreeFilter
from langsmith_cli.analysis.trajectory.previews import Preview, payload_previews
from langsmith_cli.arguments import as_strings
from langsmith_cli.fetchers import Session
from langsmith_cli.params.run_filters import CriteriaArgs, RunFilterArgs
from langsmith_cli.params.targets import Target
from langsmith_cli.public import is_link
from langsmith_cli.schemas.fields import FULL_RUN_FIELDS_WITH_EVENTS, TABLE_FIELDS
from langsmith_cli.schemas.run import Run
from langsmith_cli.text.jsonio import JsonObject
from langsmith_cli.tree import Node
from langsmith_cli.tui.verdict_marks import VerdictSummary

HitsByRun = dict[str, list[JsonObject]]

_MAX_CACHED_RUNS = 32
_SEARCH_UPDATE_SECONDS = 0.5


class TraceReader:
    """The loader of one trace's tree, verdict, payloads and messages. It reads the tree when it is created."""

    def __init__(self, session: Session, target: Target) -> None:
        self._session = session
        self._target = target
        self._lookup = target.lookup()
        self.target_run_id = self._lookup.reference.run_id
        self.run = lru_cache(_MAX_CACHED_RUNS)(self._read_run)
        self.report = self.read_tree()
        if not is_link(target.target):  # A run's id stands for its trace, and a file may gain other traces.
            self._target = target._replace(target=self.report.trace.nodes[0].run.id, source=self._lookup.saved)

    def read_tree(self) -> TraceReport:
        """Read the trace's tree afresh.

        The previews of saved or masked runs come with `check`, as they need the payloads.
        """
        has_previews = not (self._lookup.saved or self._session.redactor)
        report = fetchers.read_tree(self._session, self._target, TreeFilter(), previews=has_previews)
        _ = report.internal_runs  # Computed and cached here, off the UI thread.
        return report

    def check(self, report: TraceReport) -> tuple[Verdict, dict[Node, Preview]]:
        """Run the rules on the trace, and return the verdict and the previews made from its payloads."""
        verdict = fetchers.check_loaded(self._session, report.loaded)
        return verdict, payload_previews(verdict.trajectory, verdict.answer)

    def _read_run(self, node: Node) -> Run | None:
        return (
            None if node.is_placeholder else next(self.report.loaded.payloads([node.run], FULL_RUN_FIELDS_WITH_EVENTS))
        )

    def read_messages(self) -> list[JsonObject]:
        """Read the trace as a conversation."""
        return fetchers.read_conversation(self._session, self._target).messages

    def search_payloads(self, search_text: str) -> Iterator[tuple[int, HitsByRun]]:
        """Search the payloads for plain text in any case, yielding (runs searched, new hits) at intervals."""
        pattern = search.SearchPattern(search_text, ignore_case=True, fixed_strings=True).compile()
        loaded = self.report.loaded
        new_hits = HitsByRun()
        last_update = monotonic()
        done = 0
        for done, run in enumerate(loaded.read_payloads(loaded.trace.nodes, self._session.reporter), 1):
            if hits := list(search.find_hits(pattern, run)):
                new_hits[run.id] = hits
            if monotonic() - last_update > _SEARCH_UPDATE_SECONDS:
                yield done, new_hits
                new_hits = HitsByRun()
                last_update = monotonic()
        yield done, new_hits


class ListReader:
    """The loader of the list screen's runs. It reads them when it is created."""

    def __init__(
        self, session: Session, filters: RunFilterArgs, criteria: CriteriaArgs, limit: int, sort: str | None
    ) -> None:
        """Read the first list. Only roots are listed, unless a type of run is asked for."""
        self._session = session
        self.limit = limit
        self.sort = sort
        self.filters = filters._replace(roots=filters.roots or not (filters.run_type or any(criteria)))
        self._criteria = criteria
        self.lists_traces = self.filters.roots or any(criteria)
        self.runs = self.read_runs()

    def check(self, roots: Sequence[Run]) -> dict[str, VerdictSummary]:
        """Run the rules on the traces of some listed roots, and return a summary of each by the root's id."""
        verdicts = fetchers.check_listed(self._session, self.filters, roots)
        found = ((root.id, verdicts.get(root.trace_key)) for root in roots)
        return {root_id: VerdictSummary.of(verdict) if verdict else VerdictSummary() for root_id, verdict in found}

    def read_runs(self) -> Sequence[Run]:
        """Read the matching runs afresh, with the question and the scores of each trace."""
        fields = (*TABLE_FIELDS, "feedback_stats")
        found = fetchers.list_runs(
            self._session,
            self.filters,
            self.limit,
            None,
            fields,
            sort=self.sort,
            questions=True,
            criteria=self._criteria,
        )
        return list(found.runs)

    def open(self, run: Run) -> TraceReader:
        """Return a reader for the trace that holds this run.

        A project's link is passed on, since it names the server and the workspace too.
        """
        projects = as_strings(self.filters.project)
        project = projects[0] if len(projects) == 1 and is_link(projects[0]) else run.project_id
        return TraceReader(self._session, Target(run.id, self.filters.source, project))
