"""Sequences of siblings that repeat: the stuff of folded lines, and of loops."""

from collections.abc import Hashable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from langsmith_cli.tree import Node, Trace

LONGEST_PERIOD = 8
LOOP_REPEATS = 10


class Repeat(NamedTuple):
    start: int
    period: int
    times: int

    @property
    def stop(self) -> int:
        return self.start + self.period * self.times


def find_repeats(keys: Sequence[Hashable], at_least: int) -> Iterator[Repeat]:
    """Stretches that do not overlap, from the left, each with the period that covers the most."""
    start = 0
    while start + at_least <= len(keys):
        best = None
        for period in range(1, LONGEST_PERIOD + 1):
            stop = start + period
            while stop < len(keys) and keys[stop] == keys[stop - period]:
                stop += 1
            repeat = Repeat(start, period, (stop - start) // period)
            if repeat.times >= at_least and (best is None or repeat.stop > best.stop):
                best = repeat
        if best:
            yield best
        start = best.stop if best else start + 1


class Loop(NamedTuple):
    parent: Node
    steps: list[Node]
    """The first round."""
    times: int


def find_loops(trace: Trace) -> list[Loop]:
    """Steps that repeat one round after another. Many calls side by side are a fan-out, not a loop."""
    loops: list[Loop] = []
    for parent in trace.root.subtree():
        children = parent.children
        if len(children) < LOOP_REPEATS:
            continue
        rounds = _without_parallel_twins(children)
        for repeat in find_repeats([child.run.name for child in rounds], LOOP_REPEATS):
            loops.append(Loop(parent, rounds[repeat.start : repeat.start + repeat.period], repeat.times))
    return loops


def _without_parallel_twins(children: list[Node]) -> list[Node]:
    """One step for neighbours of one name that overlap in time, such as a turn's parallel tool calls."""
    kept = children[:1]
    for before, child in pairwise(children):
        start, end = child.run.start_time, before.run.end_time
        if child.run.name != before.run.name or not (start and end and start < end):
            kept.append(child)
    return kept
