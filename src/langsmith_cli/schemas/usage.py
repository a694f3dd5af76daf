"""Token counts and costs, and how they roll up from child runs to their parents."""

import math
from collections.abc import Sequence
from typing import NamedTuple


class Usage(NamedTuple):
    """Token counts, and costs in US dollars. None is unknown, which is not zero."""

    total_tokens: float | None = None
    prompt_tokens: float | None = None
    completion_tokens: float | None = None
    total_cost: float | None = None
    prompt_cost: float | None = None
    completion_cost: float | None = None
    cached_tokens: float | None = None
    reasoning_tokens: float | None = None
    unpriced_tokens: float | None = None
    """The tokens of model calls that have no cost."""

    @property
    def is_partly_priced(self) -> bool:
        """Whether there is a cost, but it leaves out some tokens that have no price."""
        return self.total_cost is not None and bool(self.unpriced_tokens)


UNKNOWN_USAGE = Usage()
USAGE_FIELDS = Usage._fields[:6]
# Enough for the cheapest token, and coarse enough that a sum does not depend on who added it up.
COST_DIGITS = 12
_COST_INDEXES = range(3, 6)


def sum_usage(usages: Sequence[Usage]) -> Usage:
    """Sum usages field by field. A field stays None only if it is unknown in all of them."""
    if len(usages) == 1:
        return usages[0]
    totals: list[float | None] = []
    for index, column in enumerate(zip(*usages, strict=True)):
        known = [number for number in column if number is not None]
        if not known:
            totals.append(None)
        else:
            if index in _COST_INDEXES:
                totals.append(round(math.fsum(known), COST_DIGITS))
            else:
                totals.append(sum(known))
    return Usage(*totals)


def max_usage(own: Usage, children: Usage) -> Usage:
    """Return the larger of a run's own usage and its children's sum, field by field."""
    if own is UNKNOWN_USAGE or own == children:
        return children
    numbers = list(map(_larger, own, children))
    if own.total_cost is not None and own.total_cost > (children.total_cost or 0) + 1e-9:
        numbers[-1] = None  # The run has a price for its children's unpriced tokens.
    elif children.total_cost is not None:
        numbers[-1] = children.unpriced_tokens
    return Usage(*numbers)


def _larger(first: float | None, second: float | None) -> float | None:
    if first is None:
        return second
    if second is None or first > second:
        return first
    return second


def excludes_children(parent: Usage, children: Usage) -> bool:
    """Return whether a parent reports less than its children, and so cannot include their usage."""
    return (parent.total_tokens or 0) < (children.total_tokens or 0) or (
        (parent.total_cost or 0) < (children.total_cost or 0) - 1e-9
    )


def without_copies(reported: Usage, in_metadata: Usage | None, copies: Usage) -> Usage:
    """Subtract `copies`, the usage that child runs inherited, from a run's reported usage if it includes them.

    A server counts each copy, and adds it to every ancestor. What the run's own metadata states always stays.
    """
    own = in_metadata or UNKNOWN_USAGE
    is_only_its_own = own.total_tokens is not None and reported.total_tokens == own.total_tokens
    if is_only_its_own or excludes_children(reported, copies):
        return reported
    rest = list(map(_less_copies, reported, copies, own))
    unpriced_tokens = rest[0] if reported.unpriced_tokens else None
    return Usage(*rest)._replace(unpriced_tokens=unpriced_tokens)


def roll_up(reported: Sequence[Usage], parents: Sequence[int], has_own_cost: Sequence[bool]) -> list[Usage]:
    """Return each run's subtree usage, counted once.

    Parents come before their children, and the root's parent is -1. A run gets the larger of its own report and its
    children's sum. Only where the trace is plainly not rolled up does the cost of a run that `has_own_cost` (a tool
    or a retriever) add to its children's.
    """
    totals, rolled_up = _sum_upwards(reported, parents, adding=())
    adding = {index for index, own in enumerate(reported) if has_own_cost[index] and own.total_cost}
    return totals if rolled_up or not adding else _sum_upwards(reported, parents, adding)[0]


def _sum_upwards(
    reported: Sequence[Usage], parents: Sequence[int], adding: set[int] | tuple[()]
) -> tuple[list[Usage], bool]:
    totals = list(reported)
    rolled_up = True
    below: dict[int, list[Usage]] = {}
    for index in reversed(range(len(totals))):
        if index in below:
            own = reported[index]
            children = sum_usage(below.pop(index))
            rolled_up = rolled_up and not excludes_children(own, children)
            total = max_usage(own, children)
            if index in adding:
                # Only the three costs are added. Tokens are still counted once.
                total = Usage(*total[:3], *sum_usage([own, children])[3:6], *total[6:])
            totals[index] = total
        if totals[index] is not UNKNOWN_USAGE:
            below.setdefault(parents[index], []).append(totals[index])
    return totals, rolled_up


def _less_copies(amount: float | None, copied: float | None, own: float | None) -> float | None:
    if not amount or not copied:
        return amount
    rest = round(amount - copied, COST_DIGITS)
    return max(rest, own or 0) or None
