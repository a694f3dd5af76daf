"""`runs sample`: a stratified random sample of runs."""

import click

from langsmith_cli import fetchers, formatters
from langsmith_cli.arguments import split_csv
from langsmith_cli.commands.base import Command
from langsmith_cli.commands.context import CommandContext, pass_command_context
from langsmith_cli.commands.filter_options import GROUP_BY_HELP, fields_option, run_filter_options
from langsmith_cli.commands.options import Destination, bundle_options, file_option, repeatable_option
from langsmith_cli.params.project_options import SampleArgs
from langsmith_cli.params.run_filters import RunFilterArgs


@click.command(
    cls=Command,
    examples="""
    langsmith-fetch runs sample --from demo --stratify-by status --seed 7
    langsmith-fetch runs sample --project prd/support --roots \\
      --stratify-by tag:length_category --values short,long --output s.jsonl
    """,
)
@bundle_options(
    "sampling",
    SampleArgs,
    click.option("--stratify-by", required=True, multiple=True, metavar="FIELD", help=GROUP_BY_HELP),
    repeatable_option("--values", metavar="A,B", text="The strata, quoted as in CSV. Default: every value found."),
    click.option("--samples-per-stratum", type=click.IntRange(1), default=10, metavar="N", help="Default: 10."),
    click.option("--seed", type=int, metavar="N", help="Repeat an earlier draw."),
    click.option("--newest", is_flag=True, help="Take the latest runs instead of random ones."),
)
@fields_option
@file_option
@run_filter_options
@pass_command_context
def sample(
    app: CommandContext, filters: RunFilterArgs, sampling: SampleArgs, fields: tuple[str, ...], file: str | None
) -> None:
    """Draw a uniformly random sample from each stratum, as JSON Lines.

    A file whose name ends in .csv gets CSV.
    """
    output_format = "json" if app.wants_json else None
    out = app.output(Destination(output_format, file), ["jsonl", "csv"])
    seed = sampling.fixed_seed()
    app.pin(**seed)
    sampling = sampling._replace(values=split_csv(sampling.values), **seed)
    records = fetchers.sample_runs(app.session, app.pin_time_window(filters), sampling, fields)
    if seed:
        app.terminal.notice(f"Drawing with --seed {sampling.seed}.")
    formatters.show_sample(records, out)
