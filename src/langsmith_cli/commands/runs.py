"""`runs list`, `runs sample` and `runs analyze`."""

import csv
import io
from typing import Any

import click

from langsmith_cli.analysis.grouping import (
    GroupField,
    build_grouping_fql_filter,
    extract_group_value,
    parse_group_field,
)
from langsmith_cli.analysis.metrics import DEFAULT_METRICS, check_metrics, compute_metrics
from langsmith_cli.analysis.sampling import SamplePlan
from langsmith_cli.commands.app import App, pass_app, usage_errors
from langsmith_cli.commands.base import Group
from langsmith_cli.commands.options import format_option, output_option
from langsmith_cli.commands.selecting import read_selection, selection_options
from langsmith_cli.core.fields import RECORD_FIELDS, parse_fields, pick
from langsmith_cli.errors import InputError
from langsmith_cli.reading.population import SAMPLE_FIELDS, analyze_runs, list_runs, new_seed, sample_runs
from langsmith_cli.views.listings import TABLE_FIELDS, analysis_table, field_table, run_table

__all__ = ["build_grouping_fql_filter", "compute_metrics", "extract_group_value", "parse_grouping_field"]

LIST_FORMATS = ("table", "json", "jsonl", "csv", "yaml")
ANALYZE_FORMATS = ("table", "json", "csv", "yaml")

_DEFAULT_LIMIT = 20
_GROUPINGS = "tag:FIELD, metadata:FIELD, name, run_type, model, status, error, day or hour; several, with commas."

_fields_option = click.option("--fields", metavar="A,B", help="Only these fields; inputs and outputs are among them.")


def parse_grouping_field(grouping_str: str) -> tuple[str, str]:
    """`tag:length` gives `("tag", "length")`, and `model` gives `("model", "model")`."""
    try:
        return parse_group_field(grouping_str)
    except InputError as error:
        raise click.BadParameter(f"{error.message} {error.details}") from None


def _group_fields(text: str) -> list[GroupField]:
    return [GroupField(*parse_grouping_field(part)) for part in dict.fromkeys(text.split(","))]


@click.group(
    cls=Group,
    examples="""
    langsmith-fetch runs list --from demo --roots --status error
    langsmith-fetch runs analyze --from demo --run-type llm --group-by model
    """,
)
def runs() -> None:
    """List, sample and analyse the runs of projects."""


@runs.command(
    "list",
    examples="""
    langsmith-fetch runs list --project prd/support --roots --last 7d
    langsmith-fetch runs list --from demo --run-type llm --fields id,model --json
    """,
)
@click.option("-n", "--limit", type=click.IntRange(0), metavar="N", help="How many; 0 is all. Default: 20.")
@_fields_option
@format_option(LIST_FORMATS)
@output_option
@selection_options
@pass_app
def list_(app: App, limit: int | None, fields: str | None, file: str | None, **options: Any) -> None:
    """List runs, the newest first."""
    format_name, selection = app.format(options["format_name"], LIST_FORMATS, file), read_selection(app, options)
    with usage_errors():
        chosen = (
            parse_fields(fields) if fields is not None else TABLE_FIELDS if format_name == "table" else RECORD_FIELDS
        )
    printer = app.printer(file)
    most = _DEFAULT_LIMIT if limit is None else limit
    found = list_runs(app.session, options["saved"], selection, chosen, most, tell_of_limit=limit is None)
    if format_name != "table":
        printer.records((pick(run, chosen) for run in found), format_name, chosen)
    elif fields:
        printer.lines(field_table([printer.previewed(pick(run, chosen)) for run in found], chosen, printer.table_width))
    else:
        printer.lines(run_table(list(found), printer.table_width))


@runs.command(
    examples="""
    langsmith-fetch runs sample --from demo --stratify-by status --seed 7
    langsmith-fetch runs sample --project prd/support --roots \\
      --stratify-by tag:length_category --values short,long --output s.jsonl
    """,
)
@click.option("--stratify-by", required=True, metavar="FIELD", help=_GROUPINGS)
@click.option("--values", metavar="A,B", help="The strata, quoted as in CSV. Default: every value found.")
@click.option("--samples-per-stratum", type=click.IntRange(1), default=10, metavar="N", help="Default: 10.")
@click.option("--seed", type=int, metavar="N", help="Repeat an earlier draw.")
@click.option("--newest", is_flag=True, help="Take the latest runs instead of random ones.")
@_fields_option
@output_option
@selection_options
@pass_app
def sample(app: App, stratify_by: str, values: str | None, seed: int | None, newest: bool, **options: Any) -> None:
    """Draw a uniformly random sample from each stratum, as JSON Lines."""
    if newest and seed is not None:
        raise click.UsageError("--newest draws nothing at random, so it takes no --seed.")
    rows = csv.reader(io.StringIO(values or "", newline=""), skipinitialspace=True)
    strata = list(dict.fromkeys(value for row in rows for value in row))
    seed = new_seed() if seed is None else seed
    plan = SamplePlan(_group_fields(stratify_by), strata, options["samples_per_stratum"], seed, newest)
    selection = read_selection(app, options)
    with usage_errors():
        fields = SAMPLE_FIELDS if options["fields"] is None else parse_fields(options["fields"], ("run_id", "stratum"))
    if not newest:
        app.pin(seed=seed)
        app.terminal.notice(f"Drawing with --seed {seed}.")
    printer = app.printer(options["file"])
    format_name = "json" if app.wants_json and printer.budget.chars else "jsonl"
    printer.records(sample_runs(app.session, options["saved"], selection, plan, fields), format_name)


@runs.command(
    examples="""
    langsmith-fetch runs analyze --from demo --roots --group-by metadata:user_tier
    langsmith-fetch runs analyze --project prd/support --run-type llm \\
      --group-by model,day --metrics count,p95_latency,total_cost --last 7d
    """,
)
@click.option("--group-by", required=True, metavar="FIELD", help=_GROUPINGS)
@click.option(
    "--metrics",
    default=",".join(DEFAULT_METRICS),
    metavar="A,B",
    help=f"Default: {', '.join(DEFAULT_METRICS)}. Also p99_latency, avg_latency, total_tokens, total_cost, avg_cost "
    "(over the runs that bring a cost) and feedback:KEY.",
)
@format_option(ANALYZE_FORMATS)
@output_option
@selection_options
@pass_app
def analyze(app: App, group_by: str, metrics: str, file: str | None, **options: Any) -> None:
    """Compare groups of runs by error rate, latency and cost.

    Reads every matching run. Latency is in seconds, and each token and dollar counts once in a group.
    """
    groups, selection = _group_fields(group_by), read_selection(app, options)
    with usage_errors():
        chosen = check_metrics(metrics.split(","))
    format_name, printer = app.format(options["format_name"], ANALYZE_FORMATS, file), app.printer(file)
    analysis, rows = analyze_runs(app.session, options["saved"], selection, groups, chosen)
    if format_name == "table":
        printer.lines(analysis_table(analysis, [row["group"] for row in rows], selection, printer.table_width))
    else:
        printer.records(rows, format_name, ("group", *chosen))
