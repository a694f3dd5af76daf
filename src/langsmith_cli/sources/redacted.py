"""A source that masks secrets in runs as they are read, before truncation can cut a secret in two."""

from collections import deque
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress

from langsmith_cli.analysis.project.grouping import GroupField
from langsmith_cli.analysis.project.metrics import GroupedMetrics
from langsmith_cli.analysis.project.sampling import SamplePlan, StratifiedSampler
from langsmith_cli.analysis.trace.loaded import LoadedTrace, mask_trace
from langsmith_cli.errors import LangSmithFetchError
from langsmith_cli.filters.conditions import FieldComparison
from langsmith_cli.filters.selection import Selection
from langsmith_cli.hints import Origin
from langsmith_cli.redaction.masks import mask_share_links
from langsmith_cli.redaction.redactor import Redactor
from langsmith_cli.schemas.experiment import Experiment
from langsmith_cli.schemas.fields import PAYLOAD_FIELDS, PREVIEW_FIELDS
from langsmith_cli.schemas.reference import Lookup, Reference
from langsmith_cli.schemas.results import LoadedRun
from langsmith_cli.schemas.run import Project, Run
from langsmith_cli.sources.base import Source
from langsmith_cli.sources.batching import batches
from langsmith_cli.sources.loaders.traces import TRACES_PER_QUERY, selection_for_traces
from langsmith_cli.text.jsonio import JsonObject

_FIELDS_WITH_PROSE = frozenset((*PAYLOAD_FIELDS, *PREVIEW_FIELDS, "error"))
_STEP_FIELDS = ("inputs", "outputs")
_MODEL_CALL_FIELDS = ("outputs",)  # A prompt only repeats what the other runs hold.


