"""`runs triage`: the problems of many traces, in groups."""

import click

from langsmith_cli import fetchers, formatters
from langsmith_cli.commands.base import Command
from langsmith_cli.commands.context import CommandContext, pass_command_context
from langsmith_cli.commands.filter_options import baseline_option, run_filter_options, trace_limit_option
from langsmith_cli.commands.options import Destination, destination_options, ignore_option
from langsmith_cli.errors import NoMatchError
from langsmith_cli.params.run_filters import RunFilterArgs

FORMATS = ("table", "json", "jsonl")


@click.command(
    cls=Command,
    examples="""
    langsmith-fetch runs triage --from demo
    langsmith-fetch runs triage --from demo --since 2026-12-14 --baseline 7d
    langsmith-fetch runs triage --project prd/support --last 24h --format jsonl
    """,
)
@baseline_option
@click.option("--exit-code", is_flag=True, help="Exit with 1 if a problem or a rate is new or worse.")
@ignore_option
@trace_limit_option
@destination_options(FORMATS)
@run_filter_options
@pass_command_context
def triage(
    app: CommandContext,
    filters: RunFilterArgs,
    baseline: str | None,
    exit_code: bool,
    ignore: tuple[str, ...],
    limit: int,
    to: Destination,
) -> None:
    """Say what goes wrong across many traces, and what is new.

    Runs the rules of `check` on the newest traces that hold a matching run, and groups like problems. The format
    jsonl gives each problem on a line. With --exit-code, 2 means that no comparison could be made.
    """
    if exit_code and not baseline:
        raise click.UsageError("--exit-code needs --baseline, since it tells what is new or worse.")
    if exit_code:
        app.make_exit_code_an_answer()
    out = app.output(to, FORMATS)
    each_problem = out.format == "jsonl"
    report = fetchers.triage_runs(
        app.session, app.pin_time_window(filters), limit, baseline, ignore, each_problem=each_problem
    )
    formatters.show_triage(report, out)
    reason = exit_code and report.triage.why_not_comparable()
    if reason:
        raise NoMatchError("Nothing could be compared.", reason)
    if exit_code and report.triage.has_regressed:
        raise click.exceptions.Exit(1)
