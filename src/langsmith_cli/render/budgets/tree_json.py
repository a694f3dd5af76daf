"""Page a tree's JSON within a budget: an overview, then pages of every record, then pages of every finding."""

from collections.abc import Collection
from operator import itemgetter

from langsmith_cli.analysis.trace.report import TraceReport
from langsmith_cli.render.budgets.budget import Budget, LazyPage
from langsmith_cli.render.budgets.pages import json_pages, page_breaks, shrink_to_fit
from langsmith_cli.render.budgets.shrink import bisect_largest, prune_to_fit, truncate_strings
from langsmith_cli.schemas.error_text import error_headline
from langsmith_cli.text.jsonio import Json, JsonObject, as_object, is_list, is_object, json_size, rewrite
from langsmith_cli.text.phrases import shorten
from langsmith_cli.tree import Node, tree_to_json

_Keys = tuple[str, ...] | None

_DEFAULT_ERROR_CHARS = 200
_HOT_SPOT_LISTS = ("by_name", "by_model", "prompt_growth")
_SHORT_NODE_KEYS = ("id", "name", "status", "child_count", "children")
_MINIMAL_NODE_KEYS = ("name", "child_count", "children")


def fit_tree_json(report: TraceReport, budget: Budget) -> JsonObject:
    """Return the requested page of the tree's JSON. A document that fits the budget is a single page."""
    document = report.document
    if truncate_strings(document, budget.preview) is document and json_size(document) <= budget.json_capacity:
        return budget.pick_json([lambda: document])
    # A record under its id, so that measuring the list measures the object that is made of it.
    records = {"trace_id": report.trace.id, "runs_by_id": [{one["id"]: one} for one in report.records()]}

    def key_runs_by_id(page: LazyPage) -> LazyPage:
        def made() -> JsonObject:
            body = page()
            return body | {"runs_by_id": {k: v for one in body["runs_by_id"] for k, v in as_object(one).items()}}

        return made

    insights = document["insights"]
    lists = {key: items for key, items in (insights | insights["hot_spots"]).items() if is_list(items) and items}

    def regroup_insights(page: LazyPage) -> LazyPage:
        def made() -> JsonObject:
            body = page()
            body["insights"] = _nest_insights({key: body.pop(key) for key in lists})
            return body

        return made

    findings_head = {"trace_id": report.trace.id, "insights": {"hot_spots": None}}
    detail_pages = [*map(key_runs_by_id, json_pages(records, ["runs_by_id"], budget))]
    detail_pages += map(regroup_insights, json_pages(findings_head | lists, list(lists), budget))
    return budget.pick_json([lambda: _json_overview(report, insights, budget), *detail_pages])


def _nest_insights(lists: JsonObject) -> JsonObject:
    spots = {key: items for key, items in lists.items() if key in _HOT_SPOT_LISTS and items}
    rest = {key: items for key, items in lists.items() if key not in _HOT_SPOT_LISTS and items}
    if spots:
        rest["hot_spots"] = spots
    return rest


def _json_overview(report: TraceReport, insights: JsonObject, budget: Budget) -> JsonObject:
    """Return the first page: as much of the tree as fits, and the causes of failure."""
    room = budget.json_capacity
    top = report.scope.top
    heading = report.header() | {"truncated": True}
    others = _truncate_errors({key: value for key, value in insights.items() if key != "causes"}, budget)
    others["critical_path"].sort(key=itemgetter("ms"), reverse=True)

    def first_of_each(count: int) -> JsonObject | None:
        def cut_list(value: Json, key: str | int | None, _depth: int) -> Json:
            # Part of a path, or of a loop's steps, would read as a different one.
            if is_list(value) and key not in ("path", "steps"):
                return value[:count]
            return value

        found = rewrite(others, cut_list)
        return found if json_size(found) <= room // 5 else None

    with_others = {
        "causes": _truncate_errors(insights["causes"], budget),
        **(bisect_largest(1, 50, first_of_each) or {}),
    }
    causes = [cause | {"error": shorten(error_headline(cause["error"]), 60)} for cause in insights["causes"]]

    for keys, found in (
        (None, with_others),
        (_SHORT_NODE_KEYS, {"causes": causes}),
        (_MINIMAL_NODE_KEYS, {"causes": causes}),
    ):

        def attempt(shown: Collection[Node], keys: _Keys = keys, found: JsonObject = found) -> JsonObject | None:
            tree = _keep_node_keys(_truncate_errors(tree_to_json(top, shown.__contains__), budget), keys)
            page = heading | {"tree": tree, "runs_by_id": {}, "insights": found}
            return page if json_size(page) <= room else None

        if page := prune_to_fit(report, room, attempt):
            return page
    # No room for a tree. Each cause still names its path.
    heading = shrink_to_fit(
        {key: heading[key] for key in ("trace_id", "total_runs", "truncated", "summary")}, room * 3 // 5
    )
    room -= json_size(heading | {"insights": {"causes": []}})
    first_page = page_breaks([json_size(cause) + 1 for cause in causes], room)[0]
    return heading | {"insights": {"causes": [shrink_to_fit(causes[index], room) for index in first_page]}}


def _truncate_errors(value: Json, budget: Budget) -> Json:
    def change(item: Json, key: str | int | None, _depth: int) -> Json:
        if key == "error" and isinstance(item, str):
            return shorten(item, budget.preview or _DEFAULT_ERROR_CHARS)
        return item

    return rewrite(value, change)


def _keep_node_keys(tree: JsonObject, keys: _Keys) -> JsonObject:
    def change(node: Json, _key: str | int | None, _depth: int) -> Json:
        if keys and is_object(node):
            return {key: node[key] for key in keys}
        return node

    return rewrite(tree, change)
