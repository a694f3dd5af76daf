"""`traces`: the newest traces as conversations."""

import click

from langsmith_cli import fetchers, formatters
from langsmith_cli.commands.base import Command
from langsmith_cli.commands.context import CommandContext, pass_command_context
from langsmith_cli.commands.conversation_options import (
    IncludeOptions,
    RecentOptions,
    check_recent_options,
    conversation_destination_options,
    conversation_output,
    include_options,
    recent_options,
    save_conversations,
)
from langsmith_cli.commands.options import Destination
from langsmith_cli.params.run_filters import RunFilterArgs


@click.command(
    cls=Command,
    examples="""
    langsmith-fetch traces --from demo -n 3
    langsmith-fetch traces out --project prd/support -n 50 --include-metadata
    """,
)
@recent_options
@conversation_destination_options
@include_options
@pass_command_context
def traces(
    app: CommandContext, recent: RecentOptions, filters: RunFilterArgs, includes: IncludeOptions, to: Destination
) -> None:
    """Read the newest finished traces as conversations.

    With DIR, saves each as {trace_id}.json. With no project given or set, reads all projects. Only the
    conversations are saved: `runs export` saves whole traces.
    """
    check_recent_options(app, "trace", recent, to)
    out = conversation_output(app, to)
    with_metadata = any(includes)
    conversations = fetchers.recent_traces(
        app.session,
        app.pin_time_window(filters),
        recent.limit,
        recent.max_concurrent,
        usage=with_metadata,
        feedback=includes.include_feedback,
    )
    items = [(one.id, one.document("trace_id") if with_metadata else one.messages) for one in conversations]
    if recent.folder:
        save_conversations(app, "trace", recent, items)
        app.terminal.notice("These hold only the conversations. `langsmith-fetch runs export` saves whole traces.")
        return
    if out.format == "pretty" and recent.limit > 1 and to.file:
        out = out._replace(format="json")  # As in 0.3.
    needs_heading = out.format == "pretty" and not with_metadata
    data = [{"trace_id": key, "messages": item} if needs_heading else item for key, item in items]
    formatters.show_conversation(data[0] if recent.limit == 1 else data, out)
