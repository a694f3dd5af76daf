"""Diff two sequences, in time and memory that grow only linearly with their length."""

from collections.abc import Hashable, Iterator, Sequence
from difflib import Match, SequenceMatcher

from rapidfuzz.distance import LCSseq

_WINDOW = 4096


def matching_blocks(first: Sequence[Hashable], second: Sequence[Hashable]) -> list[Match]:
    """Return the blocks that two sequences share, as `difflib` does, with an empty one last.

    Up to `_WINDOW` items, they are a longest common subsequence.
    """
    numbers: dict[Hashable, int] = {}
    a, b = ([numbers.setdefault(item, len(numbers)) for item in items] for items in (first, second))
    # What only one side has cannot match. Without it, a long insertion does not put the windows out of step.
    shared = set(a) & set(b)
    in_a, in_b = ([at for at, number in enumerate(side) if number in shared] for side in (a, b))
    blocks: list[Match] = []
    for i, j in _matching_positions([a[at] for at in in_a], [b[at] for at in in_b]):
        last = blocks[-1] if blocks else None
        if last and (last.a + last.size, last.b + last.size) == (in_a[i], in_b[j]):
            blocks[-1] = Match(last.a, last.b, last.size + 1)
        else:
            blocks.append(Match(in_a[i], in_b[j], 1))
    return [*blocks, Match(len(a), len(b), 0)]


def _matching_positions(a: list[int], b: list[int]) -> Iterator[tuple[int, int]]:
    """Yield the positions of matching items, a window at a time.

    Only the first half of a window is trusted, since its end is cut at an arbitrary place.
    """
    i = j = 0
    while i < len(a) and j < len(b):
        is_last = max(len(a) - i, len(b) - j) <= _WINDOW
        blocks = LCSseq.editops(a[i : i + _WINDOW], b[j : j + _WINDOW]).as_matching_blocks()
        found = [(i + block.a + step, j + block.b + step) for block in blocks for step in range(block.size)]
        trusted = found if is_last else [(x, y) for x, y in found if max(x - i, y - j) < _WINDOW // 2] or found[:1]
        yield from trusted
        if is_last:
            return
        last_i, last_j = trusted[-1] if trusted else (i, j)
        if max(last_i - i, last_j - j) >= _WINDOW // 4:
            i = last_i + 1
            j = last_j + 1
        elif len(a) - i > len(b) - j:  # Little matches here, so the longer side moves on.
            i = i + _WINDOW // 2
            j = last_j + bool(trusted)
        else:
            i = last_i + bool(trusted)
            j = j + _WINDOW // 2


class _LinearMatcher(SequenceMatcher[str]):
    """A `SequenceMatcher` that uses `matching_blocks`.

    `difflib`'s own search takes quadratic time, or worse, on lines that are alike.
    """

    def __init__(self, before: list[str], after: list[str]) -> None:
        super().__init__(None, before, after)
        self._blocks = matching_blocks(before, after)

    def get_matching_blocks(self) -> list[Match]:
        return self._blocks


def unified_diff(before: list[str], after: list[str], context: int) -> Iterator[str]:
    """Yield the lines of a unified diff with `context` lines around each change, or nothing if there is none."""
    for number, group in enumerate(_LinearMatcher(before, after).get_grouped_opcodes(context)):
        if number == 0:
            yield from ("--- a", "+++ b")
        yield f"@@ -{_hunk_range(group[0][1], group[-1][2])} +{_hunk_range(group[0][3], group[-1][4])} @@"
        for kind, start_a, end_a, start_b, end_b in group:
            mark = " " if kind == "equal" else "-"
            yield from (mark + line for line in before[start_a:end_a])
            yield from ("+" + line for line in after[start_b:end_b] if kind != "equal")


def _hunk_range(start: int, end: int) -> str:
    return str(end) if end - start == 1 else f"{start + (end > start)},{end - start}"
