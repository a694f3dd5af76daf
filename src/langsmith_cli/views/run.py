"""One run: its facts, its error, and its inputs and outputs, as a conversation where they are one."""

from collections.abc import Callable
from functools import partial

from rich.console import Group
from rich.text import Text

from langsmith_cli.analysis.messages.reading import Message, input_messages, output_messages
from langsmith_cli.model.error_text import TRACEBACK
from langsmith_cli.model.results import RunReport
from langsmith_cli.text.jsonio import Json, as_object
from langsmith_cli.text.wording import counted, some_of
from langsmith_cli.views.figures import moment, name_of, usage_parts
from langsmith_cli.views.text import ACCENT, BAD, WARN, block, command, joined, status_mark, status_word, text
from langsmith_cli.views.values import Values


def run_picture(report: RunReport, limit: int | None) -> Group:
    """With a `limit`, long values are shortened."""
    run, events, values = report.run, report.events, Values(limit)
    kinds = text(run.run_type or "unknown type", "dim"), text(run.model or "", ACCENT)
    lines = [
        joined([status_mark(run.status), text(name_of(run), "bold"), *kinds]),
        joined([status_word(run.status), *usage_parts(run.duration_ms, run.usage)], " · "),
    ]
    facts = {
        "Run": run.id,
        "Parent": run.parent_run_id,
        "Trace": run.trace_id,
        "Started": run.start_time and f"{moment(run.start_time)} UTC",
        "Tags": ", ".join(run.tags),
    }
    lines += [Text.assemble((label.ljust(9), "dim"), text(value)) for label, value in facts.items() if value]

    is_model = run.run_type == "llm"
    error = _both_ends(run.error.replace(")" + TRACEBACK, ")\n" + TRACEBACK).strip(), values) if run.error else ""
    sections: dict[str, list[Text]] = {
        "Metadata": values.lines(run.metadata) if run.metadata else [],
        "Feedback": values.lines(stats) if (stats := run.raw.get("feedback_stats")) else [],
        "Inputs": _side("inputs", run.inputs, partial(input_messages, model_call=is_model), values, is_model),
        "Outputs": _side("outputs", run.outputs, partial(output_messages, model_call=is_model), values, is_model),
        "Events": values.lines(run.raw.get("events") or "none") if events else [],
        "Error": [block(error, "  ", BAD if run.failed else WARN)] if error else [],
    }
    for heading, body in sections.items():
        lines += [Text(), Text(heading, "bold"), *body] if body else []
    if values.shortened:
        lines += [Text(), Text(f"Shortened {counted(values.shortened, 'long value')}. All of it:", WARN)]
        lines.append(command(report.origin.command("run", run.id, "--full", *["--include-events"] * events)))
    return Group(*lines)


def _side(
    side: str, payload: Json, read: Callable[[Json], list[Message]], values: Values, is_model: bool
) -> list[Text]:
    if not (messages := read(payload)):
        return values.lines(payload) if payload not in (None, {}) else [Text("  none", "dim")]
    lines = values.conversation([message.to_json() for message in messages], "  ")
    others = {key: value for key, value in as_object(payload).items() if value and not read({key: value})}
    if others and is_model:
        return [*lines, text(f"  --extract {side} also shows: {some_of(others, 6)}", "dim")]
    return lines + (values.lines(others) if others else [])


def _both_ends(error: str, values: Values) -> str:
    """A long traceback ends with the frame that raised it."""
    short = values.short(error)
    return (
        short if short == error else "\n".join([short, *map(values.short, error[len(short) :].splitlines()[1:][-4:])])
    )