class RedactedSource(Source):
    """A wrapper that masks secrets in the runs, project names and feedback of another source.

    Filters and groups still see the real values. Whoever prints a group's name masks it.
    """

    def __init__(self, source: Source, redactor: Redactor) -> None:
        self._source = source
        self._redactor = redactor
        self._searched = deque[str](maxlen=TRACES_PER_QUERY)
        self.is_remote = source.is_remote
        self.redactor = redactor

    def trace(self, reference: Reference, *, previews: bool = False) -> LoadedTrace:
        self._redactor.add_secret(reference.share_token)
        loaded = self._source.trace(reference, previews=previews)
        self._find_secrets_in(loaded)
        return loaded._replace(
            trace=mask_trace(loaded.trace, self._redactor),
            origin=_without_share_link(loaded.origin),
            redactor=self._redactor,
            unmasked_trace=loaded.trace,
        )

    def run(self, reference: Reference, *, events: bool = False, usage: bool = True, raw: bool = False) -> LoadedRun:
        self._redactor.add_secret(reference.share_token)
        run, origin = self._source.run(reference, events=events, usage=usage, raw=raw)
        with suppress(LangSmithFetchError):  # The run itself is still masked by what it holds.
            self._find_secrets_in(self._source.trace(reference))
        return LoadedRun(self._redactor.mask_run(run), _without_share_link(origin))

    def select(self, selection: Selection, fields: Collection[str], expect: int | None = None) -> Iterator[Run]:
        return self._masked(selection, self._source.select(selection, {*fields, "trace_id"}, expect), fields, expect)

    def reread(self, selection: Selection, runs: Sequence[Run], fields: Collection[str]) -> Iterator[Run]:
        return self._masked(selection, self._source.reread(selection, runs, fields), fields)

    def _masked(
        self, selection: Selection, runs: Iterator[Run], fields: Collection[str], expect: int | None = None
    ) -> Iterator[Run]:
        if _FIELDS_WITH_PROSE.isdisjoint(fields):
            yield from map(self._redactor.mask_run, runs)
            return
        for batch in batches(runs, min(expect or TRACES_PER_QUERY, TRACES_PER_QUERY)):
            self.find_secrets(selection, batch)
            yield from map(self._redactor.mask_run, batch)

    def find_secrets(self, selection: Selection, members: Sequence[Run]) -> None:
        new = list({run.trace_key: run for run in members if run.trace_key not in self._searched}.values())
        if not new:
            return
        for operator, fields in (("neq", _STEP_FIELDS), ("eq", _MODEL_CALL_FIELDS)):
            only = selection_for_traces(selection, new, FieldComparison(operator, "run_type", "llm"))
            for run in self._source.select(only, (*fields, "trace_id", "metadata")):
                self._redactor.find_secrets(run)
        self._searched.extend(run.trace_key for run in new)

    def _find_secrets_in(self, loaded: LoadedTrace) -> None:
        runs = [node.run for node in loaded.trace.nodes]
        calls = [run for run in runs if run.run_type == "llm"]
        steps = [run for run in runs if run.run_type != "llm"]
        if loaded.max_payloads:  # Each takes a request, and the root and the tools are the likeliest to hold one.
            calls = []
            steps = [run for run in steps if run.is_root or run.run_type == "tool"][: loaded.max_payloads // 2]
        for some, fields in ((steps, _STEP_FIELDS), (calls, _MODEL_CALL_FIELDS)):
            for run in loaded.read_unmasked(some, fields) if some else ():
                self._redactor.find_secrets(run)

    def trace_bytes(self, run: Run) -> int:
        return self._source.trace_bytes(run)

    def rootless_traces(self, selection: Selection, fields: Collection[str]) -> list[Run]:
        return list(map(self._redactor.mask_run, self._source.rootless_traces(selection, fields)))

    def projects(self) -> list[Project]:
        return [Project(key, name and self._redactor.mask_text(name)) for key, name in self._source.projects()]

    def experiments(self, dataset: str | None) -> list[Experiment]:
        return list(map(self._mask_experiment, self._source.experiments(dataset)))

    def experiment(self, lookup: Lookup) -> tuple[Experiment, Selection]:
        found, selection = self._source.experiment(lookup)
        return self._mask_experiment(found), selection

    def _mask_experiment(self, experiment: Experiment) -> Experiment:
        return experiment._replace(name=self._redactor.mask_json(experiment.name))

    def reference_outputs(self, experiment: Experiment, selection: Selection, roots: Sequence[Run]) -> JsonObject:
        outputs = self._source.reference_outputs(experiment, selection, roots)
        return {root_id: self._redactor.mask_json(output) for root_id, output in outputs.items()}

    def origin_for(self, selection: Selection, project_id: str | None) -> Origin:
        return self._source.origin_for(selection, project_id)

    def without_redaction(self) -> Source:
        return self._source

    def mask(self, run: Run) -> Run:
        return self._redactor.mask_run(run)

    def cache_locations(self, runs: Sequence[Run]) -> None:
        self._source.cache_locations(runs)

    def feedback(self, runs: Sequence[Run]) -> dict[str, list[JsonObject]]:
        return {key: self._redactor.mask_json(items) for key, items in self._source.feedback(runs).items()}

    def analyze(self, selection: Selection, groups: Sequence[GroupField], metrics: Sequence[str]) -> GroupedMetrics:
        return self._source.analyze(selection, groups, metrics)

    def analyze_on_server(
        self, selection: Selection, groups: Sequence[GroupField], metrics: Sequence[str]
    ) -> GroupedMetrics:
        return self._source.analyze_on_server(selection, groups, metrics)

    def draw_sample(self, selection: Selection, plan: SamplePlan) -> StratifiedSampler:
        return self._source.draw_sample(selection, plan)


def _without_share_link(origin: Origin) -> Origin:
    """Return the origin without its link, if that is a share link.

    A masked share link would open nothing. A bare id does, on this machine, through the cache.
    """
    return origin._replace(link=None) if origin.link and mask_share_links(origin.link) != origin.link else origin
