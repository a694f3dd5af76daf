"""`traces`: the newest traces as conversations."""

from typing import Any

import click

from langsmith_cli.commands.app import App, pass_app
from langsmith_cli.commands.base import Command
from langsmith_cli.commands.conversing import (
    chosen_format,
    conversation_format_option,
    has_project,
    include_options,
    print_conversation,
    project_options,
    read_recent,
    recent_options,
    save_each,
)
from langsmith_cli.commands.options import file_option
from langsmith_cli.filters.selection import EVERY_PROJECT
from langsmith_cli.reading.conversations import recent_traces, trace_data


@click.command(
    cls=Command,
    examples="""
    langsmith-fetch traces --from demo -n 3
    langsmith-fetch traces out --project prd/support -n 50 --include-metadata
    """,
)
@recent_options
@conversation_format_option
@file_option
@include_options
@project_options
@pass_app
def traces(app: App, limit: int, include_metadata: bool, include_feedback: bool, **options: Any) -> None:
    """Read the newest finished traces as conversations.

    With DIR, saves each as {trace_id}.json. With no project given or set, reads all projects.
    """
    selection, source = read_recent(app, "trace", options), app.session.source(options["saved"])
    if not has_project(app, selection.projects, options["saved"]):
        selection = selection._replace(projects=EVERY_PROJECT)
    metadata = include_metadata or include_feedback
    found = recent_traces(source, selection, limit, metadata=metadata, at_once=options["max_concurrent"])
    data = trace_data(source, found, metadata=metadata, feedback=include_feedback)
    if options["folder"]:
        save_each(app, "trace", options, {one.id: item for one, item in zip(found, data, strict=True)})
        return
    format_name = chosen_format(app, options)
    if format_name == "pretty" and limit > 1 and options["file"]:
        format_name = "json"  # As in 0.3.
    elif format_name == "pretty" and not metadata:
        data = [{"trace_id": one.id, "messages": one.messages} for one in found]
    print_conversation(app, data[0] if limit == 1 else data, format_name, options["file"])
