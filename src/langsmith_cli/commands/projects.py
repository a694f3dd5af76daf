"""`projects list`."""

import click

from langsmith_cli.commands.app import App, pass_app
from langsmith_cli.commands.base import Group
from langsmith_cli.commands.options import format_option, output_option, saved_option
from langsmith_cli.commands.selecting import project_pattern_options
from langsmith_cli.filters.selection import ProjectChoice
from langsmith_cli.reading.population import list_projects
from langsmith_cli.views.listings import project_table

FORMATS = ("table", "json", "jsonl", "csv", "yaml")


@click.group(cls=Group, examples="langsmith-fetch projects list")
def projects() -> None:
    """List projects."""


@projects.command(
    "list",
    examples="""
    langsmith-fetch projects list
    langsmith-fetch projects list --project-name-pattern 'prd/*' --json
    """,
)
@project_pattern_options
@format_option(FORMATS)
@output_option
@saved_option
@pass_app
def list_(app: App, saved: str | None, format_name: str | None, file: str | None, **patterns: str | None) -> None:
    """List the workspace's projects, the recently active first."""
    format_name, printer = app.format(format_name, FORMATS, file), app.printer(file)
    found = list_projects(app.session, saved, ProjectChoice((), **patterns))
    if format_name == "table":
        printer.lines(project_table(found, printer.table_width))
    else:
        printer.records((project._asdict() for project in found), format_name, ("id", "name"))
