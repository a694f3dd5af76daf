"""Find repeating sequences of sibling runs, for folding the tree and for detecting loops."""

from collections.abc import Hashable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from langsmith_cli.tree import Node, Trace

MAX_PERIOD = 8
MIN_LOOP_REPEATS = 10


class Repeat(NamedTuple):
    """A sequence of `period` items that occurs `times` times in a row, from index `start`."""

    start: int
    period: int
    times: int

    @property
    def stop(self) -> int:
        """The index just past the last repetition."""
        return self.start + self.period * self.times


def find_repeats(keys: Sequence[Hashable], min_times: int) -> Iterator[Repeat]:
    """Yield repeats that do not overlap, from the left, each with the period that covers the most items."""
    start = 0
    while start + min_times <= len(keys):
        best = None
        for period in range(1, MAX_PERIOD + 1):
            stop = start + period
            while stop < len(keys) and keys[stop] == keys[stop - period]:
                stop += 1
            repeat = Repeat(start, period, (stop - start) // period)
            if repeat.times >= min_times and (best is None or repeat.stop > best.stop):
                best = repeat
        if best:
            yield best
        start = best.stop if best else start + 1


class Loop(NamedTuple):
    """A sequence of steps that one parent ran many times in a row."""

    parent: Node
    steps: list[Node]
    """The first round."""
    times: int


def find_loops(trace: Trace) -> list[Loop]:
    """Return the steps that repeat one round after another. Many parallel calls are a fan-out, not a loop."""
    loops: list[Loop] = []
    for parent in trace.root.subtree():
        children = parent.children
        if len(children) < MIN_LOOP_REPEATS:
            continue
        rounds = _collapse_parallel_calls(children)
        for repeat in find_repeats([child.run.name for child in rounds], MIN_LOOP_REPEATS):
            loops.append(Loop(parent, rounds[repeat.start : repeat.start + repeat.period], repeat.times))
    return loops


def _collapse_parallel_calls(children: list[Node]) -> list[Node]:
    """Keep one step for neighbours of one name that overlap in time, such as a turn's parallel tool calls."""
    kept = children[:1]
    for before, child in pairwise(children):
        start = child.run.start_time
        end = before.run.end_time
        if child.run.name != before.run.name or not (start and end and start < end):
            kept.append(child)
    return kept
