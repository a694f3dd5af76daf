"""The Click options that select runs: projects, filters, time windows, limits and order."""

import click

from langsmith_cli.commands.options import bundle_options, combine_options, repeatable_option, source_option
from langsmith_cli.params.project_options import DEFAULT_TRACE_LIMIT
from langsmith_cli.params.run_filters import CriteriaArgs, RunFilterArgs
from langsmith_cli.schemas.fields import SORT_FIELDS
from langsmith_cli.schemas.run import STATUSES

GROUP_BY_HELP = (
    "tag:FIELD, metadata:FIELD, feedback:KEY, name, run_type, model, status, error, day or hour; several, with commas."
)

fields_option = repeatable_option(
    "--fields", metavar="A,B", text="Only these fields or paths, such as inputs.question."
)
sort_option = click.option(
    "--sort", type=click.Choice(list(SORT_FIELDS), False), metavar="BY", help="latency, tokens or cost: largest first."
)
trace_limit_option = click.option(
    "-n",
    "--limit",
    type=click.IntRange(0),
    default=DEFAULT_TRACE_LIMIT,
    metavar="N",
    help="How many traces; 0 is all. Default: 1000.",
)
baseline_option = click.option("--baseline", metavar="SPAN", help="Compare with the 24h or 7d just before the window.")
projects_option = repeatable_option("--project", metavar="NAME|ID|LINK", text="Default: from the settings.")
project_pattern_options = combine_options(
    repeatable_option("--project-name", metavar="TEXT", text="Projects whose name holds this text."),
    repeatable_option("--project-name-pattern", metavar="GLOB", text="Projects whose name fits this glob."),
    repeatable_option("--project-name-regex", metavar="REGEX", text="Projects whose name matches."),
)
filter_options = combine_options(
    repeatable_option("--tag", "tags", metavar="TAG", text="With this tag."),
    repeatable_option("--metadata", metavar="KEY=VALUE", text="With this metadata."),
    repeatable_option("--filter", metavar="FILTER", text="A LangSmith filter, such as 'gt(latency, 5)'."),
)
window_options = combine_options(
    click.option("--since", metavar="WHEN", help="From a date, a time, or 30m, 24h, 7d ago."),
    click.option("--before", metavar="WHEN", help="Up to a date, a time, or 30m, 24h, 7d ago."),
)
run_filter_options = bundle_options(
    "filters",
    RunFilterArgs,
    projects_option,
    repeatable_option("--project-id", metavar="ID", text="A project by its id."),
    repeatable_option("--project-name-exact", metavar="NAME", text="A project by its whole name."),
    project_pattern_options,
    source_option,
    click.option("--roots", is_flag=True, help="Only root runs: one for each trace."),
    filter_options,
    repeatable_option("--trace-filter", metavar="FILTER", text="A filter on the run's root."),
    repeatable_option("--tree-filter", metavar="FILTER", text="A filter on any run of its trace."),
    repeatable_option("--run-type", metavar="TYPE", text="Of this type, such as llm, tool or chain."),
    click.option(
        "--status", type=click.Choice(STATUSES, False), multiple=True, metavar="STATUS", help=f"{', '.join(STATUSES)}."
    ),
    repeatable_option("--name", metavar="NAME", text="With exactly this name."),
    repeatable_option("--trace-id", metavar="ID|LINK", text="In this trace."),
    window_options,
    click.option("--last", metavar="SPAN", help="The last 30m, 24h, 7d. Default: the whole history."),
)
criteria_options = bundle_options(
    "criteria",
    CriteriaArgs,
    repeatable_option("--problem", metavar="PATTERN", text="Traces with this problem: KIND, KIND:NAME or text in it."),
    repeatable_option("--feedback", metavar="CONDITION", text="Traces with such a score, as in 'correct<1'."),
)
