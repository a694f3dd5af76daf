"""The checks that `doctor` runs, one for each assumption about the server in docs/limits.md.

A check returns what it saw, or raises `CheckFailed` or `CheckSkipped`. Its function name is shown in the report.
"""

from collections.abc import Callable
from datetime import datetime, timedelta
from typing import NamedTuple

from langsmith_cli.errors.api import ApiError
from langsmith_cli.filters.conditions import FieldComparison, format_condition, join_conditions, metadata_equals
from langsmith_cli.filters.selection import Selection
from langsmith_cli.schemas.records import to_run
from langsmith_cli.schemas.times import UTC
from langsmith_cli.sources.api.deployment import is_not_shared
from langsmith_cli.sources.api.doctor.probe import CheckFailed, CheckSkipped, ProbeContext, random_ids, require
from langsmith_cli.sources.api.experiments import list_experiments, read_reference_outputs
from langsmith_cli.sources.api.feedback import RUNS_PER_REQUEST, read_feedback
from langsmith_cli.sources.api.protocol import IDS_PER_QUERY, RunQuery, TraceScope, is_bad_request, start_time_of
from langsmith_cli.sources.api.queries import ProjectRuns
from langsmith_cli.sources.api.totals import fetch_totals
from langsmith_cli.sources.api.v2 import MAX_WINDOW
from langsmith_cli.text.phrases import pluralize

_THREADS_PER_QUERY = 25


def id_search(context: ProbeContext) -> str:
    """Check that a query over many projects finds a run by its id."""
    context.require_v2()
    projects = [context.project_id, *context.other_project_ids]
    query = context.nearby_roots_query._replace(project_ids=projects, ids=[context.run.id])
    require(any(context.server.query(query, (), 1)), "A query of many projects missed the run.")
    forbidden_count = len(context.server.access.forbidden)
    remark = f" The key may not read {forbidden_count:,} of them." if forbidden_count else ""
    return f"A run is found by its id among {pluralize(len(projects), 'project')}.{remark}"


def window(context: ProbeContext) -> str:
    """Check that a time window includes both its ends and can be 400 days long."""
    exact = context.nearby_roots_query._replace(since=context.start, until=context.start)
    require(context.rows(exact), "A run on the very edge of a window is left out.")
    since = min(datetime.now(UTC) - MAX_WINDOW + timedelta(hours=1), context.start)
    require(context.rows(exact._replace(since=since, until=None)), "A window of 400 days missed the run.")
    return "A window can be 400 days long, and holds both its ends."


def old_windows(context: ProbeContext) -> str:
    """Report whether the server accepts a time window older than 400 days."""
    context.require_v2()
    until = datetime.now(UTC) - 2 * MAX_WINDOW
    context.rows(context.nearby_roots_query._replace(since=until - timedelta(days=1), until=until))
    if context.server.v2.rejects_old_windows:
        return "Older windows are refused, so the history ends 400 days ago."
    return "Windows older than 400 days are accepted."


def order(context: ProbeContext) -> str:
    """Check that a query returns runs newest first."""
    query = context.nearby_roots_query._replace(roots=False, since=context.start - timedelta(days=1), until=None)
    page = next(context.server.query(query, (), 50), ())
    starts = list(filter(None, map(start_time_of, page)))
    if len(set(starts)) < 2:
        raise CheckSkipped("There are too few runs to show an order.")
    require(starts == sorted(starts, reverse=True), "Runs do not come newest first.")
    return "Runs come newest first."


def unknown_trace(context: ProbeContext) -> str:
    """Check that an unknown trace id gives a 404 or an empty list."""
    try:
        require(not context.server.api.trace(TraceScope(context.project_id), random_ids(1)[0]), "It has runs.")
    except ApiError as error:
        if error.status != 404:
            raise
        return "An unknown trace gives 404."
    return "An unknown trace gives an empty list."


def dead_share_link(context: ProbeContext) -> str:
    """Check that an unknown share token gives an expected HTTP error or an empty list."""
    api = context.keyless.v2 if context.server.has_v2() else context.keyless.v1
    try:
        require(not api.trace(TraceScope(share_token=random_ids(1)[0]), None), "It opens.")
    except ApiError as error:
        if not is_not_shared(error):
            raise
        return f"A dead share link gives {error.status}."
    return "A dead share link gives an empty list."


def escaping(context: ProbeContext) -> str:
    """Check that strings in a filter can be escaped as in JSON."""
    awkward = FieldComparison("neq", "name", 'a "quoted", back\\slashed) ש name')
    require(context.root_matches(awkward), "A filter with quotes and a backslash missed the run.")
    require(not context.root_matches(awkward._replace(operator="eq")), "Such a filter lets other runs through.")
    return "Strings in a filter may be escaped as in JSON."


def metadata(context: ProbeContext) -> str:
    """Check that a filter can match any of 25 metadata keys and values, and matches nothing else."""
    entries = context.run.metadata.items()
    texts = [metadata_equals([key], value) for key, value in entries if isinstance(value, str) and value]
    if not texts:
        raise CheckSkipped("The trace's root has no metadata that is text.")
    others = [metadata_equals(["thread_id"], made_up) for made_up in random_ids(_THREADS_PER_QUERY - 1)]
    require(
        context.root_matches(join_conditions("or", [*others, texts[0]])),
        "A filter of 25 keys and values missed the run.",
    )
    require(not context.root_matches(join_conditions("or", others)), "A filter on metadata lets other runs through.")
    return "A filter can choose among 25 keys and values."


