"""Page the JSON of one run, or of a part of one, within a budget."""

from collections.abc import Callable

from langsmith_cli.render.budgets.budget import Budget
from langsmith_cli.render.budgets.pages import json_page, shrink_to_fit, split_text
from langsmith_cli.render.budgets.shrink import bisect_largest, truncate_strings, truncated_paths
from langsmith_cli.text.jsonio import Json, JsonObject, JsonPath, is_list, json_size
from langsmith_cli.text.paths import format_path

_MAX_PATH_CHARS = 200
_MAX_PATHS = 10


def fit_value(value: Json, steps: JsonPath, budget: Budget, command_for: Callable[[str], str]) -> JsonObject:
    """Return the requested page of `value`, which is what lies at the path `steps` in a run.

    A list pages as `items` and a string as `text`. Anything else shrinks, and names the paths that were `cut`.
    `command_for` gives the command that gets what lies at another path.
    """
    if is_list(value):
        return json_page({"items": value}, ["items"], budget)
    if isinstance(value, str):
        text = truncate_strings(value, budget.preview)
        rest = {} if text == value else {"rest": budget.rest_command}
        pieces = split_text(text, budget.json_capacity, lambda piece: json_size({"text": piece} | rest))
        return budget.pick_json([lambda piece=piece: {"text": piece} | rest for piece in pieces])

    def page() -> JsonObject:
        short = truncate_strings(value, budget.preview)
        room = budget.json_capacity - len('{"value":}')
        if short is value and json_size(value) <= room:
            return {"value": value} if steps else value
        reserved = min(json_size(command_for("")) + 3 * _MAX_PATH_CHARS, budget.chars // 3)
        short = shrink_to_fit(short, room - reserved)
        paths = [format_path((*steps, *path)) for path in truncated_paths(value, short) if path]

        def truncation_info(count: int) -> JsonObject | None:
            found = {"cut": paths[:count], "rest": command_for(paths[0])}
            return found if json_size(found) <= reserved else None

        info = bisect_largest(0, _MAX_PATHS, truncation_info) if paths else None
        if not info:
            info = {"cut": list[str](), "rest": budget.rest_command}
        if steps:
            return {"value": short} | info
        return short | info

    return budget.pick_json([page])
