"""The `runs` commands, and four functions on groups of runs for Python programs."""

import click

from langsmith_cli.analysis.project.aggregation import compute_metrics
from langsmith_cli.analysis.project.grouping import build_grouping_fql_filter, extract_group_value, parse_group_field
from langsmith_cli.commands.base import Group
from langsmith_cli.commands.runs.analyze import analyze
from langsmith_cli.commands.runs.compare import compare
from langsmith_cli.commands.runs.export import export
from langsmith_cli.commands.runs.grep import grep
from langsmith_cli.commands.runs.list import list_
from langsmith_cli.commands.runs.sample import sample
from langsmith_cli.commands.runs.tokens import tokens
from langsmith_cli.commands.runs.triage import triage
from langsmith_cli.errors import InputError

__all__ = ["build_grouping_fql_filter", "compute_metrics", "extract_group_value", "parse_grouping_field"]


def parse_grouping_field(grouping_str: str) -> tuple[str, str]:
    """Split a `--group-by` field into its kind and its name, or raise `click.BadParameter`.

    `tag:length` gives `("tag", "length")`, and `model` gives `("model", "model")`.
    """
    try:
        return parse_group_field(grouping_str)
    except InputError as error:
        raise click.BadParameter(f"{error.message} {error.details}") from None


@click.group(
    cls=Group,
    commands=[list_, triage, tokens, compare, grep, analyze, sample, export],
    examples="""
    langsmith-fetch runs list --from demo --roots --status error
    langsmith-fetch runs analyze --from demo --run-type llm --group-by model
    """,
)
def runs() -> None:
    """List, triage, compare, search, analyze, sample and export the runs of projects, and explain their tokens."""
