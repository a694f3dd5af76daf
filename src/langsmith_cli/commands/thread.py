"""`thread`: all turns of one conversation."""

from typing import Any

import click

from langsmith_cli.commands.app import App, pass_app
from langsmith_cli.commands.base import Command
from langsmith_cli.commands.conversing import (
    chosen_format,
    chosen_project,
    conversation_format_option,
    print_conversation,
    project_options,
    require_project,
)
from langsmith_cli.commands.options import file_option
from langsmith_cli.reading.conversations import locate_thread, thread_data


@click.command(
    cls=Command,
    examples="""
    langsmith-fetch thread THREAD_ID --project prd/support
    langsmith-fetch thread ticket-007 --from demo --format json
    """,
)
@click.argument("thread_id", metavar="THREAD")
@conversation_format_option
@file_option
@project_options
@pass_app
def thread(app: App, thread_id: str, saved: str | None, **options: Any) -> None:
    """Read all turns of a thread, oldest first, each message once.

    THREAD is a thread's id, or the link of a thread or of one of its runs.
    """
    source = app.session.source(saved)
    thread_id, projects = locate_thread(source, thread_id, chosen_project(options), saved=bool(saved))
    data = thread_data(source, require_project(app, projects, saved), thread_id, feedback=True)
    data["thread_id"] = app.session.mask(thread_id)
    if (format_name := chosen_format(app, options)) == "pretty":
        del data["metadata"]  # It describes only the last turn.
    print_conversation(app, data, format_name, options["file"])
