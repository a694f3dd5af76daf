"""`trace`: one trace as a conversation."""

import click

from langsmith_cli import fetchers, formatters
from langsmith_cli.commands.base import Command
from langsmith_cli.commands.context import CommandContext, pass_command_context
from langsmith_cli.commands.conversation_options import (
    IncludeOptions,
    conversation_destination_options,
    conversation_output,
    include_options,
)
from langsmith_cli.commands.options import Destination, target_options
from langsmith_cli.params.targets import Target
from langsmith_cli.schemas.error_text import error_headline
from langsmith_cli.text.phrases import shorten


@click.command(
    cls=Command,
    examples="""
    langsmith-fetch trace demo
    langsmith-fetch trace TRACE_ID --include-feedback --format json
    """,
)
@conversation_destination_options
@include_options
@target_options
@pass_command_context
def trace(app: CommandContext, target: Target, includes: IncludeOptions, to: Destination) -> None:
    """Read a trace as a conversation.

    TARGET is as for `tree`. Gives the question, each tool call with its result, and the answer. A trace without
    messages gives its inputs and outputs.
    """
    out = conversation_output(app, to)
    with_metadata = any(includes)
    conversation = fetchers.read_conversation(
        app.session, target, usage=with_metadata, feedback=includes.include_feedback
    )
    document = conversation.document("trace_id") if with_metadata else conversation.messages
    formatters.show_conversation(document, out)
    run = conversation.runs[0]
    if run.failed:
        app.terminal.notice(f"It failed: {shorten(error_headline(run.error), 200)}. `tree` shows where.")
