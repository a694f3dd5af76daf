"""Render a trace's runs as an indented tree, with their durations, tokens and costs in aligned columns."""

from collections.abc import Iterator, Sequence

from rich.text import Text
from rich.tree import Tree

from langsmith_cli.analysis.tool_results.error_causes import raised_error_line
from langsmith_cli.analysis.trace.folding import Outline, OutlineRow, TreeEntry
from langsmith_cli.render.numbers import display_name, format_count, format_duration, format_usage_cost
from langsmith_cli.render.previews import extra_preview_lines, inline_preview
from langsmith_cli.render.render_options import RenderOptions
from langsmith_cli.render.text import ACCENT, BAD, FLAG, WARN, clip, status_mark, status_word, text
from langsmith_cli.schemas.run import Run
from langsmith_cli.schemas.usage import sum_usage
from langsmith_cli.text.phrases import pluralize

INDENT_WIDTH = 4
"""The number of cells by which Rich indents each level of a tree."""
_MAX_WIDTH = 140
_MIN_LABEL_WIDTH = 50
_MIN_PREVIEW_WIDTH = 48
_GAP = 2


def build_rich_tree(rows: Sequence[OutlineRow], labels: Sequence[Text], levels: int) -> Tree:
    """Nest the labels into a Rich tree, by the depth of their rows.

    Rich drops what is indented past the screen, so runs deeper than `levels` are placed beside their parents.
    """
    branches = [Tree(labels[0], guide_style="dim")]
    for row, label in zip(rows[1:], labels[1:], strict=True):
        del branches[min(row.depth, levels) :]
        branches.append(branches[-1].add(label))
    return branches[0]


def row_title(row: OutlineRow, levels: int, outline: Outline) -> Text:
    """Return a row's status symbol and name. Past `levels`, a number takes the place of further indentation."""
    depth_label = f"{row.depth}› " if row.depth > levels else ""
    level = Text(depth_label, "dim")
    entry = row.entry
    if entry.kind == "hidden":
        hidden = [node for top in entry.nodes for node in top.subtree()]
        failed = sum(node.run.failed for node in hidden)
        words = f"… {pluralize(len(hidden), 'more run')}"
        if failed:
            return Text.assemble(level, (f"{words}, {failed:,} failed", BAD))
        return Text.assemble(level, (words, "dim"))
    if entry.kind == "mixed":
        return Text.assemble(level, (f"↻ {pluralize(len(entry.nodes), 'step')}", ACCENT))
    if entry.kind == "rounds":
        steps = " › ".join(display_name(node.run) for node in entry.nodes[: entry.period])
        return Text.assemble(level, text(f"↻ {len(entry.nodes) // entry.period:,} × ({steps})", ACCENT))
    first = entry.nodes[0]
    is_flagged = first in outline.previews and bool(outline.previews[first].failure)
    return Text.assemble(level, name_with_status(first.run, is_flagged, len(entry.nodes)))


def name_with_status(run: Run, is_flagged: bool, times: int = 1) -> Text:
    """Return the run's name after its status symbol, with a count if it stands for several runs.

    A run `is_flagged` if something went wrong in it, though it raised nothing.
    """
    name = display_name(run)
    if times > 1:
        name = f"{times:,} × {name}"
    if is_flagged and not run.failed:
        return text(f"{FLAG} {name}", WARN)
    style = BAD if run.failed else "bold"
    return Text.assemble(status_mark(run.status), " ", text(name, style))


def total_ms(entry: TreeEntry) -> int | None:
    """Return the sum of the durations of an entry's runs, or None if none is known or the entry is hidden."""
    if entry.kind == "hidden":
        return None
    durations = (node.run.duration_ms for node in entry.nodes)
    known = [ms for ms in durations if ms is not None]
    return sum(known) if known else None


