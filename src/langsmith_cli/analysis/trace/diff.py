"""Compare two traces: their structure, time, usage and payloads."""

import re
from collections.abc import Iterable, Iterator

from langsmith_cli.analysis.trace.alignment import NodePair
from langsmith_cli.analysis.trace.hot_spots import own_usage
from langsmith_cli.analysis.trace.sequence_diff import unified_diff
from langsmith_cli.analysis.trace.timing import build_timeline, self_time
from langsmith_cli.schemas.run import Run
from langsmith_cli.text.jsonio import Json, JsonObject, dumps, is_object, rewrite
from langsmith_cli.tree import Node, Trace, summarize

_MAX_DELTAS = 5
_GENERATED_ID = re.compile(
    r"[0-9a-fA-F]{8}(?:-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}"
    r"|\b(?:call|toolu|msg|req|resp|rs|fc|fp|chatcmpl)[_-](?=[A-Za-z]*\d|[A-Za-z]{20})[A-Za-z0-9]+"
)
_TIMESTAMP = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[+-]\d\d:?\d\d)?")
_ID_KEY = re.compile(r"id|(?:tool_call|tool_use|call|run|request|response|message|trace|span)_id")
_TIME_KEY = re.compile(r"created|ts|time|timestamp|\w+_(?:at|time|ts)")
_MIN_EPOCH_SECONDS = 1e9


def compare_aligned_traces(first: Trace, second: Trace, pairs: list[NodePair]) -> JsonObject:
    """Return the JSON diff of two aligned traces: added, removed and changed runs, and the largest deltas."""
    found: dict[str, list[JsonObject]] = {"added": [], "removed": [], "changed": []}
    first_difference = None
    for a, b in pairs:
        if a and b:
            kind = "changed"
            changes = _changes(a.run, b.run)
            entry = changes and _paired_entry(a, b) | {"changes": changes}
        else:
            kind = "removed" if a else "added"
            entry = next(_unpaired_entry(node) for node in (a, b) if node)
        if entry:
            found[kind].append(entry)
            # A status passes upwards, so the traces diverge at the deepest run that shows it.
            if not first_difference and not (a and b and _is_inherited_status(a, b, entry["changes"])):
                first_difference = {"kind": kind, **entry}
    if found["changed"] and not first_difference:
        first_difference = {"kind": "changed", **found["changed"][0]}
    return {
        "a": _trace_summary(first),
        "b": _trace_summary(second),
        "same_structure": not (found["added"] or found["removed"])
        and all(set(entry["changes"]) == {"model"} for entry in found["changed"]),
        "first_difference": first_difference,
        **found,
        "largest": _largest_deltas(first, second, pairs),
    }


def _trace_summary(trace: Trace) -> JsonObject:
    return {"trace_id": trace.id, "name": trace.root.run.name, "total_runs": len(trace.nodes), **summarize(trace)}


def _path(node: Node) -> list[str | None]:
    return [step.run.name for step in node.path()]


def _unpaired_entry(node: Node) -> JsonObject:
    run = node.run
    parent = node.parent and node.parent.run.id
    fields = {"id": run.id, "parent_run_id": parent, "name": run.name, "run_type": run.run_type, "status": run.status}
    return fields | {"path": _path(node)}


def _paired_entry(a: Node | None, b: Node | None) -> JsonObject:
    node = next(node for node in (b, a) if node)
    return {"a_id": a and a.run.id, "b_id": b and b.run.id, "name": node.run.name, "path": _path(node)}


def _changes(a: Run, b: Run) -> JsonObject:
    values = {key: (getattr(a, key), getattr(b, key)) for key in ("name", "run_type", "status", "model")}
    return {key: {"a": before, "b": after} for key, (before, after) in values.items() if before != after}


def _is_inherited_status(a: Node, b: Node, changes: JsonObject) -> bool:
    """Return whether the only change is a status that one of the runs has from a child."""
    return set(changes) == {"status"} and any(
        node.run.status != "success" and any(child.run.status == node.run.status for child in node.children)
        for node in (a, b)
    )


def _largest_deltas(first: Trace, second: Trace, pairs: list[NodePair]) -> JsonObject:
    """Return the pairs whose time, tokens and cost changed most.

    It uses each run's own share, or every ancestor of a slow step would come before it.
    """
    timeline = build_timeline(first.root) | build_timeline(second.root)
    own: dict[Node | None, tuple[float, ...]] = {None: (0, 0, 0)}
    own |= {node: (self_time(node, timeline), *own_usage(node)) for node in timeline}
    largest: JsonObject = {}
    for index, measure in enumerate(("self_ms", "tokens", "cost")):
        deltas = [(round(own[b][index] - own[a][index], 10), a, b) for a, b in pairs]
        ranked = sorted((entry for entry in deltas if entry[0]), key=lambda entry: -abs(entry[0]))[:_MAX_DELTAS]
        largest[measure] = [
            _paired_entry(a, b) | {"a": own[a][index], "b": own[b][index], "delta": d} for d, a, b in ranked
        ]
    return largest


def payload_differences(runs: Iterable[tuple[tuple[Node, Node], Run, Run]]) -> list[JsonObject]:
    """Return diffs of the first inputs that differ and of the first outputs that do.

    `runs` are the pairs with their payloads, in execution order.
    """
    found: dict[str, JsonObject] = {}
    suspect: Node | None = None
    for (a, b), before, after in runs:
        # Outputs pass upwards too: look for an earlier difference only inside the run that has one.
        settled = suspect is not None and suspect not in a.path()
        if settled and "inputs" in found:
            break
        for side in ("inputs", "outputs"):
            is_known = "inputs" in found if side == "inputs" else settled
            if is_known or before.raw.get(side) == after.raw.get(side):
                continue
            if lines := list(_text_diff(before.raw.get(side), after.raw.get(side))):
                found[side] = _paired_entry(a, b) | {"side": side, "diff": "\n".join(lines)}
                suspect = a if side == "outputs" else suspect
    return [found[side] for side in ("inputs", "outputs") if side in found]


def _text_diff(before: Json, after: Json) -> Iterator[str]:
    return unified_diff(_normalized_lines(before), _normalized_lines(after), context=2)


def _normalized_lines(payload: Json) -> list[str]:
    """Return a payload as lines of JSON, with sorted keys and placeholders for ids and timestamps."""

    def normalize(value: Json, key: str | int | None, _depth: int) -> Json:
        if isinstance(value, str) and _ID_KEY.fullmatch(str(key)):
            return "<id>"
        if isinstance(value, int | float) and value > _MIN_EPOCH_SECONDS and _TIME_KEY.fullmatch(str(key)):
            return "<time>"
        if isinstance(value, str):
            return _TIMESTAMP.sub("<time>", _GENERATED_ID.sub("<id>", value))
        return dict(sorted(value.items())) if is_object(value) else value

    return dumps(rewrite(payload, normalize), indent=True).replace("\\n", "\\n\n").split("\n")
