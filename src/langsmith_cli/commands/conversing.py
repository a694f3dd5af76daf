"""What `trace`, `traces`, `thread` and `threads` share. Their options and exit codes are those of version 0.3."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from langsmith_cli import config
from langsmith_cli.commands.app import App
from langsmith_cli.commands.options import format_option, project_option, saved_option, together
from langsmith_cli.commands.selecting import before_option, read_window, since_option
from langsmith_cli.core.jsonio import Json
from langsmith_cli.core.links import as_uuid, is_link
from langsmith_cli.core.wording import counted
from langsmith_cli.errors import InputError
from langsmith_cli.filters.selection import ProjectChoice, Selection, one_project
from langsmith_cli.output.files import write_json
from langsmith_cli.output.names import file_names
from langsmith_cli.reading.conversations import AT_ONCE
from langsmith_cli.views.conversation import conversation_lines

conversation_format_option = format_option(config.FORMATS, "from the settings, else pretty")
include_options = together(
    click.option("--include-metadata", is_flag=True, help="Add the status, times, usage and metadata."),
    click.option("--include-feedback", is_flag=True, help="Add those, and the feedback."),
)
project_options = together(
    project_option, click.option("--project-uuid", metavar="ID", help="The same as --project."), saved_option
)
recent_options = together(
    click.argument("folder", metavar="[DIR]", required=False),
    click.option("-n", "--limit", type=click.IntRange(1), default=1, metavar="N", help="How many. Default: 1."),
    click.option("--last-n-minutes", type=click.IntRange(0), metavar="N", help="Only the last N minutes."),
    since_option,
    before_option,
    click.option("--filename-pattern", metavar="PATTERN", help="For DIR, such as '{index:03d}.json'."),
    click.option("--no-progress", is_flag=True, help="Show no progress bar."),
    click.option("--max-concurrent", type=click.IntRange(1), default=AT_ONCE, metavar="N", help="Batches at once."),
)


def chosen_project(options: dict[str, Any]) -> ProjectChoice:
    return one_project(options["project"] or options["project_uuid"])


def has_project(app: App, choice: ProjectChoice, saved: str | None) -> bool:
    """Saved runs need none."""
    return bool(choice.named or saved or app.session.settings.project.value)


def require_project(app: App, choice: ProjectChoice, saved: str | None) -> ProjectChoice:
    if not has_project(app, choice, saved):
        raise InputError("A thread belongs to a project, and none is set.", "Give --project, or set LANGSMITH_PROJECT.")
    return choice


def read_recent(app: App, kind: str, options: dict[str, Any]) -> Selection:
    """Checks the options of `traces` and `threads`, before any request."""
    folder, minutes = options["folder"], options["last_n_minutes"]
    if minutes is not None and options["since"]:
        raise InputError("--last-n-minutes and --since exclude each other.", "Give one of them.")
    if folder and (as_uuid(folder) or is_link(folder)):
        hint = f"To read one {kind}, run `langsmith-fetch {kind} ID`; for a project, give --project."
        raise InputError("The argument is the folder to save in, and this is an id or a link.", hint)
    if folder:
        _names(kind, options, ["id"])
        if options["format_name"] not in (None, "json") or options["file"]:
            app.terminal.notice("Files in a folder are always indented JSON, so --format and --file do not apply.")
    app.terminal.shows_progress &= not options["no_progress"]
    last = None if minutes is None else f"{minutes}m"
    window = read_window(app, options["saved"], options["since"], options["before"], last)
    return window._replace(projects=chosen_project(options))


def _names(kind: str, options: dict[str, Any], ids: Sequence[str]) -> list[str]:
    return file_names(options["filename_pattern"] or f"{{{kind}_id}}.json", f"{kind}_id", ids)


def save_each(app: App, kind: str, options: dict[str, Any], items: dict[str, Json]) -> None:
    folder = Path(options["folder"]).expanduser()
    names = _names(kind, options, list(map(app.session.mask, items)))
    for name, item in zip(names, items.values(), strict=True):
        write_json(folder / name, item)
    app.terminal.notice(f"Saved {counted(len(items), kind)} in {folder}")


def chosen_format(app: App, options: dict[str, Any]) -> str:
    return app.format(options["format_name"] or config.get_default_format(), config.FORMATS, None)


def print_conversation(app: App, data: Json, format_name: str, file: str | None) -> None:
    printer = app.printer(file)
    if format_name == "pretty":
        printer.lines(conversation_lines(printer.previewed(data)))
    else:
        printer.json(data, compact=format_name == "raw", lists=["messages", "feedback"])
