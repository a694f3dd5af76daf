"""Render the result of `runs analyze`: a table with a row for each group and a column for each metric."""

from collections.abc import Iterator, Sequence

from rich.console import Group
from rich.text import Text

from langsmith_cli.analysis.project.metrics import (
    FEEDBACK_PREFIX,
    FIRST_TOKEN_PERCENTILES,
    LATENCY_METRICS,
    AnalysisReport,
    GroupStats,
)
from langsmith_cli.render.numbers import format_cost, format_count, format_duration, format_window
from langsmith_cli.render.table import Column, number_column, stacked_tables
from langsmith_cli.render.text import ACCENT, paragraph, text
from langsmith_cli.text.phrases import pluralize

_DEFAULT_BAR_WIDTH = 10
_HEADINGS = {"error_rate": "errors", "total_tokens": "tokens", "cached_tokens": "cached", "total_cost": "cost"}


def render_analysis(report: AnalysisReport, width: int) -> Group:
    """Return the table of groups, with a footer that says how many runs were read, over what time window."""
    noun = "trace" if report.selection.roots else "run"
    read = pluralize(report.analysis.group_counts.runs_read, noun)
    verb = "LangSmith counted" if report.on_server else "Read"
    footer = paragraph(f"{verb} {read}, {format_window(report.selection)}.", "dim")
    if not report.rows:
        return Group(footer)
    return Group(stacked_tables(list(_columns(report)), width), "", footer)


def _columns(report: AnalysisReport) -> Iterator[Column]:
    metrics = report.analysis.metrics
    groups = [stats for _, stats in report.analysis.sorted_groups()]
    yield Column("group", [text(row["group"], "bold") for row in report.rows])
    # One bar tells more than several, and the count is the least telling thing to draw.
    bar_metric = next((metric for metric in metrics if metric != "count"), "count")
    for metric in metrics:
        heading = _HEADINGS.get(metric, metric.removesuffix("_latency"))
        yield number_column(heading, [_format_metric(metric, stats) for stats in groups])
        if metric == "error_rate":
            yield number_column("95% interval", list(map(_format_interval, groups)), "dim")
        if metric == bar_metric and len(groups) > 1:
            yield Column("", _bars([stats.metric(metric) or 0 for stats in groups]), drop_priority=1)


def _format_interval(stats: GroupStats) -> str:
    if stats.metric("error_rate") is None:
        return "-"
    low, high = stats.error_interval()
    return f"{100 * low:.1f}–{high:.1%}"


def _format_metric(name: str, stats: GroupStats) -> str:
    value = stats.metric(name)
    if value is None or (name in LATENCY_METRICS and not stats.finished):
        return "-"
    if name in (*LATENCY_METRICS, *FIRST_TOKEN_PERCENTILES):
        return format_duration(value * 1000)
    if name.startswith(FEEDBACK_PREFIX):
        return f"{value:.3g}"
    if name == "error_rate":
        return f"{value:.1%}"
    if name == "total_cost" and stats.unpriced_tokens:
        return f"≥{format_cost(value)}"
    if name.endswith("_cost"):
        return format_cost(value)
    return format_count(value)


def _bars(values: Sequence[float]) -> list[Text]:
    longest = max(values, default=0) or 1
    return [bar(value / longest) for value in values]


def bar(share: float, style: str = ACCENT, length: int = _DEFAULT_BAR_WIDTH) -> Text:
    """Return a bar that fills `share` (0 to 1) of `length` cells. Any share above 0 gets at least one cell."""
    return Text("█" * max(round(share * length), share > 0), style)
