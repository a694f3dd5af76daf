"""`experiments list` and `experiments compare`."""

import click

from langsmith_cli import fetchers, formatters
from langsmith_cli.commands.base import Group
from langsmith_cli.commands.context import CommandContext, pass_command_context
from langsmith_cli.commands.options import Destination, bundle_options, destination_options, repeatable_option
from langsmith_cli.errors import NoMatchError
from langsmith_cli.hints import join_hints
from langsmith_cli.params.experiments import LimitArgs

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
@bundle_options(
    "limits",
    LimitArgs,
    click.option("--max-regressions", type=int, metavar="N", help="Also fail if more than N examples got worse."),
    click.option("--max-increase", type=float, metavar="PERCENT", help="Also fail if tokens or cost rose by more."),
    repeatable_option("--allow-missing", metavar="KEY", text="Accept that B lacks many scores of this key, or of *."),
)
@destination_options(COMPARE_FORMATS)
@pass_command_context
def compare(
    app: CommandContext,
    a: str,
    b: str | None,
    pair_by: str | None,
    lower_is_better: tuple[str, ...],
    exit_code: bool,
    limits: LimitArgs,
    to: Destination,
) -> None:
    """Say whether a change helped, and what broke.

    A is the baseline. Each of A and B is an experiment's name, id or link, or a file or folder of saved runs. One link
    that holds both will do too. With --exit-code, 2 means that too little could be compared.
    """
    if exit_code:
        app.make_exit_code_an_answer()
    out = app.output(to, COMPARE_FORMATS)
    comparison = fetchers.compare_experiments(app.session, a, b, pair_by, lower_is_better, limits)
    formatters.show_experiment_comparison(comparison, out)
    if exit_code and comparison.exit_code == 2:
        raise NoMatchError("Too little could be compared.", join_hints("\n", comparison.unchecked()))
    if exit_code:
        raise click.exceptions.Exit(comparison.exit_code)
