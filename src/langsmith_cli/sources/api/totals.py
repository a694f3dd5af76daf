"""Have the server compute metrics (`--on-server`), which works for a project of any size."""

from collections.abc import Sequence
from datetime import datetime

from langsmith_cli.analysis.project.grouping import GroupCounts, GroupField, GroupKey
from langsmith_cli.analysis.project.metrics import FEEDBACK_PREFIX, LATENCY_METRICS, GroupedMetrics, GroupStats
from langsmith_cli.endpoints import is_cloud
from langsmith_cli.errors import InputError, NoMatchError
from langsmith_cli.errors.api import ApiError
from langsmith_cli.filters.conditions import FieldComparison, combine_filters, format_condition, is_function_syntax
from langsmith_cli.filters.selection import Selection
from langsmith_cli.hints import Hint, Option, join_hints
from langsmith_cli.schemas.reported_usage import parse_number
from langsmith_cli.schemas.run import MODEL_RUN_TYPES
from langsmith_cli.schemas.times import UTC, format_time
from langsmith_cli.sources.api import rate_limits
from langsmith_cli.sources.api.filtering import filters_on_usage
from langsmith_cli.sources.api.protocol import is_bad_request, unexpected_reply
from langsmith_cli.sources.api.queries import HISTORY_LIMIT_NOTICE, ProjectRuns
from langsmith_cli.sources.api.v2 import DEFAULT_WINDOW_COUNT, MAX_WINDOW
from langsmith_cli.text.jsonio import Json, JsonObject, dig, is_object

DEFAULT_METRICS = ("count", "error_rate", "p50_latency", "p99_latency")

_USAGE_METRICS = ("total_tokens", "total_cost")
_SERVER_METRIC_NAMES = {
    "p50_latency": "latency_p50",
    "p99_latency": "latency_p99",
    "avg_latency": "latency_avg",
    "p50_first_token": "first_token_p50",
    "p99_first_token": "first_token_p99",
    **{name: name for name in _USAGE_METRICS},
}
_SUPPORTED_METRICS = ("count", "error_rate", *_SERVER_METRIC_NAMES)
_MAX_GROUPS = 10_000
_SCAN_HINT = Hint("Leave out ", Option("on-server"), " to read the runs instead.")


def unsupported_query_error(
    selection: Selection, groups: Sequence[GroupField], metrics: Sequence[str]
) -> InputError | None:
    """Return the error that says why the server cannot compute this query, or None if it can."""

    def cannot(what: str, instead: str = "") -> InputError:
        return InputError(Hint("The server's totals cannot ", what, "."), join_hints(" ", [instead, _SCAN_HINT]))

    absent = [name for name in metrics if name not in _SUPPORTED_METRICS and not name.startswith(FEEDBACK_PREFIX)]
    if absent:
        return cannot(f"give {', '.join(absent)}", f"They have {', '.join(_SUPPORTED_METRICS)} and feedback:KEY.")
    for group in groups:
        if group.kind not in ("name", "run_type", "tag", "metadata") or (
            group.kind == "metadata" and "." in group.name
        ):
            return cannot(
                f"group by {group}", "They group by name, run_type, tag:FIELD, or metadata:KEY without a dot."
            )
    if len(groups) > 1:
        return cannot(f"group by {' and '.join(map(str, groups))} at once", "They group by one field.")
    may_nest = not selection.roots and not (selection.run_types and set(selection.run_types) <= set(MODEL_RUN_TYPES))
    usage = [name for name in metrics if name in _USAGE_METRICS]
    if may_nest and usage:
        instead = Hint("Add ", Option("roots"), " or ", Option("run-type", "llm"), ".")
        return cannot(f"count {usage[0]} once in runs that hold each other", instead)
    user_filters = (*selection.filters, *selection.trace_filters, *selection.tree_filters)
    obstacles = {
        "a filter on tokens or cost": any(map(filters_on_usage, user_filters)),
        Hint("more than one ", Option("tree-filter")): len(selection.tree_filters) > 1,
        "the status interrupted or cancelled": not {"interrupted", "cancelled"}.isdisjoint(selection.statuses),
        Hint(Option("metadata"), " with a dot in its key"): any("." in key for key, _ in selection.metadata),
        "the search syntax together with other options that choose runs": bool(
            (selection.options_condition() and not all(map(is_function_syntax, selection.filters)))
            or (selection.trace_ids and not all(map(is_function_syntax, selection.trace_filters)))
        ),
    }
    return next((cannot(Hint("take ", what)) for what, applies in obstacles.items() if applies), None)


def fetch_totals(
    scope: ProjectRuns, selection: Selection, groups: Sequence[GroupField], metrics: Sequence[str]
) -> GroupedMetrics:
    """Fetch the metrics for each group from the server's statistics route.

    The count of all the runs is fetched first. It shows how many are in no group.
    """
    body, whole = _fetch_overall_stats(scope, selection)
    everything = _parse_stats(whole, metrics)
    counts = GroupCounts(groups, runs_read=everything.count)
    found: dict[GroupKey, GroupStats] = {(): everything} if everything.count and not groups else {}
    tell = scope.server.transport.reporter.notice_once
    if everything.count and groups:
        sent = _fetch_group_stats(scope, body, groups[0], metrics)
        found = _groups_of_field(sent, groups[0])
        if not sent and groups[0].kind in ("tag", "metadata"):
            counts.left_out = everything.count
        elif not found:
            message = f"The server sent no group by {groups[0]}, but it may limit the number of groups."
            raise NoMatchError(message, _SCAN_HINT)
        elif notice := _coverage_notice(groups[0], sum(stats.count for stats in found.values()), everything.count):
            tell(notice)
    unsent = [name for name in metrics if name in everything.unsent and found]
    if unsent:
        tell(Hint(f"The server did not send {', '.join(unsent)}. ", _SCAN_HINT))
    return GroupedMetrics(counts, metrics, found)


