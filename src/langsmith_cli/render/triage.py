"""Render a triage report: the tools that fail, how the traces ended, and their problems, the most widespread first."""

from collections.abc import Iterable, Iterator

from rich.console import Group
from rich.text import Text

from langsmith_cli.analysis.check.problem_patterns import group_pattern
from langsmith_cli.analysis.project.triage import (
    FAILED_OR_CUT,
    NOT_RECOVERED,
    TOOL_PREFIX,
    UNFINISHED,
    ProblemGroup,
    Triage,
    TriageReport,
)
from langsmith_cli.hints import Option
from langsmith_cli.render.analyze import bar
from langsmith_cli.render.check import OUTCOME_STYLES
from langsmith_cli.render.numbers import display_time, format_window
from langsmith_cli.render.table import Column, number_column, table
from langsmith_cli.render.text import BAD, FLAG, GOOD, WARN, clip, command_line, paragraph, text
from langsmith_cli.text.phrases import list_some, pluralize

_MAX_LISTED = 15
_MAX_TOOLS = 5
_MAX_GONE = 5
_RATE_LABELS = {
    FAILED_OR_CUT: "failed or were cut",
    NOT_RECOVERED: "left a problem unrecovered",
    UNFINISHED: "never ended, or are unknown",
}
_CHANGE_STYLES = {"new": f"bold {BAD}", "worse": f"bold {BAD}", "same": "dim", "better": f"bold {GOOD}"}


def render_triage(report: TriageReport, width: int) -> Group:
    """Return the tables of tools, outcomes and rates, then each group of problems with commands that open it."""
    triage = report.triage
    groups = report.triage.groups()
    read = f"Read {pluralize(triage.traces_read, 'trace')}, {format_window(report.selection)}"
    if not triage.traces_read:
        return Group(paragraph(f"{read}.", "dim"))
    parts = [*_tool_table(triage, width), _outcome_table(triage, width), *_rate_table(triage, width)]
    present = [group for group in groups if group.traces]
    gone = [group for group in groups if not group.traces]
    # A change is why a baseline was asked for, so it is shown however rare the problem is.
    listed = [
        group
        for some, most in ((present, _MAX_LISTED), (gone, _MAX_GONE))
        for rank, group in enumerate(some)
        if rank < most or group.change not in (None, "same")
    ]
    parts += [line for group in listed for line in (Text(), *_group_lines(group, report, width))]
    more = len(groups) - len(listed)
    if more:
        parts += [Text(), Text(f"… and {pluralize(more, 'rarer group')}, which --json lists.", "dim")]
    parts += _unexplained_lines(report, width)
    if triage.baseline:
        read += f", and {triage.baseline.traces_read:,} before that"
    return Group(*parts, "", _summary(triage, groups), paragraph(f"{read}.", "dim"))


def change_column(changes: Iterable[str | None]) -> Column:
    """Return a column of words such as `worse` and `better`, each in its colour."""
    return Column("", [Text(change or "", _CHANGE_STYLES.get(change or "", "")) for change in changes])


def _tool_table(triage: Triage, width: int) -> Iterator[Group | Text]:
    failing = [tool for tool in triage.tools() if tool.failed]
    tools = failing[:_MAX_TOOLS]
    if not tools:
        return
    columns = [
        Column("tool", [text(tool.name, "bold") for tool in tools], min_width=12),
        number_column("calls", [f"{tool.calls:,}" for tool in tools]),
        number_column("failed", [f"{tool.failed:,}" for tool in tools]),
        change_column(tool.change for tool in tools),
        number_column("not recovered", [f"{tool.not_recovered:,}" for tool in tools]),
    ]
    yield table(columns, width)
    more = len(failing) - len(tools)
    if more:
        yield Text(f"… and {more:,} more with failures, which --json lists.", "dim")
    yield Text()


def _rate_table(triage: Triage, width: int) -> Iterator[Group | Text]:
    if not triage.baseline:
        return
    shown = {TOOL_PREFIX + tool.name for tool in triage.tools()[:_MAX_TOOLS]} | _RATE_LABELS.keys()
    rates = [rate for rate in triage.rates if rate.name in shown or rate.change != "same"]
    labels = [_RATE_LABELS.get(rate.name) or f"had {rate.name.removeprefix(TOOL_PREFIX)} fail" for rate in rates]
    sizes = triage.baseline.traces_read, triage.traces_read
    columns = [
        Column("traces that", list(map(text, labels)), min_width=20),
        number_column("baseline", [f"{one.baseline_traces:,} ({one.baseline_traces / sizes[0]:.1%})" for one in rates]),
        number_column("now", [f"{one.traces:,} ({one.traces / sizes[1]:.1%})" for one in rates]),
        change_column(rate.change for rate in rates),
    ]
    yield from (Text(), table(columns, width))


