"""Build one tree from a trace's flat runs. No run is dropped, however broken the links between them are."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from langsmith_cli.schemas.records import merge_duplicate_runs, to_run
from langsmith_cli.schemas.run import DOTTED_ORDER_SEGMENT, KNOWN_RUN_TYPES, OWN_COST_RUN_TYPES, Run
from langsmith_cli.schemas.times import MILLISECOND
from langsmith_cli.schemas.usage import UNKNOWN_USAGE, USAGE_FIELDS, Usage, roll_up, sum_usage, without_copies
from langsmith_cli.text.jsonio import JsonObject
from langsmith_cli.text.phrases import list_some, pluralize

__all__ = ["build_tree_from_runs", "extract_run_summary"]

_MISSING = "missing"
_ORPHAN = "its parent is missing"
_CYCLE = "its parents form a cycle"
_EXTRA_ROOT = "it names no parent"


@dataclass(slots=True, eq=False)
class Node:
    """A run at its place in the tree."""

    run: Run
    usage: Usage = UNKNOWN_USAGE
    """The usage of the whole subtree."""
    parent: "Node | None" = field(default=None, repr=False)
    children: "list[Node]" = field(default_factory=list["Node"], repr=False)
    depth: int = 0
    anomaly: str | None = None
    """Why the run could not be linked to its parent in the ordinary way, if so."""

    @property
    def is_placeholder(self) -> bool:
        """Whether this node stands in for a root that never arrived."""
        return self.run.status == _MISSING

    def subtree(self) -> "Iterator[Node]":
        """Yield this node and all below it, in execution order."""
        pending: list[Node] = [self]
        while pending:
            node = pending.pop()
            yield node
            pending.extend(reversed(node.children))

    def path(self) -> "list[Node]":
        """Return the nodes from the root down to this one."""
        nodes: list[Node] = [self]
        while nodes[-1].parent:
            nodes.append(nodes[-1].parent)
        return nodes[::-1]


@dataclass(slots=True, eq=False)
class Trace:
    """The tree of one trace's runs, with notes on anything irregular in its data."""

    id: str
    root: Node
    nodes: list[Node]
    """Every run in execution order. A placeholder root is not a run."""
    notes: list[str]


def build_trace(runs: Iterable[Run]) -> Trace:
    """Build the tree of at least one run: merge duplicates, link parents, sort children and roll up usage."""
    distinct, duplicates = merge_duplicate_runs(runs)
    root = _link_runs(distinct)
    ordered: list[Node] = []
    for node in root.subtree():  # It looks at a node's children only after this has sorted them.
        if len(node.children) > 1:
            node.children.sort(key=_execution_key)
        ordered.append(node)
    _set_usage_and_depth(ordered)
    nodes = ordered[1:] if root.is_placeholder else ordered
    return Trace(root.run.trace_key, root, nodes, _notes(root, nodes, duplicates))


def _link_runs(runs: Sequence[Run]) -> Node:
    """Link runs into a tree and return its root, with every other run somewhere below it."""
    by_id = {run.id or f"\0{position}": Node(run) for position, run in enumerate(runs)}
    for node in by_id.values():
        _link_to_parent(node, by_id)
    _break_cycles(by_id.values())
    root = _choose_root([node for node in by_id.values() if not node.parent])
    for node in by_id.values():
        if node is not root:
            node.parent = node.parent or root
            node.parent.children.append(node)
    return root


def _link_to_parent(node: Node, by_id: dict[str, Node]) -> None:
    if not node.run.parent_run_id:
        return
    node.parent = by_id.get(node.run.parent_run_id)
    if not node.parent:
        node.anomaly = _ORPHAN
        node.parent = next((by_id[above] for above in reversed(node.run.lineage) if above in by_id), None)


def _break_cycles(nodes: Iterable[Node]) -> None:
    """Detach the earliest run of each cycle of parents."""
    first_seen_from: dict[Node, Node] = {}
    for start in nodes:
        node: Node | None = start
        while node and node not in first_seen_from:
            first_seen_from[node] = start
            node = node.parent
        if node and first_seen_from[node] is start:
            cycle = [node]
            above = node.parent
            while above and above is not node:
                cycle.append(above)
                above = above.parent
            earliest = min(cycle, key=_execution_key)
            earliest.parent = None
            earliest.anomaly = _CYCLE


def _choose_root(tops: list[Node]) -> Node:
    parentless = [node for node in tops if not node.run.parent_run_id]
    named = [node for node in tops if node.run.id == node.run.trace_id]
    root = next((group[0] for group in (named, parentless, tops) if len(group) == 1), None) or _placeholder_root(tops)
    for node in parentless:
        if node is not root:
            node.anomaly = _EXTRA_ROOT
    return root


