"""Render where the tokens went: for one trace, and for a project beside its baseline."""

from collections.abc import Iterator, Mapping, Sequence

from rich.console import Group, RenderableType
from rich.text import Text

from langsmith_cli.analysis.tokens.advice import project_advice, source_label, trace_advice
from langsmith_cli.analysis.tokens.cache_misses import Mask, Miss
from langsmith_cli.analysis.tokens.project_tokens import ProjectTokens, ProjectTokensReport
from langsmith_cli.analysis.tokens.prompts import UNEXPLAINED, Source
from langsmith_cli.analysis.tokens.trace_tokens import TraceTokens, TraceTokensReport
from langsmith_cli.analysis.trajectory.previews import one_line
from langsmith_cli.hints import Origin
from langsmith_cli.render.analyze import bar
from langsmith_cli.render.numbers import format_count, format_window
from langsmith_cli.render.table import Column, number_column, table
from langsmith_cli.render.text import BAD, GOOD, WARN, command_line, paragraph, text
from langsmith_cli.text.phrases import list_some, pluralize

_MAX_SOURCES = 12
_MAX_UNUSED_TOOLS = 8
_WHAT_IS_UNEXPLAINED = "Unexplained tokens have no recorded text: images, or schemas or history that were not traced."
_NO_CACHE_REPORT = "The provider reported nothing about its cache, so no miss can be told."


def render_trace_tokens(report: TraceTokensReport, width: int) -> Group:
    """Return what would save most, the sources of the prompts, the costliest messages and the cache."""
    tokens = report.tokens
    usage = tokens.trace.root.usage
    totals = pluralize(len(tokens.calls), "model call")
    if usage.prompt_tokens:
        completion = f" and {usage.completion_tokens:,.0f} completion" if usage.completion_tokens else ""
        totals = f"{usage.prompt_tokens:,.0f} prompt{completion} tokens in {totals}"
    ending = [paragraph(f"{totals}.", "dim"), *(paragraph(caveat, "dim") for caveat in tokens.caveats())]
    if not tokens.has_prompts:
        return Group(*ending)
    unit = "tokens" if usage.prompt_tokens else "characters"
    parts: list[RenderableType] = [paragraph(trace_advice(tokens), "bold"), Text()]
    parts += _source_table(tokens.sources, tokens.mask, unit, width)
    parts += [Text(), *_largest_messages(tokens, report.origin, unit, width)]
    parts += [Text(), *_trace_cache(tokens, report.origin)]
    return Group(*parts, Text(), *ending)


def _source_table(
    amounts: Mapping[Source, float], mask: Mask, unit: str, width: int, baseline: Sequence[float] = ()
) -> Iterator[RenderableType]:
    total = sum(amounts.values()) or 1
    shown = dict(list(amounts.items())[:_MAX_SOURCES])
    labels = [text(source_label(source, mask)) for source in shown]
    columns = [Column("prompts were made of", labels, min_width=20)]
    if baseline:
        changes = [amount - before for amount, before in zip(shown.values(), baseline, strict=False)]
        columns.append(number_column("baseline", list(map(format_count, baseline[:_MAX_SOURCES]))))
        columns.append(number_column("now", list(map(format_count, shown.values()))))
        columns.append(number_column("change", [f"{round(change):+,}" for change in changes], "bold"))
    else:
        columns.append(number_column(unit, list(map(format_count, shown.values()))))
    columns.append(number_column("share", [f"{amount / total:.0%}" for amount in shown.values()]))
    columns.append(Column("", [bar(amount / total) for amount in shown.values()]))
    yield table(columns, width)
    if len(amounts) > len(shown):
        yield Text(f"… and {len(amounts) - len(shown):,} more, which --json lists.", "dim")
    if amounts.get(UNEXPLAINED):
        yield paragraph(_WHAT_IS_UNEXPLAINED, "dim")


def _largest_messages(tokens: TraceTokens, origin: Origin, unit: str, width: int) -> Iterator[RenderableType]:
    messages = tokens.largest
    if not messages:
        return
    labels = [source_label(one.part.source, tokens.mask, is_one=True) for one in messages]
    previews = [one_line(tokens.mask(one.part.text)) for one in messages]
    columns = [
        number_column("", [str(number) for number in range(1, len(messages) + 1)], "dim"),
        Column("costliest messages", list(map(text, labels)), min_width=18),
        number_column("sent", [f"{one.times_sent:,}×" for one in messages]),
        number_column(unit, [format_count(one.amount) for one in messages]),
        Column("", [bar(one.amount / messages[0].amount) for one in messages]),
        Column("", [text(preview, "dim") for preview in previews], min_width=12, drop_priority=1),
    ]
    yield table(columns, width)
    numbers_by_call: dict[str, list[str]] = {}
    for number, message in enumerate(messages, 1):
        numbers_by_call.setdefault(message.first_call.node.run.id, []).append(str(number))
    for run_id, numbers in numbers_by_call.items():
        yield Text(f"To open {', '.join(numbers)}:", "dim")
        yield command_line(origin.run_command("run", run_id))


