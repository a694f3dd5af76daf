"""The differences between two traces, for people."""

from collections.abc import Callable

from langsmith_cli.core.jsonio import JsonObject
from langsmith_cli.core.wording import counted
from langsmith_cli.views.figures import count, duration, money
from langsmith_cli.views.table import Column, table_lines
from langsmith_cli.views.text import Line, Span, Style, block, clip, command, span

_MOST_LISTED = 15
_MOST_MEASURED = 3
_MARKS: dict[str, tuple[str, Style]] = {"removed": ("-", "bad"), "added": ("+", "good"), "changed": ("~", "warn")}
_MEASURES: dict[str, tuple[str, Callable[[float | None], str]]] = {
    "self_ms": ("time", duration),
    "tokens": ("tokens", count),
    "cost": ("cost", money),
}


def diff_lines(diff: JsonObject, width: int, open_first: str | None) -> list[Line]:
    """`open_first` is the command that opens the first difference."""
    lines = [*_sides(diff, width), []]
    steps = [(kind, entry) for kind in _MARKS for entry in diff[kind]]
    if not steps:
        lines.append([Span("The same steps, with the same statuses and models.", "good")])
    for kind in _MARKS:
        lines += _steps(kind, diff[kind], width)
    if changes := _largest(diff["largest"], width):
        lines += [[], *changes]
    for payload in diff.get("payloads", ()):
        lines += [[], [Span(f"First {payload['side']} that differ: ", "bold"), span(_path(payload))]]
        for text in payload["diff"].split("\n")[2:]:
            lines += block(text, "  ", "good" if text[:1] == "+" else "bad" if text[:1] == "-" else "dim")
    if diff.get("payloads") == []:
        lines += [[], [Span("The inputs and outputs are the same, apart from ids and times.", "good")]]
    if (first := diff["first_difference"]) and open_first:
        lines += [[], [Span("They part at ", "bold"), span(f"{_path(first)} ({first['kind']})")], command(open_first)]
    return lines


def _sides(diff: JsonObject, width: int) -> list[Line]:
    sides = [diff["a"], diff["b"]]
    columns = [Column("", [Span("A", "bold"), Span("B", "bold")])]
    columns.append(Column("trace", [span(side["name"] or side["trace_id"]) for side in sides], elastic=True))
    for heading, key, shown in (
        ("runs", "total_runs", count),
        ("failed", "error_count", count),
        ("time", "total_duration_ms", duration),
        ("tokens", "total_tokens", count),
        ("cost", "total_cost", money),
    ):
        columns.append(Column(heading, [Span(shown(side[key]) or "-") for side in sides], right=True))
    return table_lines(columns, width)


def _path(entry: JsonObject) -> str:
    names = [name or "(unnamed)" for name in entry["path"][1:] or entry["path"]]
    return " › ".join(names if len(names) <= 4 else [names[0], "…", *names[-2:]])


def _steps(kind: str, entries: list[JsonObject], width: int) -> list[Line]:
    """A step that came or went with its parent is counted, and like lines are one."""
    ids = {entry.get("id") for entry in entries} - {None}
    texts: dict[str, int] = {}
    for entry in (entry for entry in entries if entry.get("parent_run_id") not in ids):
        changes = ", ".join(f"{key} {c['a']} → {c['b']}" for key, c in entry.get("changes", {}).items())
        text = _path(entry) + (f": {changes}" if changes else " (failed)" if entry["status"] == "error" else "")
        texts[text] = texts.get(text, 0) + 1
    mark, style = _MARKS[kind]
    lines = [[Span(f"{kind.capitalize()}: {counted(len(entries), 'run')}", "bold")]] if entries else []
    for text, times in list(texts.items())[:_MOST_LISTED]:
        lines.append([clip(span(f"  {mark} {f'{times:,} × ' if times > 1 else ''}{text}", style), width)])
    if len(texts) > _MOST_LISTED:
        lines.append([Span(f"  … and {len(texts) - _MOST_LISTED:,} more, which --json lists", "dim")])
    return lines


def _largest(largest: JsonObject, width: int) -> list[Line]:
    found = [(*_MEASURES[key], entry) for key in _MEASURES for entry in largest[key][:_MOST_MEASURED]]
    deltas = [Span(("+" if e["delta"] > 0 else "-") + shown(abs(e["delta"])), "bold") for _, shown, e in found]
    columns = [
        Column("largest changes", [span(_path(entry)) for *_, entry in found], elastic=True),
        Column("", [Span(label, "dim") for label, *_ in found]),
        *(Column(side.upper(), [Span(shown(e[side])) for _, shown, e in found], right=True) for side in "ab"),
        Column("change", deltas, right=True),
    ]
    return table_lines(columns, width) if found else []
