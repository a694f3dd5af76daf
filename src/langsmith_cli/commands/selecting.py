"""The options that choose runs."""

from datetime import datetime
from typing import Any

import click

from langsmith_cli.commands.app import App, usage_errors
from langsmith_cli.commands.options import saved_option, together
from langsmith_cli.core.links import as_uuid, is_link, require_uuid
from langsmith_cli.core.model import STATUSES
from langsmith_cli.core.times import UTC, format_time, parse_window
from langsmith_cli.filters.selection import ProjectChoice, Selection
from langsmith_cli.reading.session import Target

project_pattern_options = together(
    click.option("--project-name", "substring", metavar="TEXT", help="Projects whose name holds this text."),
    click.option("--project-name-pattern", "glob", metavar="GLOB", help="Projects whose name fits this glob."),
    click.option("--project-name-regex", "regex", metavar="REGEX", help="Projects whose name matches."),
)
since_option = click.option("--since", metavar="WHEN", help="From a date, a time, or 30m, 24h, 7d ago.")
before_option = click.option("--before", metavar="WHEN", help="Up to a date, a time, or 30m, 24h, 7d ago.")
selection_options = together(
    click.option("--project", multiple=True, metavar="NAME|ID|LINK", help="Repeatable. Default: from the settings."),
    click.option("--project-id", multiple=True, metavar="ID", help="A project by its id."),
    click.option("--project-name-exact", multiple=True, metavar="NAME", help="A project by its whole name."),
    project_pattern_options,
    saved_option,
    click.option("--roots", is_flag=True, help="Only root runs: one for each trace."),
    click.option("--filter", metavar="FILTER", help="A LangSmith filter, such as 'gt(latency, 5)'."),
    click.option("--trace-filter", metavar="FILTER", help="A filter on the run's root."),
    click.option("--tree-filter", metavar="FILTER", help="A filter on any run of its trace."),
    click.option("--tag", multiple=True, metavar="TAG", help="With this tag (repeatable)."),
    click.option("--metadata", multiple=True, metavar="KEY=VALUE", help="With this metadata (repeatable)."),
    click.option("--run-type", metavar="TYPE", help="Of this type, such as llm, tool or chain."),
    click.option("--status", type=click.Choice(STATUSES, False), metavar="STATUS", help=f"{', '.join(STATUSES)}."),
    click.option("--name", metavar="NAME", help="With exactly this name."),
    click.option("--trace-id", metavar="ID|LINK", help="In this trace."),
    since_option,
    before_option,
    click.option("--last", metavar="SPAN", help="The last 30m, 24h, 7d. Default: the whole history."),
)


def read_window(app: App, saved: str | None, since: str | None, before: str | None, last: str | None) -> Selection:
    """Under a budget the window is fixed, so that new runs do not shift the pages."""
    now = datetime.now(UTC)
    start, end = parse_window(since, before, last, now)
    if app.max_chars:
        end = end or (None if saved else now)
        app.pin(since=format_time(start), before=format_time(end), last=None, last_n_minutes=None)
    return Selection(since=start, before=end)


def read_selection(app: App, options: dict[str, Any]) -> Selection:
    if stray := [text for text in options["metadata"] if not text.partition("=")[0] or "=" not in text]:
        raise click.UsageError(f"--metadata takes KEY=VALUE, and not {stray[0]!r}.")
    if stray := [text for text in options["project_id"] if not as_uuid(text)]:
        raise click.UsageError(f"--project-id takes a UUID, and not {stray[0]!r}. For a name, use --project.")
    named = (*options["project"], *options["project_id"], *options["project_name_exact"])
    with usage_errors():
        selection = read_window(app, options["saved"], options["since"], options["before"], options["last"])._replace(
            projects=ProjectChoice(named, options["substring"], options["glob"], options["regex"]),
            tags=options["tag"],
            metadata=tuple(text.partition("=")[::2] for text in options["metadata"]),
            run_type=options["run_type"] and options["run_type"].lower(),
            **{key: options[key] for key in ("filter", "trace_filter", "tree_filter", "status", "name", "roots")},
        )
    return selection._replace(trace_id=options["trace_id"] and _trace_id(app, options["trace_id"], options["saved"]))


def _trace_id(app: App, text: str, saved: str | None) -> str:
    if is_link(text):  # It may name any run of the trace, or only a share token.
        return app.session.trace(Target(text, saved)).trace.id
    with usage_errors():
        return as_uuid(text) or (text if saved else require_uuid(text))
