"""`trace`: one trace as a conversation."""

from typing import Any

import click

from langsmith_cli.commands.app import App, pass_app
from langsmith_cli.commands.base import Command
from langsmith_cli.commands.conversing import (
    chosen_format,
    conversation_format_option,
    include_options,
    print_conversation,
)
from langsmith_cli.commands.options import file_option, target_options
from langsmith_cli.core.error_text import headline
from langsmith_cli.core.wording import preview
from langsmith_cli.reading.conversations import read_trace, trace_data
from langsmith_cli.reading.session import Target


@click.command(
    cls=Command,
    examples="""
    langsmith-fetch trace demo
    langsmith-fetch trace TRACE_ID --include-feedback --format json
    """,
)
@click.argument("target")
@conversation_format_option
@file_option
@include_options
@target_options
@pass_app
def trace(app: App, target: str, include_metadata: bool, include_feedback: bool, **options: Any) -> None:
    """Read a trace as a conversation.

    TARGET is as for `tree`. The messages are the root's; if it has none, those of its model calls; and without
    those, its inputs and outputs.
    """
    source, reference = app.session.locate(Target(target, options["saved"], options["project"]))
    metadata = include_metadata or include_feedback
    found = read_trace(source, reference, usage=metadata)
    [data] = trace_data(source, [found], metadata=metadata, feedback=include_feedback)
    print_conversation(app, data, chosen_format(app, options), options["file"])
    if (run := found.runs[0]).failed:
        app.terminal.notice(f"It failed: {preview(headline(run.error), 200)}. `tree` shows where.")
