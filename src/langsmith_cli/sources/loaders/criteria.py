"""Find the traces that meet `--problem` and `--feedback`."""

from collections.abc import Collection, Iterator, Sequence

from langsmith_cli.analysis.check.checker import Checker
from langsmith_cli.analysis.check.problem_patterns import unmatched_notice
from langsmith_cli.analysis.project.criteria import TraceCriteria
from langsmith_cli.filters.selection import Selection
from langsmith_cli.hints import Hint, Option, join_hints
from langsmith_cli.reporting import Reporter
from langsmith_cli.schemas.run import Run
from langsmith_cli.sources.base import Source
from langsmith_cli.sources.loaders.scan import TraceScan
from langsmith_cli.sources.loaders.suggestions import no_runs_notice
from langsmith_cli.sources.loaders.traces import selection_for_traces
from langsmith_cli.sources.loaders.verdicts import check_traces
from langsmith_cli.text.jsonio import as_object
from langsmith_cli.text.phrases import list_some, pluralize


class ChosenTraces:
    """The traces that hold a selected run and meet the criteria, read lazily from the newest."""

    def __init__(
        self, source: Source, selection: Selection, criteria: TraceCriteria, checker: Checker, reporter: Reporter
    ) -> None:
        self._source = source
        self._selection = selection
        self._criteria = criteria
        self._checker = checker
        self._reporter = reporter
        self._feedback_keys: set[str] = set()
        self.outcomes: dict[str, tuple[str, bool]] = {}
        """For each trace that was chosen for a problem, its outcome and whether it is bad."""

    def roots(self, fields: Collection[str] = ()) -> Iterator[Run]:
        """Yield each trace's root with `fields`, unmasked, the newest first. If there is none, say why."""
        fields = {*fields, "trace_id", "feedback_stats", "project_id"}
        scan = TraceScan(self._source.without_redaction(), self._selection, 0, self._reporter, member_fields=fields)
        is_empty = True
        for root in scan.map_batches(lambda members: self._choose(self._roots_of(members, fields))):
            is_empty = False
            yield root
        if is_empty:
            self._reporter.notice(self._why_empty(scan.traces_read))

    def _roots_of(self, members: Sequence[Run], fields: Collection[str]) -> list[Run]:
        """Return the root of each member's trace, or the member itself if the root never arrived."""
        steps = [run for run in members if not run.is_root]
        if not steps:
            return list(members)
        their_roots = selection_for_traces(self._selection, steps)._replace(roots=True)
        roots = {run.trace_id: run for run in self._source.without_redaction().select(their_roots, fields)}
        return [roots.get(run.trace_id, run) for run in members]

    def _choose(self, roots: list[Run]) -> list[Run]:
        self._feedback_keys.update([key for root in roots for key in as_object(root.raw.get("feedback_stats"))])
        roots = list(filter(self._criteria.has_feedback, roots))
        if not self._criteria.problems or not roots:
            return roots
        verdicts = check_traces(self._source, self._selection, roots, self._checker)
        if not all(verdict.coverage.has_outputs for verdict in verdicts):
            self._reporter.notice_once(
                Hint("Some traces have no payloads, so ", Option("problem"), " sees only what they raised.")
            )
        for verdict in filter(self._criteria.has_problem, verdicts):
            self.outcomes[verdict.trajectory.trace.id] = verdict.outcome, verdict.is_bad
        return [root for root in roots if root.trace_key in self.outcomes]

    def _why_empty(self, traces_read: int) -> str:
        if not traces_read:
            return no_runs_notice(self._source, self._selection)
        sentences = [f"None of the {pluralize(traces_read, 'trace')} fits."]
        absent = [one.key for one in self._criteria.feedback if one.key not in self._feedback_keys]
        if absent:
            others = f" They have {list_some(sorted(self._feedback_keys))}." if self._feedback_keys else ""
            sentences.append(f"None has the feedback {list_some(absent)}.{others}")
        elif not self._criteria.feedback:
            sentences += [unmatched_notice(Option("problem"), pattern) for pattern in self._criteria.problems]
        return join_hints(" ", sentences)
