"""The execution tree. Its guides are drawn here, so that indentation has a limit and no run leaves the screen."""

from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from langsmith_cli.analysis.folding import Entry, Row
from langsmith_cli.core.error_text import headline
from langsmith_cli.core.usage import add_up
from langsmith_cli.core.wording import counted
from langsmith_cli.tree import Node
from langsmith_cli.views.figures import count, duration, money, name_of, status_mark, status_word
from langsmith_cli.views.text import Line, Span, cells, clip, flow, padded, span, width_of

_WIDEST = 140
_GAP = 2


class Drawn(NamedTuple):
    entry: Entry
    guide: str
    below: str
    """The guide for further lines of the same entry."""


def with_guides(rows: Iterable[Row], levels: int) -> list[Drawn]:
    """Past `levels`, a number takes the place of further indentation."""
    drawn: list[Drawn] = []
    rails: list[str] = []
    listed = list(rows)
    for index, (entry, depth, is_last) in enumerate(listed):
        del rails[max(depth - 1, 0) :]
        rail = "" if not depth else "   " if is_last else "│  "
        if depth <= levels:
            lead = "".join(rails)
            guide, below = lead + ("" if not depth else "└─ " if is_last else "├─ "), lead + rail
        else:
            guide = "".join(rails[: levels - 1]) + f"{depth}› "
            below = "".join(rails[: levels - 1]).ljust(len(guide))
        has_children = index + 1 < len(listed) and listed[index + 1].depth > depth
        drawn.append(Drawn(entry, guide, below + ("│ " if has_children and depth < levels else "  ")))
        rails += [rail] if depth else []
    return drawn


def title(entry: Entry) -> tuple[Span, Span]:
    """An entry's mark and name."""
    run = entry.nodes[0].run
    if entry.kind == "hidden":
        hidden = [node for top in entry.nodes for node in top.subtree()]
        failed = sum(node.run.failed for node in hidden)
        text = counted(len(hidden), "more run") + (f", {failed:,} failed" if failed else "")
        return Span("…", "dim"), Span(text, "bad" if failed else "dim")
    if entry.kind == "rounds":
        steps = " › ".join(name_of(node.run) for node in entry.nodes[: entry.period])
        return Span("↻", "accent"), span(f"{len(entry.nodes) // entry.period:,} × ({steps})", "accent")
    times = f"{len(entry.nodes):,} × " if len(entry.nodes) > 1 else ""
    return status_mark(run.status), span(times + name_of(run), "bad" if run.failed else "bold")


def total_ms(entry: Entry) -> int | None:
    known = [ms for node in entry.nodes if (ms := node.run.duration_ms) is not None]
    return sum(known) if known and entry.kind != "hidden" else None


def tree_lines(rows: Iterable[Row], shown: Collection[Node], width: int, *, show_ids: bool = False) -> list[Line]:
    width = min(width, _WIDEST)
    drawn = with_guides(rows, max((width - 50) // 3, 3))
    figures = [_figures(one.entry) for one in drawn]
    sizes = [max(map(len, column)) for column in zip(*figures, strict=True)]
    labels = [(*title(one.entry), *_details(one.entry, show_ids)) for one in drawn]
    longest = max(len(one.guide) + width_of(label) + len(label) - 1 for one, label in zip(drawn, labels, strict=True))
    room = min(width - sum(size + _GAP for size in sizes if size), longest)

    lines: list[Line] = []
    for (entry, guide, below), (mark, name, *details), numbers in zip(drawn, labels, figures, strict=True):
        right = "".join(text.rjust(size + _GAP) for text, size in zip(numbers, sizes, strict=True) if size)
        own = [[Span(guide, "dim"), mark, Span(" "), clip(name, width - len(guide) - 2)]]
        if width_of(own[0]) > room:
            own.append([Span(below[:-1], "dim")])
        while details and width_of(own[-1]) + 1 + cells(details[0].text) <= room:
            own[-1] += [Span(" "), details.pop(0)]
        own[-1] = [*padded(own[-1], room), Span(right)]
        inner = width - len(below)
        notes = flow(details, inner) if details else []
        notes += [[clip(note, inner)] for note in _remarks(entry, shown)]
        lines += own + [[Span(below, "dim"), *note] for note in notes]
    return lines


def _figures(entry: Entry) -> tuple[str, str, str]:
    if entry.kind == "hidden":
        return "", "", ""
    usage = add_up([node.usage for node in entry.nodes])
    return duration(total_ms(entry)), count(usage.total_tokens, " tok"), money(usage.total_cost)


def _details(entry: Entry, show_ids: bool) -> Iterator[Span]:
    run = entry.nodes[0].run
    if entry.kind in ("run", "merged"):
        if run.run_type:
            yield clip(span(run.run_type, "dim"), 20)
        if run.status not in ("success", "error"):
            yield status_word(run.status)
        if run.model:
            yield clip(span(run.model, "accent"), 44)
        if show_ids:
            yield span(run.id, "dim")


def _remarks(entry: Entry, shown: Collection[Node]) -> Iterator[Span]:
    node = entry.nodes[0]
    if entry.kind != "run":
        return
    if node.oddity:
        yield Span(f"Placed here because {node.oddity}", "warn")
    # An error is copied to every run that it passes through, and once is enough.
    if node.run.failed and not any(
        c in shown and headline(c.run.error) == headline(node.run.error) for c in node.children
    ):
        yield span(headline(node.run.error) or "Failed, with no message", "bad")