def _cache_line(read: float | None, written: float | None, prompt_tokens: float | None) -> Text:
    if read is None and written is None:
        return paragraph(_NO_CACHE_REPORT, WARN)
    figures = [f"{read or 0:,.0f} tokens read"]
    if prompt_tokens:
        figures[0] += f" ({(read or 0) / prompt_tokens:.0%} of the prompts)"
    if written is not None:
        figures.append(f"{written:,.0f} written")
    return Text.assemble(("Cache: ", "bold"), f"{', '.join(figures)}.")


def _trace_cache(tokens: TraceTokens, origin: Origin) -> Iterator[Text]:
    yield _cache_line(tokens.cache_read, tokens.cache_written, tokens.prompt_tokens)
    by_cause: dict[str, list[Miss]] = {}
    for miss in tokens.misses:
        by_cause.setdefault(miss.cause, []).append(miss)
    for cause, misses in by_cause.items():
        shortfall = sum(miss.tokens for miss in misses)
        calls = pluralize(len(misses), "call")
        yield Text.assemble((f"✗ {cause}", f"bold {BAD}"), f" in {calls}: {shortfall:,} tokens were not read")
        yield paragraph(f"  {misses[0].evidence}")
        yield command_line(origin.run_command("run", misses[0].id))
    if not by_cause and tokens.cache_read is not None:
        yield Text("No miss.", GOOD)


def render_project_tokens(report: ProjectTokensReport, width: int) -> Group:
    """Return what grew or would save most, the sources of the prompts, the unused tools and the cache."""
    tokens = report.tokens
    read = f"Read {pluralize(tokens.traces_read, 'trace')}, {format_window(report.selection)}"
    if tokens.baseline:
        read += f", and {tokens.baseline.traces_read:,} before that"
    if not tokens.traces_read:
        return Group(paragraph(f"{read}.", "dim"))
    ending = [paragraph(sentence, "dim") for sentence in (f"{read}.", *tokens.caveats())]
    means = tokens.sources()
    if not means:
        return Group(*ending)
    unit = "tokens" if tokens.prompt_tokens else "characters"
    amounts = {mean.source: mean.amount for mean in means}
    baseline = [mean.baseline for mean in means if mean.baseline is not None]
    parts: list[RenderableType] = [paragraph(project_advice(tokens), "bold"), Text()]
    parts += [*_source_table(amounts, str, unit, width, baseline), *_unused_tools(tokens, unit)]
    return Group(*parts, Text(), *_project_cache(report), Text(), *ending)


def _unused_tools(tokens: ProjectTokens, unit: str) -> Iterator[Text]:
    unused = tokens.unused_tools()
    if not unused:
        return
    cost = sum(amount for _, amount in unused)
    counted = f"{len(unused):,} of the {pluralize(tokens.tools_offered, 'tool')}"
    verb = "is" if len(unused) == 1 else "are"
    yield Text()
    yield paragraph(f"{counted} {verb} never called, at {cost:,.0f} {unit} a trace:", WARN)
    yield paragraph(list_some((f"{name} ({amount:,.0f})" for name, amount in unused), _MAX_UNUSED_TOOLS))


def _project_cache(report: ProjectTokensReport) -> Iterator[Text]:
    tokens = report.tokens
    baseline = tokens.baseline
    yield _cache_line(tokens.cache_read, tokens.cache_written, tokens.prompt_tokens)
    if baseline and baseline.prompt_tokens and baseline.cache_read is not None:
        share = baseline.cache_read / baseline.prompt_tokens
        yield Text(f"The baseline read {baseline.cache_read:,.0f} ({share:.0%}).")
    groups = list(tokens.miss_groups())
    for cause, group, before in groups:
        counted = f" in {group.traces:,} of {pluralize(tokens.traces_read, 'trace')}"
        if baseline:
            counted += f", and in {before:,} of {baseline.traces_read:,} before"
        mark = Text(f"✗ {cause}", f"bold {BAD}") if group.traces else Text(f"○ {cause}", "bold")
        yield Text.assemble(mark, counted)
        yield paragraph(f"  {group.evidence}")
        yield command_line(report.origins[group.example.project_id].run_command("tokens", group.example.trace_key))
    if not groups and tokens.cache_read is not None:
        yield Text("No miss.", GOOD)
