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
        "Stopped": stop_reason(run) if is_model else None,
        "Attached": ", ".join(attachment_names(run)),
    }
    fact_lines = [Text.assemble((label.ljust(10), "dim"), text(value)) for label, value in facts.items() if value]

    error = _shorten_error(run.error.replace(")" + TRACEBACK, ")\n" + TRACEBACK).strip(), renderer) if run.error else ""
    sections: dict[str, list[Text]] = {
        "Metadata": renderer.lines(run.metadata) if run.metadata else [],
        "Feedback": renderer.lines(stats) if (stats := run.raw.get("feedback_stats")) else [],
        "Settings": renderer.lines(given) if is_model and (given := model_settings(run)) else [],
        "Tools": [_tool_signature(name, schema) for name, schema in offered_tools(run).items()] if is_model else [],
        "Inputs": _payload_lines(
            "inputs", run.inputs, partial(input_messages, model_call=is_model), renderer, is_model
        ),
        "Outputs": _payload_lines(
            "outputs", run.outputs, partial(output_messages, model_call=is_model), renderer, is_model
        ),
        "Events": renderer.lines(run.raw.get("events") or "none") if events else [],
        "Error": [block(error, "  ", BAD if run.failed else WARN)] if error else [],
    }

    def section_lines(heading: str) -> list[Text]:
        return [Text(), Text(heading, "bold"), *sections[heading]] if sections[heading] else []

    lines = run_heading(run)
    lines += [*(line for heading in first for line in section_lines(heading)), Text()] if first else []
    lines += [*fact_lines, *(line for heading in sections if heading not in first for line in section_lines(heading))]
    lines += [text(f"Its record has {flaw}, which is left out.", WARN) for flaw in run.flaws]
    if renderer.shortened:
        lines += [Text(), Text(f"Shortened {pluralize(renderer.shortened, 'long value')}. All of it:", WARN)]
        options = [Option("full"), Option("include-events")] if events else [Option("full")]
        lines.append(command_line(report.origin.run_command("run", run.id, *options)))
    return Group(*lines)


def _token_details(run: Run) -> str:
    usage = run.usage
    sides = [
        (usage.prompt_tokens, "in", usage.cached_tokens, "cached"),
        (usage.completion_tokens, "out", usage.reasoning_tokens, "reasoning"),
    ]
    return "; ".join(
        f"{format_count(total)} {side}" + (f", {format_count(part)} of them {what}" if part else "")
        for total, side, part, what in sides
        if total
    )


def _time_to_first_token(run: Run) -> str:
    seconds = run.first_token_latency
    return "" if seconds is None else f"{format_duration(seconds * 1000)} for the first token"


def _tool_signature(name: str, schema: Json) -> Text:
    """Format a tool like a function's signature. An optional argument has a question mark."""
    required = as_list(dig(schema, "required"))
    arguments = (
        f"{key}{'' if key in required else '?'}" + (f": {kind}" if isinstance(kind := dig(about, "type"), str) else "")
        for key, about in as_object(dig(schema, "properties")).items()
    )
    return Text.assemble("  ", text(name, "bold"), text(f"({', '.join(arguments)})"))


def _payload_lines(
    side: str, payload: Json, read: Callable[[Json], list[Message]], renderer: PayloadRenderer, is_model: bool
) -> list[Text]:
    """Return the lines for a run's inputs or outputs: the messages in them, and then any other keys."""
    if not (messages := read(payload)):
        return renderer.lines(payload) if payload not in (None, {}) else [Text("  none", "dim")]
    lines = renderer.conversation(messages, "  ")
    others = {key: value for key, value in as_object(payload).items() if value and not read({key: value})}
    if others and is_model:
        return [*lines, text(f"  --extract {side} also shows: {list_some(others, 6)}", "dim")]
    return lines + (renderer.lines(others) if others else [])


def _shorten_error(error: str, renderer: PayloadRenderer) -> str:
    """Shorten an error but keep its last lines, since a traceback ends with the frame that raised it."""
    short = renderer.shorten(error)
    return (
        short
        if short == error
        else "\n".join([short, *map(renderer.shorten, error[len(short) :].splitlines()[1:][-4:])])
    )