def _placeholder_root(tops: list[Node]) -> Node:
    runs = [node.run for node in sorted(tops, key=_execution_key)]
    trace_id = next((run.trace_id for run in runs if run.trace_id), None)
    ends: list[datetime] = [run.end_time for run in runs if run.end_time]
    run = to_run({"id": trace_id or _MISSING, "trace_id": trace_id, "name": "(missing root)", "status": _MISSING})
    run.start_time = min((run.start_time for run in runs if run.start_time), default=None)
    run.end_time = max(ends, default=None)
    run.elapsed = run.end_time - run.start_time if run.start_time and run.end_time else None
    return Node(run)


def _execution_key(node: Node) -> str:
    return execution_key(node.run)


def execution_key(run: Run) -> str:
    """Return the key that sorts sibling runs in execution order.

    It is the run's own step of `dotted_order`: the steps above it may come from another machine's clock.
    """
    if run.dotted_order:
        step = run.dotted_order.rpartition(".")[2]
        return step if DOTTED_ORDER_SEGMENT.match(step) else run.dotted_order
    if not run.start_time:
        return "~"  # It sorts last.
    start = run.start_time.isoformat(timespec="microseconds")[:26]  # Several times as fast as `strftime`.
    return f"{start.replace('-', '').replace(':', '').replace('.', '')}Z{run.id}"


def _set_usage_and_depth(ordered: list[Node]) -> None:
    """Set each node's depth and its subtree's usage. Parents must come before their children."""
    position = {node: index for index, node in enumerate(ordered)}
    parents = [position[node.parent] if node.parent else -1 for node in ordered]
    if ordered[0].run.usage is not UNKNOWN_USAGE:  # Unlinked steps may hold each other, and the root knows the total.
        parents = [-1 if node.run.is_unlinked else parent for node, parent in zip(ordered, parents, strict=True)]
    totals = roll_up(
        _reports_without_inherited_usage(ordered),
        parents,
        [node.run.run_type in OWN_COST_RUN_TYPES for node in ordered],
    )
    for node, usage in zip(ordered, totals, strict=True):
        node.usage = usage
        node.depth = node.parent.depth + 1 if node.parent else 0


def _inherits_usage(node: Node) -> bool:
    """Return whether a run's usage is a copy of its parent's `usage_metadata`, and so not its own."""
    run = node.run
    above = node.parent.run.usage_in_metadata if node.parent else None
    if not above or not run.usage_in_metadata or not run.may_inherit_usage:
        return False
    return run.usage_in_metadata[: len(USAGE_FIELDS)] == above[: len(USAGE_FIELDS)]


def _reports_without_inherited_usage(ordered: list[Node]) -> list[Usage]:
    """Return each run's reported usage, with none for a run that inherits it, and without those copies above it."""
    in_metadata = ((node, node.run.usage_in_metadata) for node in ordered)
    inherited = {node: usage for node, usage in in_metadata if usage and _inherits_usage(node)}
    if not inherited:
        return [node.run.usage for node in ordered]
    reports: list[Usage] = []
    copies_below: dict[Node | None, list[Usage]] = {}
    for node in reversed(ordered):
        report = node.run.usage
        copies = copies_below.pop(node, [])
        if node in inherited:
            report = UNKNOWN_USAGE
            copies.append(inherited[node])
        elif copies and report is not UNKNOWN_USAGE:
            report = without_copies(report, node.run.usage_in_metadata, sum_usage(copies))
        if copies:
            copies_below.setdefault(node.parent, []).append(sum_usage(copies))
        reports.append(report)
    return reports[::-1]


def _notes(root: Node, nodes: list[Node], duplicates: int) -> list[str]:
    notes = ["The root run is missing."] if root.is_placeholder or root.anomaly == _ORPHAN else []
    for reason, count in Counter(node.anomaly for node in nodes if node.anomaly).items():
        notes.append(f"{pluralize(count, 'run')} placed under the nearest known ancestor or at the top: {reason}.")
    if duplicates:
        notes.append(f"{pluralize(duplicates, 'duplicate record')} merged.")
    pending = sum(node.run.status == "pending" for node in nodes)
    if pending:
        notes.append(f"{pluralize(pending, 'run')} still pending, so the totals may grow.")
    notes += flaw_notes(Counter(flaw for node in nodes for flaw in node.run.flaws))
    if root.usage.is_partly_priced:
        notes.append(f"The cost is partial: {root.usage.unpriced_tokens:,.0f} of the tokens have no price.")
    unknown = {node.run.run_type for node in nodes} - {None, *KNOWN_RUN_TYPES}
    if unknown:
        notes.append(f"Run types that LangSmith does not define: {list_some(sorted(map(str, unknown)))}.")
    return notes


