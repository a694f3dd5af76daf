"""The trace as a timeline, with the critical path marked."""

import math
from collections.abc import Iterable
from itertools import groupby

from langsmith_cli.analysis.folding import Entry, Row
from langsmith_cli.analysis.insights import Insights
from langsmith_cli.views.figures import duration
from langsmith_cli.views.text import Line, Span, Style, clip, padded, span, width_of
from langsmith_cli.views.tree import title, total_ms, with_guides

_CRITICAL, _BESIDE = "█", "░"
_DURATION = 8


def waterfall_lines(rows: Iterable[Row], insights: Insights, width: int, *, show_ids: bool = False) -> list[Line]:
    most = width * 2 // 5
    drawn = with_guides(rows, max((most - 17) // 3, 2))
    labels: list[Line] = []
    for entry, guide, _ in drawn:
        mark, name = title(entry)
        labels.append([Span(guide, "dim"), mark, Span(" "), clip(name, most - len(guide) - 2)])
    left = max(map(width_of, labels))
    size = width - left - _DURATION - 1
    times = [insights.timeline[node] for node in drawn[0].entry.nodes[0].subtree()]
    window = min(start for start, _ in times), max(end for _, end in times)

    axis = duration(window[0]).ljust(size - _DURATION) + duration(window[1]).rjust(_DURATION)
    lines: list[Line] = [[Span(" " * (left + _DURATION + 1) + axis, "dim")]]
    for (entry, _, below), label in zip(drawn, labels, strict=True):
        bar = _bar(entry, insights, window, size) if entry.kind != "hidden" else []
        lines.append([*padded(label, left), Span(duration(total_ms(entry)).rjust(_DURATION) + " "), *bar])
        if show_ids and entry.kind == "run":
            lines.append([Span(below, "dim"), span(entry.nodes[0].run.id, "dim")])
    return [
        *lines,
        [],
        [Span(f"{_CRITICAL} on the critical path   {_BESIDE} beside it, or waiting for a child", "dim")],
    ]


def _bar(entry: Entry, insights: Insights, window: tuple[int, int], size: int) -> Line:
    scale = size / max(window[1] - window[0], 1)

    def columns(start: int, end: int) -> range:
        first = min(math.floor((start - window[0]) * scale), size - 1)
        return range(first, max(round((end - window[0]) * scale), first + 1))

    marks = [" "] * size
    for node in entry.nodes:
        for column in columns(*insights.timeline[node]):
            marks[column] = _BESIDE
    for node in entry.nodes:
        for start, end in insights.critical_spans.get(node, ()):
            # A parent's gap too short to see would make it look like the one that held things up.
            if not node.children or (end - start) * scale >= 0.5:
                for column in columns(start, end):
                    marks[column] = _CRITICAL
    strong: Style = "bad" if entry.nodes[0].run.failed else "accent"
    return [Span("".join(same), strong if mark == _CRITICAL else "dim") for mark, same in groupby(marks)]
