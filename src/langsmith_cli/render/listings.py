"""Render lists: tables of runs, projects and settings, and the matches of `grep`."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, zip_longest

from rich.console import Console, ConsoleOptions, Group, RenderResult
from rich.text import Text

from langsmith_cli.render.numbers import display_name, display_time, format_count, format_duration, format_usage_cost
from langsmith_cli.render.table import Column, number_column, stacked_tables, table
from langsmith_cli.render.text import ACCENT, BAD, FLAG, clip, status_mark, status_word, text
from langsmith_cli.schemas.run import Project, Run
from langsmith_cli.settings import Setting
from langsmith_cli.text.jsonio import Json, JsonObject, as_text

_MIN_COLUMN_WIDTH = 14
_MIN_QUESTION_WIDTH = 30
_MIN_WIDTH_FOR_QUESTION_COLUMN = 150


@dataclass
class _TableWithQuestions:
    """A table too narrow for a question column, with each question on a line under its row."""

    rows: Group
    questions: Sequence[Text]

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        lines = console.render_lines(self.rows, options, pad=False, new_lines=True)
        for line, question in zip_longest(lines, [None, *self.questions]):
            yield from line or ()
            if question:
                yield clip(Text.assemble("  ", question), options.max_width)


def run_table(runs: Sequence[Run], width: int) -> Group:
    """Return the default table of runs: id, name, status, start, duration, tokens, cost and any question."""
    names = list(map(_marked_name, runs))
    outcomes = [Text(run.raw["outcome"]) for run in runs if "outcome" in run.raw]
    endings = outcomes or [status_word(run.status) for run in runs]
    ending_heading = "outcome" if outcomes else "status"
    time_chars = 16 if width < 120 else None  # A narrow table leaves out the seconds.
    started = [Text(display_time(run.start_time)[:time_chars]) for run in runs]
    columns = [
        Column("id", [text(run.id, "dim") for run in runs]),
        Column("name", names, min_width=_MIN_COLUMN_WIDTH),
        Column("type", [text(run.run_type or "") for run in runs], drop_priority=4),
        Column(ending_heading, endings, drop_priority=5),
        Column("started (UTC)", started, drop_priority=3),
        number_column("time", [format_duration(run.duration_ms) for run in runs]),
        number_column("tokens", [format_count(run.usage.total_tokens) for run in runs], drop_priority=1),
        number_column("cost", [format_usage_cost(run.usage) for run in runs], drop_priority=2),
    ]
    questions = [text(run.raw.get("question") or "") for run in runs]
    if not any(questions):
        return table(columns, width)
    if width < _MIN_WIDTH_FOR_QUESTION_COLUMN:
        return Group(_TableWithQuestions(table(columns, width), questions))
    return table([*columns, Column("question", questions, min_width=_MIN_QUESTION_WIDTH)], width)


def _marked_name(run: Run) -> Text:
    """Return a run's name after its mark: that of its trace's verdict if it was checked, or else of its status."""
    if "outcome" not in run.raw:
        style = BAD if run.failed else ""
        return text(f"{status_mark(run.status)} {display_name(run)}", style)
    is_bad = run.raw["is_bad"]
    if is_bad:
        return text(f"✗ {display_name(run)}", BAD)
    return text(f"{FLAG} {display_name(run)}")


def field_table(records: Sequence[JsonObject], fields: Sequence[str], width: int) -> Group:
    """Return a table with a column for each of `fields`. Ids and times are never truncated."""

    def cell(value: Json) -> Text:
        if value is None:
            return text("")
        # One character more than fits, so that the table still marks the cell as truncated.
        return text(as_text(value)[: width + 1])

    def column(name: str) -> Column:
        least = None if name.endswith(("id", "_time")) else max(_MIN_COLUMN_WIDTH, len(name))
        return Column(name, [cell(record[name]) for record in records], min_width=least)

    return stacked_tables(list(map(column, fields)), width)


def project_table(projects: Sequence[Project], width: int) -> Group:
    """Return a table of the projects' ids and names."""
    ids = [text(one.id, "dim") for one in projects]
    names = [text(one.name or "") for one in projects]
    return table([Column("id", ids), Column("name", names)], width)


def hit_list(hits: Sequence[JsonObject]) -> Group:
    """Return the path and snippet of each search match, grouped by trace and then by run."""
    lines: list[Text] = []
    last_trace = None
    for (trace_id, run_id, name), found in groupby(hits, lambda hit: (hit.get("trace_id"), hit["id"], hit["name"])):
        if trace_id != last_trace:
            if lines:
                lines.append(Text())
            lines.append(text(f"trace {trace_id}", "bold"))
            last_trace = trace_id
        lines.append(Text.assemble(text(run_id, "dim"), "  ", text(name or "(unnamed)", "bold")))
        lines += [Text.assemble("  ", text(hit["path"], ACCENT), "  ", text(hit["snippet"])) for hit in found]
    return Group(*lines)


def settings_table(settings: dict[str, Setting], file: str, width: int) -> Group:
    """Return a table of each setting's value and source, followed by the path of the config file."""
    columns = [
        Column("setting", [text(name, "bold") for name in settings]),
        Column("value", [text(one.value or "-") for one in settings.values()]),
        Column("from", [text(one.source, "dim") for one in settings.values()]),
    ]
    return Group(table(columns, width), "", text(f"The config file is {file}", "dim"))
