"""Describe the tools' arguments in few characters, since a client pays for the list of tools in every prompt.

The list gives the usual way to write each argument. A call is validated by the tool's signature, which also takes
null, a number for a text, and a list wherever there may be several values.
"""

from langsmith_cli.schemas.run import STATUSES
from langsmith_cli.text.jsonio import JsonObject

_PROBLEM_PATTERN = "KIND, KIND:NAME, KIND=SIGNATURE or evidence text"
_GROUP_FIELDS = "tag:FIELD, metadata:FIELD, feedback:KEY, name, run_type, model, status, error, day, hour"

# These go with every tool that has the argument.
_DESCRIPTIONS = {
    "target": "Id, link or saved file",
    "source": "Saved runs or 'demo'",
    "thread_id": "Id or link",
    "thread": "A thread's id, in place of target",
    "like": "A good trace, whose actions it must match",
    "action": "For like: tools that change something",
    "last": "30m, 24h, 7d",
    "group_by": _GROUP_FIELDS,
    "stratify_by": "As analyze_runs' group_by",
    "baseline": "The span before the window: 24h, 7d",
    "split": "status=error, latency>10s, feedback:KEY<1, metadata:KEY=VALUE or tag:FIELD=VALUE",
    "ignore": f"Known problems: {_PROBLEM_PATTERN}",
    "under": "A run's id",
    "errors": "Only failures and their ancestors",
    "expand": "Also internal and repeated runs",
    "problem": _PROBLEM_PATTERN,
    "feedback": "As in correct<1",
    "sort": "latency, tokens or cost",
    "pair_by": "metadata:KEY, in place of example or inputs",
    "lower_is_better": "Score keys",
    "extract": "As in inputs.messages[0].content",
    "pattern": "Python regex",
    "first": "Only where it first appeared",
    "on_server": "Fast at any size, fewer metrics",
    "values": "The strata; default all",
    "metrics": "count, error_rate, {p50,p95,p99,avg}_latency, {total,cached}_tokens, {total,avg}_cost, "
    "{p50,p95}_first_token, feedback:KEY",
}

# Many tools share these, so only one describes them, and the others refer to it.
_DESCRIBING_TOOL = "fetch_runs"
_SHARED_DESCRIPTIONS = {
    "source": "A file, folder or glob of saved runs, or 'demo', in place of a server",
    "project": "Name, id or link",
    "roots": "One run per trace",
    "filter": 'As in and(eq(run_type, "llm"), gt(latency, 5))',
    "trace_filter": "Filter on the root",
    "tree_filter": "Filter on any run of the trace",
    "status": ", ".join(STATUSES),
    "since": "Date, time or age (24h, 7d). Default: all history",
    "limit": "0 is all",
    "fields": "As in id,error,outputs,inputs.question",
    "preview_chars": "Cut longer strings",
}

# One text holds several values of these, joined by commas or by and(), so the list need not offer an array.
_JOINED_IN_ONE_TEXT = {
    *("filter", "trace_filter", "tree_filter"),
    *("run_type", "status", "fields", "group_by", "stratify_by", "metrics"),
}


def listed_schema(tool: str, schema: JsonObject) -> JsonObject:
    """Return a tool's input schema as clients are given it: each argument with a short type and its description."""
    descriptions = _DESCRIPTIONS
    if tool == _DESCRIBING_TOOL:
        descriptions = _DESCRIPTIONS | _SHARED_DESCRIPTIONS

    properties: JsonObject = {}
    for name, argument in schema["properties"].items():
        listed = _without_alternatives(name, _without_title(argument))
        if name in descriptions:
            listed["description"] = descriptions[name]
        properties[name] = listed
    return _without_title(schema) | {"properties": properties}


def _without_title(schema: JsonObject) -> JsonObject:
    # Some versions of the SDK add one, which only repeats the name.
    return {key: value for key, value in schema.items() if key != "title"}


def _without_alternatives(name: str, argument: JsonObject) -> JsonObject:
    """Return an argument's schema with its `anyOf` reduced to the usual type."""
    listed = dict(argument)
    alternatives = listed.pop("anyOf", None)
    if alternatives is None:
        return listed

    types = [alternative["type"] for alternative in alternatives]
    if "object" in types:
        return {"type": "object", **listed}
    if "array" in types and name not in _JOINED_IN_ONE_TEXT:
        # Some providers refuse an array whose items have no schema.
        return {"type": ["string", "array"], "items": {"type": "string"}, **listed}
    return {"type": types[0], **listed}
