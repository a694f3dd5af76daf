"""Page a rendered tree within a budget: an overview, and then the whole text in pages."""

from collections.abc import Collection
from functools import partial

from rich.console import Group

from langsmith_cli.analysis.trace.report import TraceReport
from langsmith_cli.render.budgets.budget import Budget
from langsmith_cli.render.budgets.pages import text_pages
from langsmith_cli.render.budgets.shrink import prune_to_fit
from langsmith_cli.render.findings import TraceFinding, trace_findings
from langsmith_cli.render.numbers import display_name
from langsmith_cli.render.render_options import RenderOptions
from langsmith_cli.render.text import render_to_string, text
from langsmith_cli.render.tree_report import finding_list, render_runs, render_trace, totals_line
from langsmith_cli.text.phrases import shorten
from langsmith_cli.tree import Node


def fit_tree_text(report: TraceReport, options: RenderOptions, budget: Budget) -> str:
    """Return the requested page of the rendered tree. If it takes several, the first is an overview."""
    whole = text_pages(render_to_string(render_trace(report, options), options.width), budget)
    if len(whole) == 1:
        return budget.pick_text(whole)
    return budget.pick_text([_overview(report, options, budget.text_capacity), *whole])


def _overview(report: TraceReport, options: RenderOptions, room: int) -> str:
    width = options.width
    found = trace_findings(report, report.origin)
    causes = [finding for finding in found if finding.label.startswith("Cause")]

    def render_footer(chosen: list[TraceFinding]) -> str:
        return render_to_string(Group(totals_line(report.trace), finding_list(chosen, options)), width)

    def attempt(end: str, shown: Collection[Node] | None) -> str | None:
        page = render_to_string(render_runs(report, options, shown), width) + "\n" + end
        return page if len(page) <= room else None

    footers = list(map(render_footer, (found, causes or found[-1:], [])))
    if page := attempt(footers[1], None):  # A folded tree says more than a pruned one.
        return page
    for end in footers:
        if page := prune_to_fit(report, room, partial(attempt, end)):
            return page
    # The cause comes before its path, which may be too long.
    paths = [" › ".join(display_name(step.run) for step in cause.path()) for cause in report.insights.failures.causes]
    page = render_footer(causes[-1:]) + render_to_string(Group(*(text(f"Path: {path}") for path in paths)), width)
    return page if len(page) <= room else shorten(page, room - 30)