def _coverage_notice(group: GroupField, grouped: int, total: int) -> str | None:
    """Return a notice if the groups hold fewer runs than there are, or more.

    A server may send fewer groups than were asked for, and does not say so.
    """
    may_be_missing = "Groups may be missing, since the server may limit their number."
    if grouped > total and group.kind == "tag":
        return f"The server counts a run that has several such tags under each of them. {may_be_missing}"
    if grouped >= total:
        return None
    shortfall = f"The server's groups leave out {total - grouped:,} of {total:,} runs."
    other_cause = f" A run without {group} is in no group either." if group.kind in ("tag", "metadata") else ""
    return Hint(f"{shortfall} {may_be_missing}{other_cause} ", _SCAN_HINT)


def _fetch_overall_stats(scope: ProjectRuns, selection: Selection) -> tuple[JsonObject, Json]:
    """Fetch ungrouped statistics from the earliest start time that the server accepts.

    Return the request's body and the reply. A start is always sent, since the default is not documented.
    """
    now = datetime.now(UTC)
    keeps_all = not is_cloud(scope.server.address)
    windows = DEFAULT_WINDOW_COUNT if keeps_all else 1
    since = selection.since or now - MAX_WINDOW * windows
    body = _request_body(selection, since)
    try:
        return body, _post_stats(scope, body)
    except ApiError as error:
        if not is_bad_request(error) or since >= now - MAX_WINDOW or (selection.before or now) <= now - MAX_WINDOW:
            raise
    body = _request_body(selection, now - MAX_WINDOW)
    reply = _post_stats(scope, body)
    if selection.since:
        scope.server.transport.reporter.notice_once(HISTORY_LIMIT_NOTICE)
    return body, reply


def _request_body(selection: Selection, since: datetime) -> JsonObject:
    filters = list(selection.filters)
    if ours := selection.options_condition():
        filters.append(format_condition(ours))
    of_root = [format_condition(FieldComparison("in", "id", selection.trace_ids))] if selection.trace_ids else []
    end = format_time(selection.before or selection.horizon)
    # The body's `end_time` may bound when runs end. A filter says plainly that their start is meant.
    is_joinable = all(map(is_function_syntax, filters))
    if is_joinable and end:
        filters.append(format_condition(FieldComparison("lt", "start_time", end)))
    return {
        "start_time": format_time(since),
        "end_time": None if is_joinable else end,
        "is_root": selection.roots or None,
        "filter": combine_filters(filters),
        "trace_filter": combine_filters([*selection.trace_filters, *of_root]),
        "tree_filter": combine_filters(selection.tree_filters),
    }


def _post_stats(scope: ProjectRuns, body: JsonObject) -> Json:
    def post(project_ids: Sequence[str]) -> Json:
        return scope.server.transport.post(
            "/api/v1/runs/stats", {"session": list(project_ids), **body}, rate_limits.TOTALS
        )

    reply = scope.server.access.query_allowed(scope.project_ids, post)
    scope.report_forbidden()
    return reply


def _fetch_group_stats(
    scope: ProjectRuns, body: JsonObject, group: GroupField, metrics: Sequence[str]
) -> dict[str, GroupStats]:
    path = {"path": group.name} if group.kind == "metadata" else {}
    reply = _post_stats(scope, body | {"group_by": {"attribute": group.kind, "max_groups": _MAX_GROUPS, **path}})
    if not is_object(reply):
        raise unexpected_reply("did not answer with totals")
    if len(reply) >= _MAX_GROUPS:
        raise InputError(
            f"The server has {_MAX_GROUPS:,} or more groups by {group.kind}, so some may be missing.", _SCAN_HINT
        )
    return {value: _parse_stats(one, metrics) for value, one in reply.items()}


def _groups_of_field(sent: dict[str, GroupStats], group: GroupField) -> dict[GroupKey, GroupStats]:
    """Return the groups that have runs and belong to the field. The server groups by all tags at once."""
    prefix = f"{group.name}:" if group.kind == "tag" else ""
    return {(key.removeprefix(prefix),): one for key, one in sent.items() if key.startswith(prefix) and one.count}


def _parse_stats(reply: Json, metrics: Sequence[str]) -> GroupStats:
    if not is_object(reply) or "run_count" not in reply:
        raise unexpected_reply("did not answer with totals")
    try:
        count = int(parse_number(reply["run_count"]) or 0)
        error_rate = parse_number(reply.get("error_rate"))
        measures = {ours: parse_number(reply.get(theirs)) for ours, theirs in _SERVER_METRIC_NAMES.items()}
        for name in (name for name in metrics if name.startswith(FEEDBACK_PREFIX)):
            measures[name] = parse_number(dig(reply, "feedback_stats", name.removeprefix(FEEDBACK_PREFIX), "avg"))
    except ValueError as error:
        raise unexpected_reply(f"sent totals in which {error}") from None
    measures |= {name: measures[name] or None for name in _USAGE_METRICS}  # It writes 0 for unknown.
    figures = measures | {"error_rate": error_rate}
    unsent = [name for name in ("error_rate", *LATENCY_METRICS) if figures.get(name) is None]
    return GroupStats(count, round((error_rate or 0) * count), count, measures, unsent)
