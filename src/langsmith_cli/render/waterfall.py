"""Render a trace as a timeline, with the critical path marked."""

import math
from collections.abc import Sequence
from itertools import groupby

from rich.console import Group
from rich.text import Text

from langsmith_cli.analysis.trace.folding import Outline, OutlineRow, TreeEntry
from langsmith_cli.analysis.trace.insights import Insights
from langsmith_cli.render.numbers import format_duration
from langsmith_cli.render.render_options import RenderOptions
from langsmith_cli.render.text import ACCENT, BAD, clip, text
from langsmith_cli.render.tree import INDENT_WIDTH, build_rich_tree, row_title, total_ms

_CRITICAL = "█"
_NON_CRITICAL = "░"
_LEGEND = f"{_CRITICAL} on the critical path   {_NON_CRITICAL} beside it, or waiting for a child"
_DURATION_WIDTH = 8
_MIN_NAME_WIDTH = 17


def render_waterfall(rows: Sequence[OutlineRow], insights: Insights, outline: Outline, options: RenderOptions) -> Group:
    """Return the rows as a tree with a bar for each, between a time axis and a legend."""
    width = options.width
    max_title_width = width * 2 // 5
    levels = max((max_title_width - _MIN_NAME_WIDTH) // INDENT_WIDTH, 2)
    indents = [INDENT_WIDTH * min(row.depth, levels) for row in rows]
    titles = [row_title(row, levels, outline) for row in rows]
    title_width = min(
        max_title_width, max(indent + name.cell_len for indent, name in zip(indents, titles, strict=True))
    )
    bar_width = width - title_width - _DURATION_WIDTH - 1
    times = [insights.timeline[node] for node in rows[0].entry.nodes[0].subtree()]
    window = min(start for start, _ in times), max(end for _, end in times)

    def label(entry: TreeEntry, name: Text, indent: int) -> Text:
        line = clip(name, title_width - indent)
        padding = " " * (title_width - indent - line.cell_len)
        duration = format_duration(total_ms(entry)).rjust(_DURATION_WIDTH)
        line.append(f"{padding}{duration} ")
        if entry.kind != "hidden":
            line.append(_bar(entry, insights, window, bar_width))
        if options.show_ids and entry.kind == "run":
            line.append("\n  ").append(text(entry.nodes[0].run.id, "dim"))
        return line

    labels = list(map(label, [row.entry for row in rows], titles, indents))
    start_label = format_duration(window[0]).ljust(bar_width - _DURATION_WIDTH)
    end_label = format_duration(window[1]).rjust(_DURATION_WIDTH)
    axis = start_label + end_label
    return Group(Text(axis.rjust(width), "dim"), build_rich_tree(rows, labels, levels), "", Text(_LEGEND, "dim"))


def _bar(entry: TreeEntry, insights: Insights, window: tuple[int, int], size: int) -> Text:
    scale = size / max(window[1] - window[0], 1)

    def columns(start: int, end: int) -> range:
        first = min(math.floor((start - window[0]) * scale), size - 1)
        return range(first, max(round((end - window[0]) * scale), first + 1))

    marks = [" "] * size
    for node in entry.nodes:
        for column in columns(*insights.timeline[node]):
            marks[column] = _NON_CRITICAL
    for node in entry.nodes:
        for start, end in insights.critical_spans.get(node, ()):
            # A parent's gap too short to see would make it look like the one that held things up.
            if not node.children or (end - start) * scale >= 0.5:
                for column in columns(start, end):
                    marks[column] = _CRITICAL
    critical_style = BAD if entry.nodes[0].run.failed else ACCENT
    bar = Text()
    for mark, same in groupby(marks):
        style = critical_style if mark == _CRITICAL else "dim"
        bar.append("".join(same), style)
    return bar
