"""The execution tree."""

from collections.abc import Collection, Iterator, Sequence

from rich.text import Text
from rich.tree import Tree

from langsmith_cli.analysis.trace.folding import Entry, Row
from langsmith_cli.model.error_text import headline
from langsmith_cli.model.usage import add_up
from langsmith_cli.text.wording import counted
from langsmith_cli.tree import Node
from langsmith_cli.views.figures import count, duration, money, name_of
from langsmith_cli.views.text import ACCENT, BAD, WARN, clipped, status_mark, status_word, text

GUIDE = 4
"""The width of one level of Rich's guides."""
_WIDEST = 140
_ROOM_FOR_A_LABEL = 50
_GAP = 2


def grow(rows: Sequence[Row], labels: Sequence[Text], levels: int) -> Tree:
    """Rich drops what is indented past the screen, so runs deeper than `levels` hang beside their parents."""
    branches = [Tree(labels[0], guide_style="dim")]
    for row, label in zip(rows[1:], labels[1:], strict=True):
        del branches[min(row.depth, levels) :]
        branches.append(branches[-1].add(label))
    return branches[0]


def title(row: Row, levels: int) -> Text:
    """An entry's mark and name. Past `levels`, a number takes the place of further indentation."""
    level = Text(f"{row.depth}› " if row.depth > levels else "", "dim")
    entry, run = row.entry, row.entry.nodes[0].run
    if entry.kind == "hidden":
        hidden = [node for top in entry.nodes for node in top.subtree()]
        failed = sum(node.run.failed for node in hidden)
        words = f"… {counted(len(hidden), 'more run')}" + (f", {failed:,} failed" if failed else "")
        return Text.assemble(level, (words, BAD if failed else "dim"))
    if entry.kind == "rounds":
        steps = " › ".join(name_of(node.run) for node in entry.nodes[: entry.period])
        return Text.assemble(level, text(f"↻ {len(entry.nodes) // entry.period:,} × ({steps})", ACCENT))
    times = f"{len(entry.nodes):,} × " if len(entry.nodes) > 1 else ""
    return Text.assemble(level, status_mark(run.status), " ", text(times + name_of(run), BAD if run.failed else "bold"))


def total_ms(entry: Entry) -> int | None:
    known = [ms for node in entry.nodes if (ms := node.run.duration_ms) is not None]
    return sum(known) if known and entry.kind != "hidden" else None


def execution_tree(rows: Sequence[Row], shown: Collection[Node], width: int, *, show_ids: bool = False) -> Tree:
    width = min(width, _WIDEST)
    levels = max((width - _ROOM_FOR_A_LABEL) // GUIDE, 2)
    indents = [GUIDE * min(row.depth, levels) for row in rows]
    heads = [[title(row, levels), *_details(row.entry, show_ids)] for row in rows]
    figures = _aligned([_figures(row.entry) for row in rows])
    longest = max(indent + Text(" ").join(head).cell_len for indent, head in zip(indents, heads, strict=True))
    figures_at = min(longest, width - len(figures[0]))
    labels = [
        _label(head, figure, list(_remarks(row.entry, shown)), figures_at - indent, width - indent)
        for row, head, figure, indent in zip(rows, heads, figures, indents, strict=True)
    ]
    return grow(rows, labels, levels)


def _label(head: list[Text], figures: str, remarks: list[Text], figures_at: int, width: int) -> Text:
    """The title, as many details as fit before the figures, and below them whatever is left."""
    name, *details = head
    lines = [clipped(name, width)]
    if name.cell_len > figures_at:
        lines.append(Text(" "))
    while details and lines[-1].cell_len + 1 + details[0].cell_len <= figures_at:
        lines[-1].append(" ").append(details.pop(0))
    lines[-1].append(" " * (figures_at - lines[-1].cell_len) + figures)
    lines += [clipped(Text.assemble("  ", note), width) for note in (*details, *remarks)]
    return Text("\n").join(lines)


def _figures(entry: Entry) -> tuple[str, ...]:
    if entry.kind == "hidden":
        return "", "", ""
    usage = add_up([node.usage for node in entry.nodes])
    return duration(total_ms(entry)), count(usage.total_tokens, " tok"), money(usage.total_cost)


def _aligned(rows: list[tuple[str, ...]]) -> list[str]:
    sizes = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["".join(cell.rjust(size + _GAP) for cell, size in zip(row, sizes, strict=True) if size) for row in rows]


def _details(entry: Entry, show_ids: bool) -> Iterator[Text]:
    run = entry.nodes[0].run
    if entry.kind not in ("run", "merged"):
        return
    if run.run_type:
        yield clipped(text(run.run_type, "dim"), 20)
    if run.status not in ("success", "error"):
        yield status_word(run.status)
    if run.model:
        yield clipped(text(run.model, ACCENT), 44)
    if show_ids:
        yield text(run.id, "dim")


def _remarks(entry: Entry, shown: Collection[Node]) -> Iterator[Text]:
    node = entry.nodes[0]
    if entry.kind != "run":
        return
    if node.oddity:
        yield Text(f"Placed here because {node.oddity}", WARN)
    if node.run.failed:
        # An error is copied to every run that it passes through, and once is enough.
        error = headline(node.run.error)
        if not any(child in shown and headline(child.run.error) == error for child in node.children):
            yield text(error or "Failed, with no message", BAD)
