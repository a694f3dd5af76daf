"""`threads`: the newest conversations."""

from typing import Any

import click

from langsmith_cli.commands.app import App, pass_app
from langsmith_cli.commands.base import Command
from langsmith_cli.commands.conversing import (
    chosen_format,
    conversation_format_option,
    print_conversation,
    project_options,
    read_recent,
    recent_options,
    require_project,
    save_each,
)
from langsmith_cli.commands.options import file_option
from langsmith_cli.errors import NoMatchError
from langsmith_cli.reading.conversations import recent_threads


@click.command(
    cls=Command,
    examples="""
    langsmith-fetch threads --from demo -n 2
    langsmith-fetch threads exported --project prd/support -n 10
    """,
)
@recent_options
@conversation_format_option
@file_option
@project_options
@pass_app
def threads(app: App, limit: int, **options: Any) -> None:
    """Read the threads with the newest turns, each of them whole.

    With DIR, saves each thread's messages as {thread_id}.json.
    """
    selection = read_recent(app, "thread", options)
    require_project(app, selection.projects, options["saved"])
    found = recent_threads(app.session.source(options["saved"]), selection, limit, options["max_concurrent"])
    if not found:
        raise NoMatchError(
            "No threads found.", "Check the project and the window. Traces need a thread_id in their metadata."
        )
    if options["folder"]:
        save_each(app, "thread", options, {one.id: one.messages for one in found})
        return
    format_name = chosen_format(app, options)
    data = [{"thread_id": app.session.mask(one.id), "messages": one.messages} for one in found]
    print_conversation(
        app, found[0].messages if limit == 1 and format_name != "pretty" else data, format_name, options["file"]
    )
