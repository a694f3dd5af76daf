"""Tables of runs, of projects and of groups, and the hits of a search."""

from collections.abc import Sequence
from itertools import groupby

from langsmith_cli.analysis.metrics import FEEDBACK, LATENCY_METRICS, Analysis, GroupStats
from langsmith_cli.core.jsonio import Json, JsonObject, as_text
from langsmith_cli.core.model import Project, Run
from langsmith_cli.core.wording import counted
from langsmith_cli.filters.selection import Selection
from langsmith_cli.views.figures import count, duration, moment, money, name_of, status_mark, status_word
from langsmith_cli.views.table import Column, stacked_lines, table_lines
from langsmith_cli.views.text import Line, Span, paragraph, span

TABLE_FIELDS = ("name", "run_type", "status", "duration_ms", "total_tokens", "total_cost")

_BAR = 10


def run_table(runs: Sequence[Run], width: int) -> list[Line]:
    names = [span(f"{status_mark(run.status).text} {name_of(run)}", "bad" if run.failed else "") for run in runs]
    columns = [
        Column("id", [span(run.id, "dim") for run in runs]),
        Column("name", names, elastic=True),
        Column("type", [span(run.run_type or "") for run in runs], spare=4),
        Column("status", [status_word(run.status) for run in runs], spare=5),
        Column("started (UTC)", [Span(moment(run.start_time)[: 16 if width < 120 else None]) for run in runs], spare=1),
        Column("time", [Span(duration(run.duration_ms)) for run in runs], right=True),
        Column("tokens", [Span(count(run.usage.total_tokens)) for run in runs], right=True, spare=2),
        Column("cost", [Span(money(run.usage.total_cost)) for run in runs], right=True, spare=3),
    ]
    return table_lines(columns, width)


def field_table(records: Sequence[JsonObject], fields: Sequence[str], width: int) -> list[Line]:
    def cell(value: Json) -> Span:
        return span("" if value is None else as_text(value)[: width + 1])

    columns = [
        Column(name, [cell(record[name]) for record in records], elastic=not name.endswith(("id", "_time")))
        for name in fields
    ]
    return stacked_lines(columns, width)


def project_table(projects: Sequence[Project], width: int) -> list[Line]:
    ids, names = [span(p.id, "dim") for p in projects], [span(p.name or "") for p in projects]
    return table_lines([Column("id", ids), Column("name", names)], width)


def analysis_table(analysis: Analysis, names: Sequence[str], selection: Selection, width: int) -> list[Line]:
    """`names` are those of the groups, in order."""
    groups = [stats for _, stats in analysis.ordered()]
    columns = [Column("group", [span(name, "bold") for name in names])]
    # One bar tells more than several, and the count is the least telling thing to draw.
    drawn = next((metric for metric in analysis.metrics if metric != "count"), "count")
    for metric in analysis.metrics:
        heading = metric.removesuffix("_latency").replace("error_rate", "errors").replace("total_", "")
        columns.append(Column(span(heading).text, [Span(_metric(metric, stats)) for stats in groups], right=True))
        if metric == "error_rate":
            intervals = ["{:.1%}–{:.1%}".format(*stats.error_interval()).replace("%", "", 1) for stats in groups]
            columns.append(Column("95% interval", [Span(text, "dim") for text in intervals], right=True))
        if metric == drawn:
            columns.append(Column("", _bars([stats.metric(metric) or 0 for stats in groups]), spare=1))
    since, before = moment(selection.since), moment(selection.before)
    window = (
        f"from {since or 'the beginning'} to {before or 'now'} (UTC)" if since or before else "over the whole history"
    )
    footer = f"Read {counted(analysis.census.read, 'trace' if selection.roots else 'run')}, {window}."
    return [*(stacked_lines(columns, width) if groups else ()), *[[]] * bool(groups), *paragraph(footer, width, "dim")]


def _metric(name: str, stats: GroupStats) -> str:
    value = stats.metric(name)
    if value is None or (name in LATENCY_METRICS and not stats.finished):
        return "-"
    if name in LATENCY_METRICS:
        return duration(value * 1000)
    if name.startswith(FEEDBACK):
        return f"{value:.3g}"
    return f"{value:.1%}" if name == "error_rate" else money(value) if name.endswith("_cost") else count(value)


def _bars(values: Sequence[float]) -> list[Span]:
    scale = _BAR / (max(values, default=0) or 1)
    return [Span("█" * max(round(value * scale), value > 0), "accent") for value in values]


def hit_lines(hits: Sequence[JsonObject]) -> list[Line]:
    lines: list[Line] = []
    for (run_id, name), found in groupby(hits, lambda hit: (hit["id"], hit["name"])):
        lines.append([span(run_id, "dim"), Span("  "), span(name or "(unnamed)", "bold")])
        lines += [[Span("  "), span(hit["path"], "accent"), Span("  "), span(hit["snippet"])] for hit in found]
    return lines
