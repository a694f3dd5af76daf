"""Conversations as text, for Python programs."""

import json
from pathlib import Path

from langsmith_cli.core.jsonio import JsonObject
from langsmith_cli.errors import InputError
from langsmith_cli.output.files import write_whole
from langsmith_cli.output.terminal import Terminal
from langsmith_cli.views.conversation import conversation_lines
from langsmith_cli.views.text import plain

__all__ = ["format_messages", "format_trace_data", "print_formatted", "print_formatted_trace"]


def format_trace_data(data: JsonObject | list[JsonObject], format_type: str) -> str:
    """Messages, or a trace or thread with its metadata, as `raw` or `json` (indented) or `pretty`."""
    if format_type == "pretty":
        return plain(conversation_lines(data)).removesuffix("\n")
    if format_type not in ("raw", "json"):
        raise InputError(f"Unknown format type: {format_type}", "Choose from raw, json and pretty.")
    return json.dumps(data, indent=2 if format_type == "json" else None, default=str)


def print_formatted_trace(
    data: JsonObject | list[JsonObject], format_type: str, output_file: str | None = None
) -> None:
    if output_file:
        write_whole(Path(output_file), [format_trace_data(data, format_type)])
    elif format_type == "pretty":
        Terminal().show(conversation_lines(data))
    else:
        Terminal().write(format_trace_data(data, format_type) + "\n")


def format_messages(messages: list[JsonObject], format_type: str) -> str:
    return format_trace_data(messages, format_type)


def print_formatted(messages: list[JsonObject], format_type: str, output_file: str | None = None) -> None:
    print_formatted_trace(messages, format_type, output_file)