def flaw_notes(flaws: Counter[str]) -> list[str]:
    """Return a note for each kind of malformed value, with the number of runs that have it."""
    return [
        f"{pluralize(count, 'run')} with {flaw}, which is left out of the figures." for flaw, count in flaws.items()
    ]


def wall_time_ms(trace: Trace) -> int | None:
    """Return the root's duration plus whatever work outlasted it, or None if the duration is unknown."""
    root = trace.root.run
    if root.duration_ms is None or not root.end_time:
        return root.duration_ms
    ends = [node.run.end_time for node in trace.nodes if node.run.end_time and node.run.elapsed is not None]
    return root.duration_ms + max((max(ends, default=root.end_time) - root.end_time) // MILLISECOND, 0)


def resolve_hierarchy(runs: Iterable[Run]) -> None:
    """Give runs of any number of traces their trace id, their ancestors and their subtree's usage, in place."""
    by_id = {run.id: run for run in runs}
    traces: dict[str, list[Run]] = {}
    for run in by_id.values():
        climbed: dict[str, Run] = {}
        top = run
        while not top.trace_id and top.id not in climbed and top.parent_run_id in by_id:
            climbed[top.id] = top
            top = by_id[top.parent_run_id or ""]
        top.trace_id = top.trace_id or top.parent_run_id or top.id
        for below in climbed.values():
            below.trace_id = top.trace_id
        traces.setdefault(top.trace_id, []).append(run)
    for members in traces.values():
        if len(members) == 1:
            continue
        nodes = list(_link_runs(members).subtree())
        _set_usage_and_depth(nodes)
        for node in [node for node in nodes if node.run.usage_in_metadata and _inherits_usage(node)]:
            node.run.usage_in_metadata = None  # Or a tree of these runs would take the copies off again.
        for node in nodes:
            node.run.usage = node.usage
            if node.parent and not node.run.ancestor_ids:
                node.run.ancestor_ids = [*(node.parent.run.ancestor_ids or ()), node.parent.run.id]


def summarize(trace: Trace) -> JsonObject:
    """Return a trace's totals as JSON: tokens, cost, duration, run types, models and errors."""
    runs = [node.run for node in trace.nodes]
    failures = sum(run.failed for run in runs)
    return {
        "total_tokens": trace.root.usage.total_tokens,
        "total_cost": trace.root.usage.total_cost,
        "total_duration_ms": wall_time_ms(trace),
        "run_types": dict(Counter(run.run_type or "unknown" for run in runs)),
        "models_used": sorted({run.model for run in runs if run.model}),
        "has_errors": failures > 0,
        "error_count": failures,
    }


def _node_fields(run: Run, usage: Usage, child_count: int) -> JsonObject:
    return {
        "id": run.id,
        "name": run.name,
        "run_type": run.run_type,
        "status": run.status,
        "error": run.error,
        "tokens": usage.total_tokens,
        "prompt_tokens": usage.prompt_tokens,
        "completion_tokens": usage.completion_tokens,
        "cost": usage.total_cost,
        "duration_ms": run.duration_ms,
        "model": run.model,
        "has_children": child_count > 0,
        "child_count": child_count,
    }


def tree_to_json(top: Node, shown: Callable[[Node], bool] = lambda _node: True) -> JsonObject:
    """Return the tree under `top` as nested JSON, with only the nodes that pass `shown`.

    `child_count` counts hidden children too, so that a reader can tell what is left out.
    """
    holder: list[JsonObject] = []
    pending = [(top, holder)]
    while pending:
        node, siblings = pending.pop()
        fields = _node_fields(node.run, node.usage, len(node.children))
        fields["children"] = list[JsonObject]()
        siblings.append(fields)
        pending.extend((child, fields["children"]) for child in reversed(node.children) if shown(child))
    return holder[0]


def build_tree_from_runs(runs: list[JsonObject]) -> JsonObject:
    """Return the root node of v1, v2 or saved run dictionaries, which are left unchanged. No runs give `{}`."""
    return tree_to_json(build_trace(map(to_run, runs)).root) if runs else {}


def extract_run_summary(run: JsonObject) -> JsonObject:
    """Return one run as a JSON tree node without `children`."""
    parsed = to_run(run)
    children = run.get("direct_child_run_ids") or run.get("child_runs") or run.get("child_run_ids") or ()
    return _node_fields(parsed, parsed.usage, len(children))
