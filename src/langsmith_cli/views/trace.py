"""A trace for people: its tree or waterfall, its totals, and its findings."""

from collections.abc import Collection, Iterator, Sequence

from rich.console import Group, RenderableType
from rich.text import Text

from langsmith_cli.analysis.trace.folding import Row, rows
from langsmith_cli.analysis.trace.report import TraceReport
from langsmith_cli.text.wording import counted
from langsmith_cli.tree import Node, Trace, summarize
from langsmith_cli.views.drawing import Drawing
from langsmith_cli.views.figures import count, duration, money, name_of
from langsmith_cli.views.findings import Finding, findings, totals
from langsmith_cli.views.text import BAD, STYLES, WARN, clipped, command, joined, paragraph, status_word, text
from langsmith_cli.views.tree import execution_tree
from langsmith_cli.views.waterfall import waterfall

_LABEL = 11


def trace_picture(report: TraceReport, drawing: Drawing) -> Group:
    listed = _rows(report, drawing, report.scope.shown)
    remarks = " ".join(_remarks(report, listed))
    return Group(
        _runs(report, drawing, listed, report.scope.shown),
        "",
        *([paragraph(remarks, "dim")] if remarks else []),
        *_notes(report.trace),
        totals_line(report.trace),
        "",
        finding_list(findings(report.insights, report.origin), drawing.width),
    )


def runs_picture(report: TraceReport, drawing: Drawing, shown: Collection[Node]) -> RenderableType:
    """Only the tree or the waterfall."""
    return _runs(report, drawing, _rows(report, drawing, shown), shown)


def _rows(report: TraceReport, drawing: Drawing, shown: Collection[Node]) -> list[Row]:
    return list(rows(report.scope.top, shown, fold=not (drawing.expand or drawing.show_ids)))


def _runs(report: TraceReport, drawing: Drawing, listed: Sequence[Row], shown: Collection[Node]) -> RenderableType:
    if drawing.waterfall:
        return waterfall(listed, report.insights, drawing.width, show_ids=drawing.show_ids)
    return execution_tree(listed, shown, drawing.width, show_ids=drawing.show_ids)


def _remarks(report: TraceReport, listed: Sequence[Row]) -> Iterator[str]:
    if any(row.entry.kind == "merged" for row in listed):
        yield "N × adds up repeated steps; --expand lists them."
    if report.scope.matches is not None:
        yield f"{counted(report.scope.matches, 'run')} matched."
    if (visible := len(report.shown)) < len(report.trace.nodes):
        yield f"Showing {visible:,} of {len(report.trace.nodes):,} runs; the totals are the whole trace's."


def _notes(trace: Trace) -> list[Text]:
    return [paragraph(note, WARN) for note in trace.notes]


def totals_line(trace: Trace) -> Text:
    runs, *others = totals(trace)
    return joined(
        [Text(runs, "bold"), *(text(part, BAD if part.endswith(" failed") else "") for part in others)], " · "
    )


def finding_list(found: Sequence[Finding], width: int) -> Group:
    lines: list[Text] = []
    for finding in found:
        label = Text(finding.label.ljust(_LABEL), STYLES[finding.style])
        lines += [clipped(Text.assemble(label, text(finding.text)), width), command(finding.command)]
    return Group(*lines)


def summary_picture(trace: Trace) -> Group:
    summary, root = summarize(trace), trace.root
    types = ", ".join(f"{number:,} {kind}" for kind, number in summary["run_types"].items())
    facts = {
        "Trace": text(trace.id),
        "Name": text(name_of(root.run)),
        "Status": status_word(root.run.status),
        "Runs": text(f"{len(trace.nodes):,} ({types})"),
        "Failed": text(f"{summary['error_count']:,}"),
        "Duration": text(duration(summary["total_duration_ms"]) or "unknown"),
        "Tokens": text(count(summary["total_tokens"]) or "unknown"),
        "Cost": text(money(summary["total_cost"]) or "unknown"),
        "Models": text(", ".join(summary["models_used"]) or "none"),
    }
    return Group(*(Text.assemble((label.ljust(10), "dim"), value) for label, value in facts.items()), *_notes(trace))
