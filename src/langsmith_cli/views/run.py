"""One run: its facts, its error, and its inputs and outputs, as a conversation where they are one."""

from collections.abc import Callable
from functools import partial

from langsmith_cli.analysis.messages import Message, input_messages, output_messages
from langsmith_cli.core.error_text import TRACEBACK
from langsmith_cli.core.jsonio import Json, as_object
from langsmith_cli.core.model import Run
from langsmith_cli.core.origin import Origin
from langsmith_cli.core.wording import counted, some_of
from langsmith_cli.views.figures import moment, name_of, status_mark, status_word, usage_parts
from langsmith_cli.views.text import Line, Span, block, command, flow, span
from langsmith_cli.views.values import Values

PREVIEW = 2000


def run_lines(run: Run, origin: Origin, width: int, *, limit: int | None, events: bool) -> list[Line]:
    values = Values(limit)
    kinds = [span(run.run_type or "unknown type", "dim"), *([span(run.model, "accent")] if run.model else [])]
    lines = flow([status_mark(run.status), span(name_of(run), "bold"), *kinds], width)
    lines += flow([status_word(run.status), *usage_parts(run.duration_ms, run.usage)], width, " · ")
    facts = {
        "Run": run.id,
        "Parent": run.parent_run_id,
        "Trace": run.trace_id,
        "Started": run.start_time and f"{moment(run.start_time)} UTC",
        "Tags": ", ".join(run.tags),
    }
    lines += [[Span(label.ljust(9), "dim"), span(value)] for label, value in facts.items() if value]

    is_model = run.run_type == "llm"
    error = _both_ends(run.error.replace(")" + TRACEBACK, ")\n" + TRACEBACK).strip(), values) if run.error else ""
    sections: dict[str, list[Line]] = {
        "Metadata": values.lines(run.metadata) if run.metadata else [],
        "Feedback": values.lines(stats) if (stats := run.raw.get("feedback_stats")) else [],
        "Inputs": _side("inputs", run.inputs, partial(input_messages, model_call=is_model), values, is_model),
        "Outputs": _side("outputs", run.outputs, partial(output_messages, model_call=is_model), values, is_model),
        "Events": values.lines(run.raw.get("events") or "none") if events else [],
        "Error": block(error, "  ", "bad" if run.failed else "warn") if error else [],
    }
    for heading, body in sections.items():
        lines += [[], [Span(heading, "bold")], *body] if body else []
    if values.shortened:
        lines += [[], [Span(f"Shortened {counted(values.shortened, 'long value')}. All of it:", "warn")]]
        lines.append(command(origin.command("run", run.id, "--full", *["--include-events"] * events)))
    return lines


def _side(
    side: str, payload: Json, read: Callable[[Json], list[Message]], values: Values, is_model: bool
) -> list[Line]:
    if not (messages := read(payload)):
        return values.lines(payload) if payload not in (None, {}) else [[Span("  none", "dim")]]
    lines = values.conversation([message.to_json() for message in messages], "  ")
    others = {key: value for key, value in as_object(payload).items() if value and not read({key: value})}
    if others and is_model:
        return [*lines, [span(f"  --extract {side} also shows: {some_of(others, 6)}", "dim")]]
    return lines + (values.lines(others) if others else [])


def _both_ends(error: str, values: Values) -> str:
    """A long traceback ends with the frame that raised it."""
    short = values.text(error)
    return short if short == error else "\n".join([short, *map(values.text, error[len(short) :].splitlines()[1:][-4:])])
