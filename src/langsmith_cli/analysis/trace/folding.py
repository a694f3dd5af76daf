"""A tree as rows to draw, with repeated steps folded together. Failed and pending runs keep a row of their own."""

from collections.abc import Collection, Hashable, Iterator, Sequence
from typing import Literal, NamedTuple

from langsmith_cli.analysis.trace.focus import with_ancestors
from langsmith_cli.analysis.trace.repeats import find_repeats
from langsmith_cli.tree import Node

FEWEST_FOLDED = 4


class Entry(NamedTuple):
    """One run; like runs `merged`; the `rounds` of a repeated sequence; or the tops of `hidden` subtrees."""

    kind: Literal["run", "merged", "rounds", "hidden"]
    nodes: Sequence[Node]
    period: int = 1


class Row(NamedTuple):
    entry: Entry
    depth: int


def rows(top: Node, shown: Collection[Node], *, fold: bool) -> Iterator[Row]:
    """In drawing order."""
    standing_out = with_ancestors([node for node in shown if node.run.status != "success" or node.oddity])

    def below(entry: Entry) -> list[Entry]:
        if entry.kind in ("hidden", "rounds"):
            return _merged(entry.nodes) if entry.kind == "rounds" else []
        children = [child for node in entry.nodes for child in node.children]
        visible = [child for child in children if child in shown]
        if entry.kind == "merged":
            entries = _merged(visible)
        else:
            entries = _folded(visible, standing_out) if fold else [Entry("run", [child]) for child in visible]
        if len(visible) < len(children):
            entries.append(Entry("hidden", [child for child in children if child not in shown]))
        return entries

    pending = [Row(Entry("run", [top]), 0)]
    while pending:
        yield (row := pending.pop())
        entries = below(row.entry)
        pending.extend(Row(entry, row.depth + 1) for entry in reversed(entries))


def _step(node: Node) -> Hashable:
    return node.run.name, node.run.run_type


def _folded(siblings: list[Node], standing_out: set[Node]) -> list[Entry]:
    entries: list[Entry] = []
    done = 0
    for repeat in find_repeats([node if node in standing_out else _step(node) for node in siblings], FEWEST_FOLDED):
        entries += [Entry("run", [node]) for node in siblings[done : repeat.start]]
        members = siblings[repeat.start : repeat.stop]
        entries += _merged(members) if repeat.period == 1 else [Entry("rounds", members, repeat.period)]
        done = repeat.stop
    return entries + [Entry("run", [node]) for node in siblings[done:]]


def _merged(nodes: Sequence[Node]) -> list[Entry]:
    groups: dict[Hashable, list[Node]] = {}
    for node in nodes:
        groups.setdefault((_step(node), node.run.model), []).append(node)
    return [Entry("merged", members) for members in groups.values()]
