"""A drawn tree within a budget: an overview, and then the whole text in pages."""

from collections.abc import Collection
from functools import partial

from langsmith_cli.budget.pages import Budget, text_pages
from langsmith_cli.budget.pruning import most_that_fits
from langsmith_cli.core.wording import preview
from langsmith_cli.tree import Node
from langsmith_cli.views.figures import name_of
from langsmith_cli.views.findings import Finding, finding_lines, findings, totals_lines
from langsmith_cli.views.text import plain, span
from langsmith_cli.views.trace import Drawing, TraceView


def fit_tree_text(view: TraceView, drawing: Drawing, budget: Budget) -> str:
    whole = text_pages(plain(view.lines(drawing)), budget)
    return budget.pick_text(whole if len(whole) == 1 else [_text_overview(view, drawing, budget.text_room), *whole])


def _text_overview(view: TraceView, drawing: Drawing, room: int) -> str:
    width, found = drawing.width, findings(view.insights, view.origin)
    totals = plain(totals_lines(view.trace, width))
    causes = [finding for finding in found if finding.label.startswith("Cause")]

    def ending(chosen: list[Finding]) -> str:
        return totals + plain(finding_lines(chosen, width))

    def attempt(end: str, shown: Collection[Node]) -> str | None:
        text = plain(view.picture(drawing, shown)[0]) + "\n" + end
        return text if len(text) <= room else None

    endings = list(map(ending, (found, causes or found[-1:], [])))
    if text := attempt(endings[1], view.scope.shown):  # A folded tree says more than a pruned one.
        return text
    for end in endings:
        if text := most_that_fits(view, room, partial(attempt, end)):
            return text
    # The cause comes before its path, which may be too long.
    paths = [" › ".join(name_of(step.run) for step in cause.path()) for cause in view.insights.failures.causes]
    text = ending(causes[-1:]) + plain([span(f"Path: {path}")] for path in paths)
    return text if len(text) <= room else preview(text, room - 30)
