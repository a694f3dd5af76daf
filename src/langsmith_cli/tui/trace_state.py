"""Hold the viewer's state for one trace: what has been loaded so far, and which runs are visible.

Everything is kept by run id, so that it stays valid when a running trace is read again.
"""

from collections.abc import Mapping

from langsmith_cli.analysis.check.problem import Problem
from langsmith_cli.analysis.check.verdict import Verdict
from langsmith_cli.analysis.trace.folding import Outline, OutlineRow, TreeEntry
from langsmith_cli.analysis.trace.report import TraceReport
from langsmith_cli.analysis.trajectory.previews import Preview
from langsmith_cli.text.jsonio import JsonObject
from langsmith_cli.tree import Node


class TraceState:
    """One trace in the viewer: its report, verdict, previews and current search."""

    def __init__(self, report: TraceReport) -> None:
        self.verdict: Verdict | None = None
        self.problems: dict[str, list[Problem]] = {}
        self.previews: dict[str, Preview] = {}
        self.shows_internal_runs = False
        self.search_text = ""
        self.hits: dict[str, list[JsonObject]] = {}
        """Where the payloads contain `search_text`, by run id."""
        self.set_report(report)

    def set_report(self, report: TraceReport) -> None:
        """Switch to a newly read report, keeping the previews that are already loaded."""
        self.report = report
        self.previews = _by_id(report.previews) | self.previews

    def differs_from(self, report: TraceReport) -> bool:
        """Return whether another report of the trace has different runs or statuses."""
        return _statuses(report) != _statuses(self.report)

    def is_running(self) -> bool:
        """Return whether more runs may arrive: one is pending, or the root is missing.

        Some tracers send a run only when it ends, and so the root last.
        """
        root = self.report.trace.root
        return root.is_placeholder or bool(root.anomaly) or "pending" in _statuses(self.report).values()

    def set_verdict(self, verdict: Verdict, previews: Mapping[Node, Preview]) -> None:
        """Store the result of running the rules, and the previews that were read for it."""
        self.verdict = verdict
        self.problems = {}
        self.previews = _by_id(self.report.previews) | _by_id(previews)
        for problem in verdict.problems:
            self.problems.setdefault(problem.node.run.id, []).append(problem)

    def worst_run_id(self) -> str:
        """Return the id of the run to open on: the worst unrecovered problem, a root cause, or the root.

        Until the rules have run, only an error that was raised is known.
        """
        problems = self.verdict.worst_first() if self.verdict else []
        unrecovered = [problem.node for problem in problems if not problem.recovered]
        return [*unrecovered, *self.report.insights.failures.causes, self.report.trace.root][0].run.id

    def problem_run_ids(self) -> set[str]:
        """Return the ids of the runs with a problem or, until the rules have run, in which an error began."""
        failures = self.report.insights.failures
        return set(self.problems) if self.verdict else {node.run.id for node in failures.causes + failures.recovered}

    def hidden_runs(self) -> set[Node]:
        """Return the internal runs that can be hidden, which are those without a problem."""
        return {node for node in self.report.internal_runs if node.run.id not in self.problems}

    def rows(self) -> list[OutlineRow]:
        """Return the rows of the tree or, during a search, a flat list of the runs that match."""
        report = self.report
        if self.search_text:
            return [OutlineRow(TreeEntry("run", [node]), 0) for node in report.trace.nodes if self._matches(node)]
        hidden = set[Node]() if self.shows_internal_runs else self.hidden_runs()
        return list(Outline(report.trace.root, report.scope.shown, hidden, {}, fold=False).rows())

    def _matches(self, node: Node) -> bool:
        run = node.run
        preview = self.previews.get(run.id, Preview())
        known = run.name, run.id, run.run_type, run.model, run.error, preview.input_text, preview.result
        return run.id in self.hits or self.search_text.lower() in "\n".join(filter(None, known)).lower()


def _statuses(report: TraceReport) -> dict[str, str]:
    return {node.run.id: node.run.status for node in report.trace.nodes}


def _by_id(previews: Mapping[Node, Preview]) -> dict[str, Preview]:
    return {node.run.id: preview for node, preview in previews.items()}