def render_tree(rows: Sequence[OutlineRow], outline: Outline, options: RenderOptions) -> Tree:
    """Return the rows as a tree, with each one's duration, tokens and cost aligned on the right."""
    width = min(options.width, _MAX_WIDTH)
    levels = max((width - _MIN_LABEL_WIDTH) // INDENT_WIDTH, 2)
    labels = [_Label(row, row_title(row, levels, outline), outline, options.show_ids) for row in rows]
    indents = [INDENT_WIDTH * min(row.depth, levels) for row in rows]
    metrics = _align_columns([_metric_cells(row.entry) for row in rows])
    longest = max(indent + label.width for indent, label in zip(indents, labels, strict=True))
    metrics_at = min(longest, width - len(metrics[0]))
    drawn = [
        label.render(figure, metrics_at - indent, width - indent)
        for label, figure, indent in zip(labels, metrics, indents, strict=True)
    ]
    return build_rich_tree(rows, drawn, levels)


class _Label:
    """The text of one row: its title, as much detail as fits before the metrics, and the rest on lines below."""

    def __init__(self, row: OutlineRow, name: Text, outline: Outline, show_ids: bool) -> None:
        entry = row.entry
        self._name = name
        self._details = list(_details(entry, show_ids))
        self._remarks = list(_warning_lines(entry, outline))
        is_root = not entry.nodes[0].parent
        self._preview = None if is_root else inline_preview(entry, outline.previews)
        self._extra_previews = list(extra_preview_lines(entry, outline.previews, is_root=is_root))
        parts = [part.cell_len for part in (name, *self._details)]
        if self._preview:
            parts.append(self._preview.width + 1)
        self.width = sum(parts) + len(parts) - 1

    def render(self, metrics: str, metrics_at: int, width: int) -> Text:
        """Lay out the label within `width`, with `metrics` starting at the column `metrics_at`."""
        details = list(self._details)
        below = list[Text]()
        lines = [clip(self._name, width)]
        # A name that reaches into the metrics' columns keeps its line, and the metrics take the next.
        if self._name.cell_len > metrics_at:
            lines.append(Text(" "))
        while details and lines[-1].cell_len + 1 + details[0].cell_len <= metrics_at:
            lines[-1].append(" ").append(details.pop(0))
        if self._preview:
            room = metrics_at - lines[-1].cell_len - _GAP
            if not details and room >= min(self._preview.width, _MIN_PREVIEW_WIDTH):
                lines[-1].append(" " * _GAP).append(self._preview.render(room))
            else:
                below.append(self._preview.render(width - _GAP))
        lines[-1].append(" " * (metrics_at - lines[-1].cell_len) + metrics)
        below += [note.render(width - _GAP) for note in self._extra_previews]
        lines += [clip(Text.assemble(" " * _GAP, note), width) for note in (*details, *below, *self._remarks)]
        return Text("\n").join(lines)


def _metric_cells(entry: TreeEntry) -> tuple[str, ...]:
    if entry.kind == "hidden":
        return "", "", ""
    usage = sum_usage([node.usage for node in entry.nodes])
    return format_duration(total_ms(entry)), format_count(usage.total_tokens, " tok"), format_usage_cost(usage)


def _align_columns(rows: list[tuple[str, ...]]) -> list[str]:
    sizes = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["".join(cell.rjust(size + _GAP) for cell, size in zip(row, sizes, strict=True) if size) for row in rows]


def _details(entry: TreeEntry, show_ids: bool) -> Iterator[Text]:
    run = entry.nodes[0].run
    if entry.kind not in ("run", "merged"):
        return
    if run.run_type:
        yield clip(text(run.run_type, "dim"), 20)
    if run.status not in ("success", "error"):
        yield status_word(run.status)
    if run.model:
        yield clip(text(run.model, ACCENT), 44)
    if show_ids:
        yield text(run.id, "dim")


def _warning_lines(entry: TreeEntry, outline: Outline) -> Iterator[Text]:
    node = entry.nodes[0]
    if entry.kind not in ("run", "merged"):
        return
    if node.anomaly:
        yield Text(f"Placed here because {node.anomaly}", WARN)
    is_paused_with_error = node.run.is_paused and node.run.error
    if not node.run.failed and not is_paused_with_error:
        return
    # An error is copied to every run that it passes through, and once is enough.
    error = raised_error_line(node.run.error)
    shown_children = (child for child in outline.children(node) if child in outline.shown)
    if any(raised_error_line(child.run.error) == error for child in shown_children):
        return
    message = error or "Failed, with no message"
    if any(raised_error_line(other.run.error) != error for other in entry.nodes):
        message = f"first: {message}"
    style = BAD if node.run.failed else WARN
    yield text(message, style)
