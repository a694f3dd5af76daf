"""Render the result of `diff`: the differences between two traces."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence

from rich.console import Group, RenderableType
from rich.text import Text

from langsmith_cli.analysis.trace.diff_report import DiffReport
from langsmith_cli.render.check import OUTCOME_STYLES, problem_lines
from langsmith_cli.render.numbers import format_cost, format_count, format_duration
from langsmith_cli.render.table import Column, number_column, table
from langsmith_cli.render.text import BAD, GOOD, WARN, block, clip, command_line, paragraph, text
from langsmith_cli.text.jsonio import JsonObject
from langsmith_cli.text.phrases import list_some, pluralize

_MAX_LISTED = 15
_MAX_PROBLEMS = 5
_MAX_CHANGES_PER_METRIC = 3
_MIN_COLUMN_WIDTH = 14
_MARKS = {"removed": ("-", BAD), "added": ("+", GOOD), "changed": ("~", WARN)}
_METRICS: dict[str, tuple[str, Callable[[float | None], str]]] = {
    "self_ms": ("time", format_duration),
    "tokens": ("tokens", format_count),
    "cost": ("cost", format_cost),
}


def render_diff(report: DiffReport, diff: JsonObject, width: int) -> Group:
    """Return both traces' totals, the steps and problems that differ, the largest changes and any payload diffs.

    `diff` is the report's JSON, with any long strings already cut.
    """
    parts: list[RenderableType] = [_totals_table(diff, width), ""]
    if not any(diff[kind] for kind in _MARKS):
        style = "" if report.differs else GOOD
        parts.append(Text("The same steps, with the same statuses and models.", style))
    for kind in _MARKS:
        parts += _step_lines(kind, diff[kind], width)
    if any(diff["largest"].values()):
        parts += ["", _largest_changes_table(diff["largest"], width)]
    for payload in diff.get("payloads", ()):
        parts += ["", *_payload_lines(payload)]
    if diff.get("payloads") == []:
        parts += ["", Text("The inputs and outputs are the same, apart from ids and times.", GOOD)]
    for side, groups, origin in zip("AB", report.one_sided_problems(), report.origins, strict=True):
        if groups:
            parts += ["", Text(f"Only {side} has", "bold")]
        parts += [line for group in groups[:_MAX_PROBLEMS] for line in problem_lines(group, origin, width)]
        more = len(groups) - _MAX_PROBLEMS
        if more > 0:
            parts.append(Text(f"… and {more:,} more, which --json lists", "dim"))
    parts += [part for sentence in report.unchecked for part in ("", paragraph(sentence, WARN))]
    if first := report.structure["first_difference"]:
        # A removed step exists only in A. Any other is opened in B.
        origin = report.origins[0] if first["kind"] == "removed" else report.origins[1]
        open_first = origin.run_command("run", first.get("b_id") or first["id"])
        divergence = text(f"{_format_run_path(first)} ({first['kind']})")
        parts += ["", Text.assemble(("They part at ", "bold"), divergence), command_line(open_first)]
    return Group(*parts)


def _totals_table(diff: JsonObject, width: int) -> Group:
    sides = [diff["a"], diff["b"]]
    columns = [
        Column("", [Text("A", "bold"), Text("B", "bold")]),
        Column("trace", [text(side["name"] or side["trace_id"]) for side in sides], min_width=_MIN_COLUMN_WIDTH),
        Column("outcome", [Text(side["outcome"], OUTCOME_STYLES[side["outcome"]]) for side in sides]),
    ]
    for heading, key, shown in (
        ("runs", "total_runs", format_count),
        ("failed", "error_count", format_count),
        ("time", "total_duration_ms", format_duration),
        ("tokens", "total_tokens", format_count),
        ("cost", "total_cost", format_cost),
    ):
        columns.append(number_column(heading, [shown(side[key]) or "-" for side in sides]))
    return table(columns, width)


def _payload_lines(payload: JsonObject) -> Iterator[Text]:
    yield Text.assemble((f"First {payload['side']} that differ: ", "bold"), text(_format_run_path(payload)))
    # The first two lines of a unified diff are its file headers.
    for line in payload["diff"].split("\n")[2:]:
        yield block(line, "  ", {"+": GOOD, "-": BAD}.get(line[:1], "dim"))


def _format_run_path(entry: JsonObject) -> str:
    names = [name or "(unnamed)" for name in entry["path"][1:] or entry["path"]]
    if len(names) > 4:
        names = [names[0], "…", *names[-2:]]
    return " › ".join(names)


def _step_lines(kind: str, entries: list[JsonObject], width: int) -> Iterator[Text]:
    """Yield a heading and a line for each step that was added, removed or changed.

    A step that came or went with its parent is only counted, and identical lines are merged.
    """
    if not entries:
        return
    yield Text(f"{kind.capitalize()}: {pluralize(len(entries), 'run')}", "bold")
    ids = {entry.get("id") for entry in entries} - {None}
    tools_below = _tools_below(entries)
    lines = Counter(
        _describe_step(entry, tools_below.get(entry.get("id"), ()))
        for entry in entries
        if entry.get("parent_run_id") not in ids
    )
    mark, style = _MARKS[kind]
    for line, times in list(lines.items())[:_MAX_LISTED]:
        count = f"{times:,} × " if times > 1 else ""
        yield clip(text(f"  {mark} {count}{line}", style), width)
    if len(lines) > _MAX_LISTED:
        yield Text(f"  … and {len(lines) - _MAX_LISTED:,} more, which --json lists", "dim")


def _tools_below(entries: list[JsonObject]) -> dict[str | None, list[str]]:
    """Return the names of the tools inside each outermost step. LangGraph calls every such step `tools`."""
    outermost: dict[str | None, str | None] = {}
    tools: dict[str | None, list[str]] = {}
    for entry in entries:
        run_id = entry.get("id")
        top = outermost[run_id] = outermost.get(entry.get("parent_run_id") or "", run_id)
        if top != run_id and entry.get("run_type") == "tool":
            tools.setdefault(top, []).append(entry["name"] or "(unnamed)")
    return tools


def _describe_step(entry: JsonObject, tools: Sequence[str]) -> str:
    path = _format_run_path(entry)
    if tools:
        path += f" › {list_some(dict.fromkeys(tools), 4)}"
    if changes := entry.get("changes"):
        return f"{path}: " + ", ".join(f"{key} {one['a']} → {one['b']}" for key, one in changes.items())
    if entry["status"] == "error":
        return f"{path} (failed)"
    return path


def _largest_changes_table(largest: JsonObject, width: int) -> Group:
    found = [(*_METRICS[key], entry) for key in _METRICS for entry in largest[key][:_MAX_CHANGES_PER_METRIC]]
    deltas: list[str] = []
    for _, shown, entry in found:
        sign = "+" if entry["delta"] > 0 else "-"
        deltas.append(sign + shown(abs(entry["delta"])))
    columns = [
        Column(
            "largest changes", [text(_format_run_path(entry)) for *_, entry in found], min_width=_MIN_COLUMN_WIDTH + 1
        ),
        Column("", [Text(label, "dim") for label, *_ in found]),
        *(number_column(side.upper(), [shown(entry[side]) for _, shown, entry in found]) for side in "ab"),
        number_column("change", deltas, "bold"),
    ]
    return table(columns, width)
