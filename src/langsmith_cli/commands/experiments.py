"""`experiments list` and `experiments compare`."""

import click

from langsmith_cli import fetchers, formatters
from langsmith_cli.commands.base import Group
from langsmith_cli.commands.context import CommandContext, pass_command_context
from langsmith_cli.commands.options import Destination, destination_options, repeatable_option
from langsmith_cli.errors import NoMatchError

LIST_FORMATS = ("table", "json", "jsonl", "csv", "yaml")
COMPARE_FORMATS = ("pretty", "json")


@click.group(cls=Group, examples="langsmith-fetch experiments compare demo-before demo-after")
def experiments() -> None:
    """List experiments, and compare two."""


@experiments.command(
    "list",
    examples="""
    langsmith-fetch experiments list
    langsmith-fetch experiments list --json
    """,
)
@click.option("--dataset", metavar="NAME|ID|LINK", help="Only the experiments on this dataset.")
@destination_options(LIST_FORMATS)
@pass_command_context
def list_(app: CommandContext, dataset: str | None, to: Destination) -> None:
    """List the workspace's experiments, the newest first."""
    out = app.output(to, LIST_FORMATS)
    formatters.show_experiments(fetchers.list_experiments(app.session, dataset), out)


@experiments.command(
    examples="""
    langsmith-fetch experiments compare demo-before demo-after
    langsmith-fetch experiments compare demo-after demo-before --exit-code
    """,
)
@click.argument("a")
@click.argument("b", required=False)
@click.option("--pair-by", metavar="metadata:KEY", help="Pair traces by this, and not by example or equal inputs.")
@repeatable_option("--lower-is-better", metavar="KEY", text="A score that should go down.")
@click.option("--exit-code", is_flag=True, help="Exit with 1 if a score or the crashes got worse beyond chance.")
@destination_options(COMPARE_FORMATS)
@pass_command_context
def compare(
    app: CommandContext,
    a: str,
    b: str | None,
    pair_by: str | None,
    lower_is_better: tuple[str, ...],
    exit_code: bool,
    to: Destination,
) -> None:
    """Say whether a change helped, and what broke.

    A is the baseline. Each of A and B is an experiment's name, id or link, or a file or folder of saved runs. One link
    that holds both will do too. With --exit-code, 2 means that no comparison could be made.
    """
    if exit_code:
        app.make_exit_code_an_answer()
    out = app.output(to, COMPARE_FORMATS)
    comparison = fetchers.compare_experiments(app.session, a, b, pair_by, lower_is_better)
    formatters.show_experiment_comparison(comparison, out)
    if exit_code and comparison.has_regressed:
        raise click.exceptions.Exit(1)
    if exit_code and not comparison.has_compared_scores:
        raise NoMatchError("Too few scores could be compared.", "Both sides need scores under the same key.")
