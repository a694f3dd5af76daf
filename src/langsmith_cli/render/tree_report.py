"""Render the result of `tree`: a trace's tree or waterfall, its totals, and its findings."""

from collections.abc import Collection, Iterator, Sequence

from rich.console import Group, RenderableType
from rich.text import Text

from langsmith_cli.analysis.trace.folding import Outline, OutlineRow
from langsmith_cli.analysis.trace.report import TraceReport
from langsmith_cli.analysis.trace.tree_filter import apply_tree_filter
from langsmith_cli.hints import Hint, Option, join_hints
from langsmith_cli.render.findings import TraceFinding, format_totals, trace_findings
from langsmith_cli.render.numbers import display_name, format_count, format_duration, format_usage_cost
from langsmith_cli.render.render_options import RenderOptions
from langsmith_cli.render.text import (
    BAD,
    COMMAND,
    STYLES,
    WARN,
    clip,
    command_line,
    join_parts,
    paragraph,
    status_word,
    text,
)
from langsmith_cli.render.tree import render_tree
from langsmith_cli.render.waterfall import render_waterfall
from langsmith_cli.text.phrases import pluralize
from langsmith_cli.tree import Node, Trace, summarize

_LABEL_WIDTH = 11


def render_trace(report: TraceReport, options: RenderOptions) -> Group:
    """Return the tree or waterfall, notes on what it leaves out, the totals and the findings."""
    outline = build_outline(report, options)
    rows = list(outline.rows())
    remarks = options.format_hint(join_hints(" ", _omission_notes(report, outline, rows)))
    remark_lines = [paragraph(remarks, "dim")] if remarks else []
    return Group(
        _render_rows(report, options, outline, rows),
        "",
        *remark_lines,
        *_trace_notes(report.trace),
        totals_line(report.trace),
        "",
        finding_list(trace_findings(report, report.origin), options),
        *_unread_note(report, options),
    )


def render_runs(report: TraceReport, options: RenderOptions, shown: Collection[Node] | None = None) -> RenderableType:
    """Return only the tree or the waterfall, limited to the runs in `shown` if that is given."""
    outline = build_outline(report, options, shown)
    return _render_rows(report, options, outline, list(outline.rows()))


def build_outline(report: TraceReport, options: RenderOptions, shown: Collection[Node] | None = None) -> Outline:
    """Return the outline of the runs to show, with internal runs hidden and repeats folded.

    `expand` turns both off, and `show_ids` turns off folding.
    """
    internal_runs = set[Node]() if options.expand else report.internal_runs
    if shown is None:
        scope = report.scope
        if report.tree_filter.max_depth is not None:
            scope = apply_tree_filter(report.trace, report.tree_filter, set(report.flagged), internal_runs)
        shown = scope.shown
    return Outline(
        report.scope.top, shown, internal_runs, report.previews, fold=not (options.expand or options.show_ids)
    )


def _render_rows(
    report: TraceReport, options: RenderOptions, outline: Outline, rows: Sequence[OutlineRow]
) -> RenderableType:
    if options.waterfall:
        return render_waterfall(rows, report.insights, outline, options)
    return render_tree(rows, outline, options)


def _omission_notes(report: TraceReport, outline: Outline, rows: Sequence[OutlineRow]) -> Iterator[str]:
    hidden = sum(node in outline.shown for node in outline.internal_runs)
    has_merged_runs = any(row.entry.kind == "merged" for row in rows)
    folded = "N × adds up repeated steps" if has_merged_runs else ""
    if hidden or folded:
        hidden_note = f"{pluralize(hidden, 'internal run')} hidden" if hidden else ""
        yield join_hints("; ", [hidden_note, folded, Hint(Option("expand"), " shows every run.")])
    if report.scope.matches is not None:
        yield f"{pluralize(report.scope.matches, 'run')} matched."
    visible = sum(not node.is_placeholder for node in outline.shown)
    if visible < len(report.trace.nodes):
        yield f"Showing {visible:,} of {len(report.trace.nodes):,} runs; the totals are the whole trace's."


def _unread_note(report: TraceReport, options: RenderOptions) -> Iterator[Text]:
    """Say so if no payloads were read, since a tree of ticks would otherwise pass for a clean bill of health."""
    if not report.verdict:
        command = text(options.format_hint(report.origin.run_command("check", report.trace.id)), COMMAND)
        yield from (Text(), Text.assemble(("No payloads were read. For the verdict: ", "dim"), command))


def _trace_notes(trace: Trace) -> list[Text]:
    return [paragraph(note, WARN) for note in trace.notes]


def totals_line(trace: Trace) -> Text:
    """Return the trace's totals on one line, with the number of failed runs in red."""
    runs, *others = format_totals(trace)
    parts = [Text(runs, "bold")]
    for part in others:
        style = BAD if part.endswith(" failed") else ""
        parts.append(text(part, style))
    return join_parts(parts, " · ")


def finding_list(findings: Sequence[TraceFinding], options: RenderOptions) -> Group:
    """Return two lines for each finding: its text, truncated to the width, and its command."""
    lines: list[Text] = []
    for finding in findings:
        label = Text(finding.label.ljust(_LABEL_WIDTH), STYLES[finding.style])
        lines.append(clip(Text.assemble(label, text(finding.text)), options.width))
        lines.append(command_line(options.format_hint(finding.command)))
    return Group(*lines)


def render_summary(trace: Trace) -> Group:
    """Return the trace's id, name, status and totals, one to a line."""
    summary = summarize(trace)
    root = trace.root
    types = ", ".join(f"{number:,} {kind}" for kind, number in summary["run_types"].items())
    facts = {
        "Trace": text(trace.id),
        "Name": text(display_name(root.run)),
        "Status": status_word(root.run.status),
        "Runs": text(f"{len(trace.nodes):,} ({types})"),
        "Failed": text(f"{summary['error_count']:,}"),
        "Duration": text(format_duration(summary["total_duration_ms"]) or "unknown"),
        "Tokens": text(format_count(summary["total_tokens"]) or "unknown"),
        "Cost": text(format_usage_cost(root.usage) or "unknown"),
        "Models": text(", ".join(summary["models_used"]) or "none"),
    }
    return Group(
        *(Text.assemble((label.ljust(10), "dim"), value) for label, value in facts.items()), *_trace_notes(trace)
    )
