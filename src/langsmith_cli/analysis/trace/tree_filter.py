"""Select which runs of a trace to show. Totals and insights always describe the whole trace."""

import fnmatch
from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING, NamedTuple

from langsmith_cli.arguments import StrOrList, as_strings, split_commas
from langsmith_cli.errors import NoMatchError
from langsmith_cli.hints import Hint, Option
from langsmith_cli.tree import Node, Trace

if TYPE_CHECKING:
    from langsmith_cli.analysis.trace.insights import Insights

_MAX_KEY_RUNS = 3


class TreeFilter(NamedTuple):
    """Which part of a trace to show."""

    under: str | None = None
    errors: bool = False
    run_type: StrOrList = None
    name: StrOrList = None
    """Parts of a name, or globs, in any letter case."""
    max_depth: int | None = None
    max_runs: int | None = None

    def matching(self, nodes: Iterable[Node], flagged: Collection[Node] = ()) -> list[Node]:
        """Return the nodes that pass `errors`, `run_type` and `name`. The `flagged` failed without raising."""
        run_types = [text.lower() for text in split_commas(self.run_type)]
        patterns = [text.lower() for text in as_strings(self.name)] or [""]

        def passes(node: Node) -> bool:
            run = node.run
            name = (node.run.name or "").lower()
            return (
                (run.failed or node in flagged or not self.errors)
                and (not run_types or run.run_type in run_types)
                and any(pattern in name or fnmatch.fnmatchcase(name, pattern) for pattern in patterns)
            )

        return [node for node in nodes if passes(node)]


WHOLE_TRACE = TreeFilter()


class TreeScope(NamedTuple):
    """The part of a trace that a tree filter selects, from its `top` run down."""

    top: Node
    kept: list[Node]
    """The chosen runs, in execution order."""
    shown: set[Node]
    """Those of them that are not too deep."""
    matches: int | None
    """How many runs the filters matched, if there were any."""


def apply_tree_filter(
    trace: Trace, tree_filter: TreeFilter, flagged: Collection[Node] = (), internal_runs: Collection[Node] = ()
) -> TreeScope:
    """Return the runs that the filter selects, with their ancestors. `internal_runs` add no level to the depth."""
    top = _find_node(trace, tree_filter.under) if tree_filter.under else trace.root
    kept = trace.nodes if top is trace.root else list(top.subtree())
    matches = None
    if tree_filter.errors or tree_filter.run_type or tree_filter.name:
        found = tree_filter.matching(kept, flagged)
        wanted = with_ancestors(found) | {top}
        matches = len(found)
        kept = [node for node in kept if node in wanted]
    kept = kept[: tree_filter.max_runs]
    levels = {top: 0}
    for node in kept if tree_filter.max_depth is not None else ():
        if node.parent and node is not top:
            levels[node] = levels[node.parent] + (node.parent is top or node.parent not in internal_runs)
    shown = {node for node in kept if tree_filter.max_depth is None or levels[node] <= tree_filter.max_depth}
    return TreeScope(top, kept, shown | {top}, matches)


def with_ancestors(nodes: list[Node]) -> set[Node]:
    """Return these nodes together with all their ancestors."""
    found: set[Node] = set()
    for start in nodes:
        node: Node | None = start
        while node and node not in found:
            found.add(node)
            node = node.parent
    return found


def _find_node(trace: Trace, text: str) -> Node:
    from langsmith_cli.analysis.trace.run_lookup import find_run

    nodes = {node.run: node for node in trace.root.subtree()}
    run = find_run(text, nodes)
    if not run:
        hint = Hint("To see its runs, give ", Option("show-ids"), " in place of ", Option("under"), ".")
        raise NoMatchError(f"This trace has no run {text!r}.", hint)
    return nodes[run]


def display_priorities(insights: "Insights") -> dict[Node, int]:
    """Rank the runs that most deserve space in the output. Lower is more important.

    0 leads to a root cause, 1 to another failure, and 2 to a slow or costly run. Other runs are left out.
    """
    ranks: dict[Node, int] = {}
    key_runs = insights.slowest[:_MAX_KEY_RUNS] + insights.top_by_tokens[:_MAX_KEY_RUNS]
    for rank, nodes in enumerate((insights.failures.causes, insights.failures.recovered, key_runs)):
        for node in with_ancestors(nodes):
            ranks.setdefault(node, rank)
    return ranks


LOWEST_PRIORITY = 3