def typed_metadata(context: ProbeContext) -> str:
    """Check that a filter on a number or boolean in the metadata either matches or is rejected."""
    typed = [metadata_equals([key], value) for key, value in context.run.metadata.items() if isinstance(value, int)]
    try:
        condition = typed[0] if typed else metadata_equals(["attempt"], 1)
        is_found = context.root_matches(condition)
    except ApiError as error:
        if not is_bad_request(error):
            raise
        return "Numbers and booleans in a filter on metadata are refused, so they are compared here."
    if not typed:
        raise CheckSkipped("A number is accepted, but the trace's root has none in its metadata to match.")
    require(is_found, "A number or boolean in the metadata does not match itself.")
    return "Numbers and booleans in the metadata are matched."


def many_traces(context: ProbeContext) -> str:
    """Check that a trace filter can list 100 trace ids."""

    def finds(trace_ids: list[str]) -> bool:
        return bool(
            context.rows(
                context.nearby_roots_query._replace(
                    trace_filter=format_condition(FieldComparison("in", "id", trace_ids))
                )
            )
        )

    others = random_ids(IDS_PER_QUERY - 1)
    require(finds([*others, context.run.id]) and not finds(others), "A filter of 100 trace ids chose wrongly.")
    return "A query can name 100 traces."


def usage(context: ProbeContext) -> str:
    """Check that a listed root has the same token count as its trace's tree."""
    in_tree = context.trace.root.usage.total_tokens
    if not in_tree:
        raise CheckSkipped("The trace has no tokens.")
    [listed] = ProjectRuns(context.server, [context.project_id]).reread([context.run], ["total_tokens"])
    require(listed.usage.total_tokens == in_tree, "A listed root and its tree disagree on the tokens.")
    sent = [to_run(row).usage.total_tokens for row in context.rows(context.nearby_roots_query, ["total_tokens"])]
    where = "by the server" if sent == [in_tree] else "here"
    return f"A root's tokens are its trace's, added up {where}."


def feedback(context: ProbeContext) -> str:
    """Check that feedback can be read for many runs at once, and only for those."""
    run_ids = [node.run.id for node in context.trace.nodes if not node.is_placeholder][:RUNS_PER_REQUEST]
    found = read_feedback(context.server.transport, run_ids)
    require(all(item.get("run_id") in run_ids for item in found), "Feedback on other runs came too.")
    return f"Feedback can be read for {pluralize(len(run_ids), 'run')} at once."


def server_totals(context: ProbeContext) -> str:
    """Check that the server's count, latency and tokens for one trace agree with its runs."""
    since = context.nearby_roots_query.since
    until = context.nearby_roots_query.until
    selection = Selection(roots=True, trace_ids=(context.run.id,), since=since, before=until)
    stats = fetch_totals(ProjectRuns(context.server, [context.project_id]), selection, (), ()).groups.get(())
    if not stats or stats.count != 1:
        raise CheckFailed("The totals of one trace do not count one run.")
    theirs = stats.measures
    ours = context.run.latency or 0
    require(abs((theirs["p50_latency"] or 0) - ours) <= 0.01 + ours / 20, "Its latency is not in seconds.")
    require(theirs["total_tokens"] == context.trace.root.usage.total_tokens, "Its tokens are not the trace's.")
    return "The server's totals for the trace agree with its runs."


def experiments(context: ProbeContext) -> str:
    """Check that an experiment is read as a project, that its roots name their examples, and that those can be read."""
    found = list_experiments(context.server, None)
    if not found:
        raise CheckSkipped("The workspace has no experiment.")
    newest = found[0]
    require(newest.dataset_id, "An experiment does not name its dataset.")
    pages = context.server.query(RunQuery([str(newest.id)], roots=True), ["reference_example_id"], 1)
    root = next((row for page in pages for row in page), None)
    if not root:
        raise CheckSkipped("The newest experiment has no traces.")
    example = root.get("reference_example_id")
    require(example, "An experiment's root does not name its example.")
    require(example in read_reference_outputs(context.server, newest, [str(example)]), "Its example cannot be read.")
    return "An experiment's roots name their examples, and those can be read."


class ServerCheck(NamedTuple):
    """A check of the server, and the advice to show if it fails."""

    check: Callable[[ProbeContext], str]
    advice: str
    """What the user can do if the check fails."""


SERVER_CHECKS = (
    ServerCheck(id_search, "Give --project with an id, or paste a link."),
    ServerCheck(window, "Give --last or --since, and expect long scans to miss a few runs."),
    ServerCheck(old_windows, "Give --last or --since."),
    ServerCheck(order, "A --limit may not give the newest runs."),
    ServerCheck(unknown_trace, "A mistyped id may give a confusing error."),
    ServerCheck(dead_share_link, "A link that is no longer shared may give a confusing error."),
    ServerCheck(escaping, "Avoid quotes and backslashes in --name, --tag and --metadata."),
    ServerCheck(metadata, "`threads` and --metadata may be wrong."),
    ServerCheck(typed_metadata, "--metadata may miss numbers and booleans."),
    ServerCheck(many_traces, "`traces` and `threads` may lack messages."),
    ServerCheck(usage, "Trust the tokens of `tree` over those of `runs`."),
    ServerCheck(feedback, "Leave out --include-feedback."),
    ServerCheck(server_totals, "Leave out --on-server."),
    ServerCheck(experiments, "Give `experiments compare` a --pair-by, and expect no reference outputs."),
)
