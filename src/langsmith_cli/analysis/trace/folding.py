"""Flatten a tree into rows to render, with internal runs hidden and repeated steps folded together."""

from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Literal, NamedTuple

from langsmith_cli.analysis.trace.repeats import MIN_LOOP_REPEATS, find_repeats
from langsmith_cli.analysis.trajectory.previews import Preview
from langsmith_cli.schemas.error_text import error_headline
from langsmith_cli.tree import Node

_MIN_REPEATS_TO_FOLD = 4
_MAX_UNFOLDED_SIBLINGS = 60


class TreeEntry(NamedTuple):
    """What one row of the tree stands for.

    By `kind`: one `run`; similar runs `merged`; the `rounds` of a repeated sequence; many `mixed` steps;
    or the tops of `hidden` subtrees.
    """

    kind: Literal["run", "merged", "rounds", "mixed", "hidden"]
    nodes: Sequence[Node]
    period: int = 1


class OutlineRow(NamedTuple):
    """A tree entry and the depth at which it is indented."""

    entry: TreeEntry
    depth: int


@dataclass
class Outline:
    """The layout of a trace's tree as rows, from `top` down."""

    top: Node
    shown: Collection[Node]
    internal_runs: Collection[Node]
    previews: Mapping[Node, Preview]
    fold: bool

    def rows(self) -> Iterator[OutlineRow]:
        """Yield the rows in display order, depth first."""
        pending = [OutlineRow(TreeEntry("run", [self.top]), 0)]
        while pending:
            row = pending.pop()
            yield row
            pending.extend(OutlineRow(entry, row.depth + 1) for entry in reversed(self._child_entries(row.entry)))

    def children(self, node: Node) -> Iterator[Node]:
        """Yield a node's children, with each internal run replaced by its own children."""
        pending = node.children[::-1]
        while pending:
            child = pending.pop()
            if child in self.internal_runs and child in self.shown:
                pending += child.children[::-1]
            else:
                yield child

    def _child_entries(self, entry: TreeEntry) -> list[TreeEntry]:
        if entry.kind in ("rounds", "mixed"):
            return self._merge_similar(entry.nodes)
        children = [child for node in entry.nodes for child in self.children(node)] if entry.kind != "hidden" else []
        visible = [child for child in children if child in self.shown]
        if entry.kind == "merged":
            entries = self._merge_similar(visible)
        else:
            entries = self._fold_repeats(visible) if self.fold else _single_run_entries(visible)
        if len(visible) < len(children):
            entries.append(TreeEntry("hidden", [child for child in children if child not in self.shown]))
        return entries

    @cached_property
    def _failure_keys(self) -> dict[Node, int]:
        """A number for what went wrong in each subtree, if anything. Only steps that failed alike fold together."""
        keys: dict[Node, int] = {}
        numbers: dict[Hashable, int] = {}
        for node in reversed(list(self.top.subtree())):
            run = node.run
            preview = self.previews.get(node)
            below = tuple(keys[child] for child in node.children if child in keys)
            failures = (preview.failure, *(one.failure for _, one in preview.requests)) if preview else ()
            if below or run.status != "success" or node.anomaly or any(failures):
                from langsmith_cli.analysis.check.signature import (
                    signature,  # Slow to load, and most traces do without.
                )

                signatures = tuple(line and signature(line) for line in (error_headline(run.error), *failures))
                description = run.status, signatures, node.anomaly, below
                keys[node] = numbers.setdefault(description, len(numbers) + 1)
        return keys

    def _step_key(self, node: Node) -> Hashable:
        return node.run.name, node.run.run_type, self._failure_keys.get(node)

    def _fold_repeats(self, siblings: list[Node]) -> list[TreeEntry]:
        entries: list[TreeEntry] = []
        done = 0
        for repeat in find_repeats(list(map(self._step_key, siblings)), _MIN_REPEATS_TO_FOLD):
            members = siblings[repeat.start : repeat.stop]
            if repeat.times >= MIN_LOOP_REPEATS or self._rounds_are_identical(members, repeat.period):
                entries += self._fold_irregular(siblings[done : repeat.start])
                entries += (
                    self._merge_similar(members)
                    if repeat.period == 1
                    else [TreeEntry("rounds", members, repeat.period)]
                )
                done = repeat.stop
        return entries + self._fold_irregular(siblings[done:])

    def _rounds_are_identical(self, members: Sequence[Node], period: int) -> bool:
        """Return whether every round is known to have had the same arguments, results and errors."""
        member_previews = [[self.previews[n] for n in member.subtree() if n in self.previews] for member in members]
        is_known = any(preview.input_text or preview.result for previews in member_previews for preview in previews)
        errors = [[error_headline(n.run.error) for n in member.subtree()] for member in members]
        return is_known and all(rounds[period:] == rounds[:-period] for rounds in (member_previews, errors))

    def _fold_irregular(self, siblings: list[Node]) -> list[TreeEntry]:
        """Group steps by name, even in no regular order, if there are too many for a screen.

        Steps in which something went wrong keep their place.
        """
        if len(siblings) <= _MAX_UNFOLDED_SIBLINGS:
            return _single_run_entries(siblings)
        entries: list[TreeEntry] = []
        for has_failure, grouped in groupby(siblings, self._failure_keys.__contains__):
            nodes = list(grouped)
            merged = [] if has_failure else self._merge_similar(nodes)
            if 0 < len(merged) <= len(nodes) // 3:
                entries.append(TreeEntry("mixed", nodes))
            else:
                entries += _single_run_entries(nodes)
        return entries

    def _merge_similar(self, nodes: Sequence[Node]) -> list[TreeEntry]:
        groups: dict[Hashable, list[Node]] = {}
        for node in nodes:
            groups.setdefault((self._step_key(node), node.run.model), []).append(node)
        return [TreeEntry("merged", members) for members in groups.values()]


def _single_run_entries(nodes: Sequence[Node]) -> list[TreeEntry]:
    return [TreeEntry("run", [node]) for node in nodes]
