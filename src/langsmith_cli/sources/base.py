"""The `Source` interface, which the API, saved files and bulk exports all implement."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

from langsmith_cli.analysis.trace.loaded import LoadedTrace
from langsmith_cli.errors import InputError
from langsmith_cli.filters.selection import ProjectSelector, Selection
from langsmith_cli.hints import Hint, Option, Origin
from langsmith_cli.schemas.reference import Lookup, Reference
from langsmith_cli.schemas.results import LoadedRun
from langsmith_cli.schemas.run import Project, Run
from langsmith_cli.sources.batching import Item, Result, map_concurrently
from langsmith_cli.text.jsonio import JsonObject, as_list, as_object, dig

if TYPE_CHECKING:
    from langsmith_cli.analysis.project.grouping import GroupField
    from langsmith_cli.analysis.project.metrics import GroupedMetrics
    from langsmith_cli.analysis.project.sampling import SamplePlan, StratifiedSampler
    from langsmith_cli.redaction.redactor import Redactor
    from langsmith_cli.schemas.experiment import Experiment


class Source(ABC):
    """Somewhere that runs are read from: a LangSmith server, saved files or a bulk export.

    Runs carry their subtree's usage, counted once, except inside a `LoadedTrace`, whose nodes do.
    """

    is_remote = False
    redactor: "Redactor | None" = None

    @abstractmethod
    def trace(self, reference: Reference, *, previews: bool = False) -> LoadedTrace:
        """Load the tree of the trace that the reference points to. Its payloads are read on demand.

        With `previews`, a server adds its own short texts of the payloads.
        """

    @abstractmethod
    def run(self, reference: Reference, *, events: bool = False, usage: bool = True, raw: bool = False) -> LoadedRun:
        """Load one run with its payloads.

        Without `usage`, it may report only its own usage. `raw` asks for every field there is.
        """

    @abstractmethod
    def select(self, selection: Selection, fields: Collection[str], expect: int | None = None) -> Iterator[Run]:
        """Yield every matching run, newest first, with at least `fields`.

        `expect` is about how many the caller will take, and None means all.
        """

    @abstractmethod
    def reread(self, selection: Selection, runs: Sequence[Run], fields: Collection[str]) -> Iterator[Run]:
        """Yield runs that `select` returned, in the same order, now with `fields`."""

    def trace_bytes(self, run: Run) -> int:
        """Return about how large a run's trace is with its payloads, or 0 if that is unknown."""
        return 0

    def rootless_traces(self, selection: Selection, fields: Collection[str]) -> list[Run]:
        """Return the first run of each trace that lacks its root, if the selection takes that run. Newest first.

        A file can end before a crashed agent's root was written. On a server, a root arrives first.
        """
        return []

    @abstractmethod
    def projects(self) -> list[Project]:
        """Return the id and name of every project in the source."""
        ...

    def project_ids(self, selector: ProjectSelector) -> Sequence[str]:
        """Return the ids of the chosen projects."""
        return [project.id for project in self.projects() if not set(project).isdisjoint(selector.names)]

    def experiments(self, dataset: str | None) -> "list[Experiment]":
        """Return the experiments, newest first: all, or those on one dataset. Saved runs list none."""
        return []

    def experiment(self, lookup: Lookup) -> "tuple[Experiment, Selection]":
        """Return the experiment that the lookup names, and the selection of its roots. Saved runs are one."""
        from langsmith_cli.schemas.experiment import Experiment

        return Experiment(None, lookup.typed), Selection(roots=True)

    def reference_outputs(self, experiment: "Experiment", selection: Selection, roots: Sequence[Run]) -> JsonObject:
        """Return the reference output of each root's example, by the root's id.

        Saved runs have one only under `extra`, where the web page's download of an experiment puts it.
        """
        whole = self.reread(selection, roots, ["extra"])
        return {root.id: dig(root.raw, "extra", "reference_outputs") for root in whole}

    def map(self, read: Callable[[Item], Result], items: Iterable[Item], concurrency: int) -> Iterator[Result]:
        """Apply `read` to each item and yield the results in order, concurrently if the source is remote."""
        return map_concurrently(read, items, concurrency) if self.is_remote else map(read, items)

    def origin_for(self, selection: Selection, project_id: str | None) -> Origin:
        """Return how a suggested command refers to a run that the selection found in this project."""
        return Origin(None, (Option("project", project_id),) if project_id else ())

    def link_for(self, selection: Selection, project_id: str | None) -> Origin:
        """Return the same as `origin_for`, but on a server as a link, which needs no `--project`."""
        return self.origin_for(selection, project_id)

    def without_redaction(self) -> "Source":
        """Return this source with redaction off, to read a value that goes back into a query.

        Its runs must pass through `mask` before they are shown.
        """
        return self

    def find_secrets(self, selection: Selection, members: Sequence[Run]) -> None:  # noqa: B027 (only if it redacts)
        """Learn the secrets in the traces of some runs, so that they are masked wherever those traces repeat them."""

    def mask(self, run: Run) -> Run:
        """Return the run with its secrets masked, or unchanged if this source does not redact."""
        return run

    def cache_locations(self, runs: Sequence[Run]) -> None:  # noqa: B027 (only a server has anything to cache)
        """Cache where listed runs are, so that an id from the list opens without a search."""

    def feedback(self, runs: Sequence[Run]) -> dict[str, list[JsonObject]]:
        """Return the feedback records of the runs, by run id."""
        return {run.id: list(map(as_object, as_list(run.raw.get("feedback")))) for run in runs}

    def analyze(self, selection: Selection, groups: "Sequence[GroupField]", metrics: Sequence[str]) -> "GroupedMetrics":
        """Read the selected runs and compute the metrics for each group."""
        from langsmith_cli.analysis.project.aggregation import aggregate_metrics
        from langsmith_cli.analysis.project.metrics import fields_for_metrics

        fields = fields_for_metrics(metrics) | {group.record_field for group in groups}
        return aggregate_metrics(self.select(selection, fields), groups, metrics)

    def analyze_on_server(
        self, selection: Selection, groups: "Sequence[GroupField]", metrics: Sequence[str]
    ) -> "GroupedMetrics":
        """Have the server compute the metrics for each group. Saved runs raise `InputError`.

        With no `metrics`, it computes the default ones that the server supports.
        """
        hint = Hint("Leave out ", Option("on-server"), " or ", Option("from"), ".")
        raise InputError(Hint(Option("on-server"), " asks LangSmith, and these are saved runs."), hint)

    def draw_sample(self, selection: Selection, plan: "SamplePlan") -> "StratifiedSampler":
        """Sample the selected runs by group, with one query for each group where a filter can select it."""
        from langsmith_cli.analysis.project.grouping import GroupCounts, group_condition
        from langsmith_cli.analysis.project.sampling import StratifiedSampler

        draw = StratifiedSampler(plan, GroupCounts(plan.fields, plan.values))
        fields = {group.record_field for group in plan.fields}
        if not selection.roots:
            fields.add("parent_run_id")
        conditions = [group_condition(plan.fields[0], value) for value in plan.values]
        may_be_nested = plan.fields[0].kind == "metadata" and "." in plan.fields[0].name
        if not conditions or None in conditions or may_be_nested:
            draw.add_runs(self.select(selection, fields), plan.values)
            return draw
        for value, condition in zip(plan.values, conditions, strict=True):
            expected_runs = plan.size if plan.newest else None
            runs = self.select(selection._replace(extra_condition=condition), fields, expected_runs)
            draw.add_runs(runs, [value])
        return draw
