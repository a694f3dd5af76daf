"""`runs list`."""

import click

from langsmith_cli import fetchers, formatters
from langsmith_cli.commands.app import App, pass_app
from langsmith_cli.commands.base import Command
from langsmith_cli.commands.options import (
    Destination,
    destination_options,
)
from langsmith_cli.commands.selecting import choice_options, fields_option
from langsmith_cli.model.fields import RECORD_FIELDS, TABLE_FIELDS
from langsmith_cli.questions.choosing import RunChoice

FORMATS = ("table", "json", "jsonl", "csv", "yaml")


@click.command(
    "list",
    cls=Command,
    examples="""
    langsmith-fetch runs list --project prd/support --roots --last 7d
    langsmith-fetch runs list --from demo --run-type llm --fields id,model --json
    """,
)
@click.option("-n", "--limit", type=click.IntRange(0), metavar="N", help="How many; 0 is all. Default: 20.")
@fields_option
@destination_options(FORMATS)
@choice_options
@pass_app
def list_(app: App, choice: RunChoice, limit: int | None, fields: tuple[str, ...], to: Destination) -> None:
    """List runs, the newest first."""
    out = app.output(to, FORMATS)
    usual = TABLE_FIELDS if out.format == "table" else RECORD_FIELDS
    found = fetchers.list_runs(app.session, app.steady(choice), limit, fields, usual)
    formatters.show_runs(found, out, own_fields=bool(fields))
