"""Assemble the report on one trace: the selected runs, the totals and the insights."""

from datetime import datetime
from functools import cached_property
from typing import TYPE_CHECKING

from langsmith_cli.analysis.trace.insights import Insights
from langsmith_cli.analysis.trace.loaded import LoadedTrace
from langsmith_cli.analysis.trace.tree_filter import WHOLE_TRACE, TreeFilter, apply_tree_filter
from langsmith_cli.schemas.fields import FORMAT_VERSION, run_record
from langsmith_cli.schemas.times import format_time
from langsmith_cli.text.jsonio import JsonObject
from langsmith_cli.tree import Node, summarize, tree_to_json

if TYPE_CHECKING:
    from langsmith_cli.analysis.check.verdict import Verdict
    from langsmith_cli.analysis.trajectory.previews import Preview

_PYTHON_API_KEYS = ("trace_id", "total_runs", "truncated", "runs_by_id", "tree", "summary")


class TraceReport:
    """A loaded trace with a tree filter applied, from which the tree and its JSON forms are produced."""

    def __init__(
        self,
        loaded: LoadedTrace,
        fetched_at: datetime,
        tree_filter: TreeFilter = WHOLE_TRACE,
        previews: "dict[Node, Preview] | None" = None,
        verdict: "Verdict | None" = None,
    ) -> None:
        """There is a `verdict` only if the payloads were read."""
        self.loaded = loaded
        self.fetched_at = fetched_at
        self.tree_filter = tree_filter
        self.trace = loaded.trace
        self.origin = loaded.origin
        self.insights = Insights(self.trace)
        self.previews = previews or {}
        self.verdict = verdict
        self.scope = apply_tree_filter(self.trace, tree_filter, set(self.flagged))

    @cached_property
    def flagged(self) -> list[Node]:
        """The runs whose previews show a failure, though they raised nothing."""
        return [
            node
            for node, preview in self.previews.items()
            if preview.failure or any(request.failure for _, request in preview.requests)
        ]

    @cached_property
    def internal_runs(self) -> set[Node]:
        """The framework's internal runs, except those that were asked for by name or type."""
        from langsmith_cli.analysis.trace.internal_runs import find_internal_runs

        found = find_internal_runs(self.insights, self.flagged) - {self.scope.top}
        if self.tree_filter.name or self.tree_filter.run_type:
            return found.difference(self.tree_filter.matching(found, self.flagged))
        return found

    def for_saving(self, *, payloads: bool) -> "TraceReport":
        """Return the report to save to a folder, which keeps only the limits on depth and on the number of runs.

        The options given for the screen would leave a folder with less than its trace, or with more.
        """
        limits = TreeFilter(max_depth=self.tree_filter.max_depth, max_runs=self.tree_filter.max_runs)
        whole = TraceReport(self.loaded, self.fetched_at, limits)
        if payloads:
            whole.previews = self.previews
            whole.verdict = self.verdict
        return whole

    @property
    def shown(self) -> list[Node]:
        """The selected runs that are within the depth limit, in execution order."""
        return [node for node in self.scope.kept if node in self.scope.shown]

    def records(self) -> list[JsonObject]:
        """Return a flat JSON record for each shown run, with its subtree's usage."""
        return [run_record(node.run, node.usage) for node in self.shown]

    def summary(self) -> JsonObject:
        """Return the whole trace's id, number of runs and totals, as one flat JSON object."""
        trace = self.trace
        return {
            "format_version": FORMAT_VERSION,
            "trace_id": trace.id,
            "total_runs": len(trace.nodes),
            **summarize(trace),
        }

    def header(self) -> JsonObject:
        """Return the keys that open the JSON document: version, id, fetch time, size and summary."""
        return {
            "format_version": FORMAT_VERSION,
            "trace_id": self.trace.id,
            "fetched_at": format_time(self.fetched_at),
            "total_runs": len(self.trace.nodes),
            "truncated": len(self.scope.kept) < len(self.trace.nodes),
            "summary": summarize(self.trace),
        }

    def structure(self) -> JsonObject:
        """Return the JSON document without its insights: the header, `tree` and `runs_by_id`."""
        # The file reader relies on `runs_by_id` coming straight after `tree`.
        return self.header() | {
            "tree": tree_to_json(self.scope.top, self.scope.shown.__contains__),
            "runs_by_id": {node.run.id: run_record(node.run, node.usage) for node in self.scope.kept},
        }

    @cached_property
    def document(self) -> JsonObject:
        """The complete JSON document: the structure and the insights."""
        return self.structure() | {"insights": self.insights.to_json()}

    def to_api_dict(self) -> JsonObject:
        """Return the dictionary that the Python API's `fetch_trace_tree` gives."""
        structure = self.structure()
        root = self.trace.root
        return {key: structure[key] for key in _PYTHON_API_KEYS} | {
            "root": run_record(root.run, root.usage),
            "runs_flat": list(structure["runs_by_id"].values()),
        }
