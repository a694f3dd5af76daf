"""Render one run: its details, its error, and its inputs and outputs, as messages where they hold any."""

from collections.abc import Callable, Sequence
from functools import partial

from rich.console import Group
from rich.text import Text

from langsmith_cli.analysis.messages.model_call import model_settings, offered_tools, stop_reason
from langsmith_cli.analysis.messages.parsing import Message, input_messages, output_messages
from langsmith_cli.hints import Option
from langsmith_cli.render.numbers import display_name, display_time, format_count, format_duration, usage_parts
from langsmith_cli.render.payloads import PayloadRenderer
from langsmith_cli.render.text import ACCENT, BAD, WARN, block, command_line, join_parts, status_mark, status_word, text
from langsmith_cli.schemas.error_text import TRACEBACK
from langsmith_cli.schemas.fields import attachment_names
from langsmith_cli.schemas.results import RunReport
from langsmith_cli.schemas.run import Run
from langsmith_cli.text.jsonio import Json, as_list, as_object, dig
from langsmith_cli.text.phrases import list_some, pluralize

DEFAULT_PREVIEW_CHARS = 2000


def run_heading(run: Run) -> list[Text]:
    """Return two lines: the run's name, type and model, then its status, duration, tokens and cost."""
    kinds = text(run.run_type or "unknown type", "dim"), text(run.model or "", ACCENT)
    figures = usage_parts(run.duration_ms, run.usage, expects_tokens=run.run_type != "tool")
    return [
        join_parts([status_mark(run.status), text(display_name(run), "bold"), *kinds]),
        join_parts([status_word(run.status), *figures], " · "),
    ]


def render_run(report: RunReport, limit: int | None, first: Sequence[str] = ()) -> Group:
    """Return the run's heading, its details, and a section for each of its inputs, outputs, error and so on.

    With a `limit`, long values are shortened. The sections named in `first` come before the details.
    """
    run = report.run
    events = report.events
    renderer = PayloadRenderer(limit, media=limit is None)
    is_model = run.run_type == "llm"
    facts = {
        "Run": run.id,
        "Parent": run.parent_run_id,
        "Trace": run.trace_id,
        "Started": run.start_time and f"{display_time(run.start_time)} UTC",
        "Tags": ", ".join(run.tags),
        "Tokens": _token_details(run),
        "Waited": _time_to_first_token(run),
        "Stopped": is_model and stop_reason(run),
        "Attached": ", ".join(attachment_names(run)),
    }
    fact_lines = [Text.assemble((label.ljust(10), "dim"), text(value)) for label, value in facts.items() if value]

    error = ""
    if run.error:
        # The SDK writes the traceback straight after the exception's repr, with no line break.
        error = _shorten_error(run.error.replace(")" + TRACEBACK, ")\n" + TRACEBACK).strip(), renderer)

    sections: dict[str, list[Text]] = {}
    if run.metadata:
        sections["Metadata"] = renderer.lines(run.metadata)
    if stats := run.raw.get("feedback_stats"):
        sections["Feedback"] = renderer.lines(stats)
    if is_model:
        if settings := model_settings(run):
            sections["Settings"] = renderer.lines(settings)
        sections["Tools"] = [_tool_signature(name, schema) for name, schema in offered_tools(run).items()]
    read_inputs = partial(input_messages, model_call=is_model)
    read_outputs = partial(output_messages, model_call=is_model)
    sections["Inputs"] = _payload_lines("inputs", run.inputs, read_inputs, renderer, is_model)
    sections["Outputs"] = _payload_lines("outputs", run.outputs, read_outputs, renderer, is_model)
    if events:
        sections["Events"] = renderer.lines(run.raw.get("events") or "none")
    if error:
        style = BAD if run.failed else WARN
        sections["Error"] = [block(error, "  ", style)]

    def section_lines(heading: str) -> list[Text]:
        if not sections.get(heading):
            return []
        return [Text(), Text(heading, "bold"), *sections[heading]]

    lines = run_heading(run)
    if first:
        for heading in first:
            lines += section_lines(heading)
        lines.append(Text())
    lines += fact_lines
    for heading in sections:
        if heading not in first:
            lines += section_lines(heading)
    lines += [text(f"Its record has {flaw}, which is left out.", WARN) for flaw in run.flaws]
    if renderer.shortened:
        lines += [Text(), Text(f"Shortened {pluralize(renderer.shortened, 'long value')}. All of it:", WARN)]
        options = [Option("full")]
        if events:
            options.append(Option("include-events"))
        lines.append(command_line(report.origin.run_command("run", run.id, *options)))
    return Group(*lines)


def _token_details(run: Run) -> str:
    usage = run.usage
    sides = [
        (usage.prompt_tokens, "in", usage.cached_tokens, "cached"),
        (usage.completion_tokens, "out", usage.reasoning_tokens, "reasoning"),
    ]
    phrases: list[str] = []
    for total, side, part, what in sides:
        if not total:
            continue
        phrase = f"{format_count(total)} {side}"
        if part:
            phrase += f", {format_count(part)} of them {what}"
        phrases.append(phrase)
    return "; ".join(phrases)


def _time_to_first_token(run: Run) -> str:
    seconds = run.first_token_latency
    if seconds is None:
        return ""
    return f"{format_duration(seconds * 1000)} for the first token"


def _tool_signature(name: str, schema: Json) -> Text:
    """Format a tool like a function's signature. An optional argument has a question mark."""
    required = as_list(dig(schema, "required"))
    arguments: list[str] = []
    for key, about in as_object(dig(schema, "properties")).items():
        argument = key if key in required else f"{key}?"
        kind = dig(about, "type")
        if isinstance(kind, str):
            argument += f": {kind}"
        arguments.append(argument)
    return Text.assemble("  ", text(name, "bold"), text(f"({', '.join(arguments)})"))


def _payload_lines(
    side: str, payload: Json, read: Callable[[Json], list[Message]], renderer: PayloadRenderer, is_model: bool
) -> list[Text]:
    """Return the lines for a run's inputs or outputs: the messages in them, and then any other keys."""
    messages = read(payload)
    if not messages:
        if payload in (None, {}):
            return [Text("  none", "dim")]
        return renderer.lines(payload)
    lines = renderer.conversation(messages, "  ")
    others = {key: value for key, value in as_object(payload).items() if value and not read({key: value})}
    if not others:
        return lines
    if is_model:
        return [*lines, text(f"  --extract {side} also shows: {list_some(others, 6)}", "dim")]
    return lines + renderer.lines(others)


def _shorten_error(error: str, renderer: PayloadRenderer) -> str:
    """Shorten an error but keep its last lines, since a traceback ends with the frame that raised it."""
    short = renderer.shorten(error)
    if short == error:
        return short
    remaining_lines = error[len(short) :].splitlines()[1:]  # The first may begin in the middle of a line.
    return "\n".join([short, *map(renderer.shorten, remaining_lines[-4:])])
