"""Compute each run's interval, its self time, and the critical path. All times are in whole milliseconds."""

from bisect import bisect_left

from langsmith_cli.analysis.trajectory.frameworks import any_framework
from langsmith_cli.schemas.times import EPOCH, MILLISECOND
from langsmith_cli.tree import Node

Interval = tuple[int, int]

_STAGGER_MS = 100


def build_timeline(root: Node) -> dict[Node, Interval]:
    """Return each run's start and end, counted from the root's start, in execution order.

    A pending run lasts until the last thing seen in the trace if everything above it is pending too,
    and otherwise until the last thing seen below it: its end was lost.
    """
    nodes = list(root.subtree())
    origin = root.run.start_time or min((n.run.start_time for n in nodes if n.run.start_time), default=EPOCH)
    starts: dict[Node, int] = {}
    for node in nodes:
        inherited = starts.get(node.parent, 0) if node.parent else 0
        starts[node] = (node.run.start_time - origin) // MILLISECOND if node.run.start_time else inherited
    ends: dict[Node, int] = {}
    last_seen: dict[Node, int] = {}
    for node in reversed(nodes):
        below = max(map(last_seen.__getitem__, node.children), default=starts[node])
        run = node.run
        end = (run.end_time - origin) // MILLISECOND if run.end_time and run.start_time else below
        ends[node] = max(end, starts[node])
        last_seen[node] = max(ends[node], below)
    running = [root] if root.run.status == "pending" else []
    for node in running:
        ends[node] = last_seen[root]
        running.extend(child for child in node.children if child.run.status == "pending")
    timeline = {node: (starts[node], ends[node]) for node in nodes}
    _end_model_calls_at_their_tools(timeline)
    return timeline


def _end_model_calls_at_their_tools(timeline: dict[Node, Interval]) -> None:
    """Cut each model call that was recorded as lasting until its tools end, so that it ends where they begin."""
    lasts_until_tools_end = any_framework().lasts_until_tools_end
    tools_by_parent: dict[Node, list[Interval]] = {}
    for node, (start, end) in timeline.items():
        parent = node.parent
        if node.run.run_type != "llm" or not parent or parent not in timeline or not lasts_until_tools_end(node.run):
            continue
        if parent not in tools_by_parent:
            tools_by_parent[parent] = sorted(timeline[one] for one in parent.children if one.run.run_type == "tool")
        tools = tools_by_parent[parent]
        # A tool that also ends in the call's first millisecond is the previous call's.
        first = bisect_left(tools, (start, start + 1))
        if first < len(tools):
            timeline[node] = start, min(end, tools[first][0])


def self_time(node: Node, timeline: dict[Node, Interval]) -> int:
    """Return the milliseconds of a run during which none of its children was running."""
    cursor, end = timeline[node]
    if not node.children:
        return max(0, end - cursor)
    idle = 0
    for child_start, child_end in sorted([timeline[child] for child in node.children]):
        idle += max(0, min(child_start, end) - cursor)
        cursor = max(cursor, child_end)
    return idle + max(0, end - cursor)


def critical_spans(root: Node, timeline: dict[Node, Interval]) -> dict[Node, list[Interval]]:
    """Return the intervals in which each run held up the trace, in execution order.

    Together they cover the whole trace. It walks back from a run's end: the child that finished last held it up,
    and before that child began, the one that finished last until then. What no child covers is the run's own.
    Work that outlasts its parent counts as far as it goes.
    """
    own: dict[Node, list[Interval]] = {}
    subtree_end: dict[Node, int] = {}
    for node in reversed(timeline):
        subtree_end[node] = max([timeline[node][1], *map(subtree_end.__getitem__, node.children)])
    pending = [(root, timeline[root][0], subtree_end[root])]
    while pending:
        node, start, cursor = pending.pop()
        if not node.children:
            own[node] = [(start, cursor)] if start < cursor else []
            continue
        window_end = cursor
        gaps = list[Interval]()
        clipped = [(min(subtree_end[c], window_end), max(timeline[c][0], start), c) for c in node.children]
        for child_end, child_start, child in sorted(clipped, key=lambda span: (-span[0], span[1])):
            end = min(child_end, cursor)
            # Parallel steps start a moment apart. That moment is the parent's, which was busy starting them.
            if end - child_start > min(_STAGGER_MS, (child_end - end) / 10):
                gaps.append((end, cursor))
                pending.append((child, child_start, end))
                cursor = child_start
        own[node] = [gap for gap in (*gaps, (start, cursor)) if gap[0] < gap[1]]
    return {node: own[node] for node in timeline if own.get(node)}
