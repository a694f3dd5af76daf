"""Which runs a tree keeps when it has to give some up."""

from collections.abc import Callable, Collection
from typing import TypeVar

from langsmith_cli.analysis.trace.focus import DULL, interest
from langsmith_cli.analysis.trace.report import TraceReport
from langsmith_cli.tree import Node
from langsmith_cli.views.budgets.shrink import largest

Result = TypeVar("Result")

_SMALLEST_LINE = 8


def most_that_fits(
    report: TraceReport, room: int, attempt: Callable[[Collection[Node]], Result | None]
) -> Result | None:
    """Runs are taken in order of interest, parents first. None unless the way to every cause fits."""
    ranks, top = interest(report.insights), report.scope.top
    ordered = sorted((node for node in report.shown if node is not top), key=lambda n: (ranks.get(n, DULL), n.depth))
    needed = sum(ranks.get(node) == 0 for node in ordered)
    most = max(needed, min(len(ordered), room // _SMALLEST_LINE))
    return largest(needed, most, lambda count: attempt({top, *ordered[:count]}))
