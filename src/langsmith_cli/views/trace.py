"""A whole answer about one trace, as JSON or as lines of text."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

from langsmith_cli.analysis.focus import Focus, Scope, apply_focus
from langsmith_cli.analysis.folding import rows
from langsmith_cli.analysis.insights import Insights
from langsmith_cli.core.fields import FORMAT_VERSION, record
from langsmith_cli.core.jsonio import JsonObject
from langsmith_cli.core.origin import Origin
from langsmith_cli.core.times import format_time
from langsmith_cli.core.wording import counted
from langsmith_cli.tree import Node, Trace, nested, summarize
from langsmith_cli.views.findings import finding_lines, findings, note_lines, totals_lines
from langsmith_cli.views.text import Line, paragraph
from langsmith_cli.views.tree import tree_lines
from langsmith_cli.views.waterfall import waterfall_lines


@dataclass(frozen=True)
class Drawing:
    width: int = 80
    waterfall: bool = False
    show_ids: bool = False
    expand: bool = False


class TraceView:
    def __init__(self, trace: Trace, origin: Origin, focus: Focus, fetched_at: datetime) -> None:
        self.trace, self.origin, self.focus, self.fetched_at = trace, origin, focus, fetched_at
        self.insights = Insights(trace)
        self.scope: Scope = apply_focus(trace, focus)

    @property
    def shown(self) -> list[Node]:
        return [node for node in self.scope.kept if node in self.scope.shown]

    def records(self) -> list[JsonObject]:
        return [record(node.run, node.usage) for node in self.shown]

    def summary(self) -> JsonObject:
        trace = self.trace
        return {
            "format_version": FORMAT_VERSION,
            "trace_id": trace.id,
            "total_runs": len(trace.nodes),
            **summarize(trace),
        }

    def heading(self) -> JsonObject:
        return {
            "format_version": FORMAT_VERSION,
            "trace_id": self.trace.id,
            "fetched_at": format_time(self.fetched_at),
            "total_runs": len(self.trace.nodes),
            "truncated": len(self.scope.kept) < len(self.trace.nodes),
            "summary": summarize(self.trace),
        }

    def structure(self) -> JsonObject:
        # The file reader relies on `runs_by_id` coming straight after `tree`.
        return self.heading() | {
            "tree": nested(self.scope.top, self.scope.shown.__contains__),
            "runs_by_id": {node.run.id: record(node.run, node.usage) for node in self.scope.kept},
        }

    @cached_property
    def document(self) -> JsonObject:
        return self.structure() | {"insights": self.insights.to_json()}

    def picture(self, drawing: Drawing, shown: Collection[Node] | None = None) -> tuple[list[Line], bool]:
        """The tree or the waterfall, and whether anything in it is folded."""
        shown = self.scope.shown if shown is None else shown
        listed = list(rows(self.scope.top, shown, fold=not (drawing.expand or drawing.show_ids)))
        folded = any(row.entry.kind == "merged" for row in listed)
        if drawing.waterfall:
            return waterfall_lines(listed, self.insights, drawing.width, show_ids=drawing.show_ids), folded
        return tree_lines(listed, shown, drawing.width, show_ids=drawing.show_ids), folded

    def lines(self, drawing: Drawing) -> list[Line]:
        width = drawing.width
        lines, folded = self.picture(drawing)
        remarks = ["N × adds up repeated steps; --expand lists them."] if folded else []
        if self.scope.matches is not None:
            remarks.append(f"{counted(self.scope.matches, 'run')} matched.")
        if (visible := len(self.shown)) < len(self.trace.nodes):
            remarks.append(f"Showing {visible:,} of {len(self.trace.nodes):,} runs; the totals are the whole trace's.")
        lines += [[], *(paragraph(" ".join(remarks), width, "dim") if remarks else ()), *note_lines(self.trace, width)]
        return [
            *lines,
            *totals_lines(self.trace, width),
            [],
            *finding_lines(findings(self.insights, self.origin), width),
        ]
