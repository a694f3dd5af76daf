"""Make a `Policy` of the table in a file, and refuse any key that is unknown or of the wrong type."""

from collections.abc import Sequence
from difflib import get_close_matches

from langsmith_cli.analysis.check.policy.argument_schemas import schema_fault
from langsmith_cli.analysis.check.policy.policy import Policy, ToolPolicy
from langsmith_cli.analysis.check.problem_patterns import parse_problem_pattern
from langsmith_cli.text.jsonio import DECODER, Json, JsonObject, JsonPath, as_list, dumps, is_list, is_object
from langsmith_cli.text.paths import format_path


class PolicyKeyError(Exception):
    """A key of a policy is wrong. The message names it, and says how."""

    def __init__(self, path: JsonPath, fault: str) -> None:
        super().__init__(f"{format_path(path)} {fault}")


def parse_policy(table: Json, path: JsonPath = ()) -> Policy:
    """Return the policy in a table, which is at `path` in its file. Raises `PolicyKeyError`."""
    fields = _table(table, path, Policy._fields)
    tools = _table(fields.get("tools", {}), (*path, "tools"))
    return Policy(
        actions=_names(fields, "actions", path),
        ignore=list(map(parse_problem_pattern, _names(fields, "ignore", path))),
        max_tokens=_count(fields, "max_tokens", path),
        tools={name: _parse_tool(rules, (*path, "tools", name)) for name, rules in tools.items()},
    )


def _parse_tool(table: Json, path: JsonPath) -> ToolPolicy:
    fields = _table(table, path, ToolPolicy._fields)
    rules = ToolPolicy(
        min_calls=_count(fields, "min_calls", path),
        max_calls=_count(fields, "max_calls", path),
        after=_names(fields, "after", path),
        same=_names(fields, "same", path),
        # TOML has dates, and an argument holds one as text.
        arguments=DECODER.decode(dumps(_table(fields.get("arguments", {}), (*path, "arguments")))),
        ignore_arguments=_names(fields, "ignore_arguments", path),
    )
    if rules.same and not rules.after:
        raise PolicyKeyError((*path, "same"), "needs `after`, which names the other call")
    if rules.max_calls is not None and (rules.min_calls or 0) > rules.max_calls:
        raise PolicyKeyError((*path, "min_calls"), "is more than max_calls, so no trace could pass")
    for name, schema in rules.arguments.items():
        if fault := schema_fault(schema):
            raise PolicyKeyError((*path, "arguments", name), fault)
    return rules


def _table(value: Json, path: JsonPath, known_keys: Sequence[str] = ()) -> JsonObject:
    if not is_object(value):
        raise PolicyKeyError(path, "must be a table")
    for key in value:
        if known_keys and key not in known_keys:
            similar = get_close_matches(key, known_keys, 1)
            advice = f"did you mean {similar[0]}?" if similar else f"the keys there are {', '.join(known_keys)}"
            raise PolicyKeyError((*path, key), f"is an unknown key ({advice})")
    return value


def _count(fields: JsonObject, key: str, path: JsonPath) -> int | None:
    value = fields.get(key)
    if value is not None and (type(value) is not int or value < 0):
        raise PolicyKeyError((*path, key), "must be a whole number, 0 or more")
    return value


def _names(fields: JsonObject, key: str, path: JsonPath) -> tuple[str, ...]:
    value = fields.get(key, [])
    if key == "after" and isinstance(value, str):
        value = [value]
    if not is_list(value) or not all(isinstance(name, str) and name.strip() for name in as_list(value)):
        raise PolicyKeyError((*path, key), 'must be a list of texts that are not empty, such as ["a", "b"]')
    return tuple(value)