def _outcome_table(triage: Triage, width: int) -> Group:
    shares = {outcome: traces / triage.traces_read for outcome, traces in triage.outcomes.items() if traces}
    columns = [
        Column("outcome", [Text(outcome, OUTCOME_STYLES[outcome]) for outcome in shares]),
        number_column("traces", [f"{triage.outcomes[outcome]:,}" for outcome in shares]),
        number_column("share", [f"{share:.1%}" for share in shares.values()]),
        Column("", [bar(share, OUTCOME_STYLES[outcome]) for outcome, share in shares.items()]),
    ]
    return table(columns, width)


def _group_mark(group: ProblemGroup) -> tuple[str, str]:
    """Return the symbol and the style for a group of problems."""
    if not group.count and group.change == "better":
        return "✓", GOOD
    if group.not_recovered:
        return "✗", BAD
    if group.count and group.is_warning:
        return "?", WARN
    if group.count:
        return FLAG, WARN
    return "○", ""


def _group_lines(group: ProblemGroup, report: TriageReport, width: int) -> Iterator[Text]:
    triage = report.triage
    mark, style = _group_mark(group)
    heading = Text.assemble((f"{mark} {pluralize(group.traces, 'trace')} ", f"bold {style}"))
    heading.append(f"({group.traces / triage.traces_read:.1%})")
    if group.change and triage.baseline:
        change = f" {group.change}"
        if group.change != "new":
            change += f", was {(group.baseline_traces or 0) / triage.baseline.traces_read:.1%}"
        heading.append(change, _CHANGE_STYLES[group.change])
    tools = list_some((name for name, _ in group.tools.most_common()), 3)
    where = f" in {tools}" if tools else ""
    yield clip(Text.assemble(heading, f"  {group.kind}", text(where)), width)
    yield clip(text(f"  {group.signature}", style), width)
    if group.count and group.is_warning:
        yield Text(f"  a warning{_format_seen_range(group)}", "dim")
    elif group.count:
        yield Text(f"  {group.not_recovered:,} of {group.count:,} not recovered{_format_seen_range(group)}", "dim")
    else:
        doubt = ": too early to tell" if group.change == "same" else ""
        yield Text(f"  not seen, with {group.expected_traces:g} expected{doubt}", "dim")
    yield command_line(report.origins[group.project_id].run_command("check", group.examples[0]["trace_id"]))
    if group.traces:
        options = Option("problem", group_pattern(group.kind, group.signature)), Option("limit", group.traces)
        yield command_line(report.selection_origin.source_command("runs list", *options))


def _unexplained_lines(report: TriageReport, width: int) -> Iterator[Text]:
    """Yield an example of the traces that ended badly, and that are in no group."""
    if report.triage.unexplained:
        root, reason = report.triage.unexplained
        yield from (
            Text(),
            clip(text(f"✗ A trace that ended badly with no problem: {reason or 'it failed'}", BAD), width),
        )
        yield command_line(report.origins[root.project_id].run_command("check", root.trace_key))


def _format_seen_range(group: ProblemGroup) -> str:
    first = display_time(group.first_seen)[:16]
    last = display_time(group.last_seen)[:16]
    if not first:
        return ""
    if last == first:
        return f"; seen {first}"
    return f"; seen {first} to {last}"


def _summary(triage: Triage, groups: list[ProblemGroup]) -> Text:
    """Return the closing line, which reports success only if every trace ended well."""
    traces = pluralize(triage.traces_read, "trace")
    bad = triage.outcomes["failed"] + triage.outcomes["cut"]
    sentences: list[str] = []
    if triage.traces_with_problems:
        sentences.append(f"Problems in {triage.traces_with_problems:,} of {traces}.")
    elif bad:
        sentences.append(f"{bad:,} of {traces} failed or were cut, with no problem to show for it.")
    if triage.traces_with_warnings:
        sentences.append(f"Warnings in {triage.traces_with_warnings:,} of {traces}.")
    if triage.inconclusive:
        sentences.append(f"Too little is known of {triage.inconclusive:,} of {traces} to call them healthy.")
    if not sentences and triage.partly_checked:
        return paragraph("No problems found in what was recorded, which is not all.", WARN)
    if not sentences:
        return paragraph("No problems found. Rules cannot see wrong reasoning or made-up facts.", GOOD)
    if triage.baseline:
        worse = {
            "group": sum(group.change in ("new", "worse") for group in groups),
            "rate": sum(rate.change == "worse" for rate in triage.rates),
        }
        counted = " and ".join(pluralize(count, noun) for noun, count in worse.items() if count)
        sentences.append(f"New or worse beyond chance: {counted or 'none'}.")
    return paragraph(" ".join(sentences))
