"""A LangSmith server as a source of runs."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, NamedTuple

from langsmith_cli.analysis.trace.loaded import LoadedTrace
from langsmith_cli.endpoints import web_app_url
from langsmith_cli.errors import InputError
from langsmith_cli.filters.selection import ProjectSelector, Selection
from langsmith_cli.hints import Option, Origin
from langsmith_cli.imports import import_during_next_request
from langsmith_cli.reporting import Reporter
from langsmith_cli.schemas.fields import FULL_RUN_FIELDS
from langsmith_cli.schemas.records import to_run
from langsmith_cli.schemas.reference import Lookup, Reference
from langsmith_cli.schemas.results import LoadedRun
from langsmith_cli.schemas.run import Project, Run
from langsmith_cli.settings import Settings
from langsmith_cli.sources.api.cache import CacheEntry, RunLocation
from langsmith_cli.sources.api.deployment import Deployment
from langsmith_cli.sources.api.finder import Candidate, RunFinder
from langsmith_cli.sources.api.projects import ProjectCatalog
from langsmith_cli.sources.api.protocol import RunQuery, TraceScope
from langsmith_cli.sources.api.reader import cache_entries_for, cache_entry_for, read_payloads, read_run, read_trace
from langsmith_cli.sources.base import Source
from langsmith_cli.text.jsonio import JsonObject

if TYPE_CHECKING:
    from langsmith_cli.analysis.project.grouping import GroupField
    from langsmith_cli.analysis.project.metrics import GroupedMetrics
    from langsmith_cli.schemas.experiment import Experiment
    from langsmith_cli.sources.api.queries import ProjectRuns

# Well inside the 100 requests a minute that Cloud allows without a key.
_MAX_SHARED_PAYLOADS = 50


class _Location(NamedTuple):
    server: Deployment
    share_token: str | None = None


class ApiSource(Source):
    """The source that reads from a LangSmith server, with a key or through a share link."""

    is_remote = True

    def __init__(self, settings: Settings, reporter: Reporter) -> None:
        self._settings = settings
        self._reporter = reporter
        self._finder = RunFinder(settings, reporter)
        self._scopes: dict[tuple[ProjectSelector, tuple[str, ...]], ProjectRuns] = {}

    def trace(self, reference: Reference, *, previews: bool = False) -> LoadedTrace:
        def read(candidate: Candidate) -> LoadedTrace | None:
            # Trying the id as a trace's is worth a request only where it is likely to be there.
            likely = bool(reference.project) or candidate.api.version == "v1"
            trace = read_trace(candidate, reference, probably_root=likely, previews=previews)
            if not trace:
                return None
            candidate = self._record_location(candidate, trace.nodes[0].run, cache_entries_for(trace))
            location = _Location(candidate.server, candidate.location.share_token)
            for node in trace.root.subtree():
                node.run.location = location
            one_at_a_time = candidate.location.share_token and candidate.api.version == "v2"
            max_payloads = _MAX_SHARED_PAYLOADS if one_at_a_time else None
            return LoadedTrace(
                trace,
                self._origin(candidate.server, candidate.location),
                partial(read_payloads, candidate),
                max_payloads,
                is_shared=bool(location.share_token),
            )

        return self._finder.find(reference, read)

    def run(self, reference: Reference, *, events: bool = False, usage: bool = True, raw: bool = False) -> LoadedRun:
        fields = [*FULL_RUN_FIELDS, "attachments", *["events"] * events, *["everything"] * raw]

        def read(candidate: Candidate) -> LoadedRun | None:
            found = read_run(candidate, reference, fields, usage=usage)
            if not found:
                return None
            run, trace = found
            run.location = _Location(candidate.server, candidate.location.share_token)
            entries: list[CacheEntry] = []
            if trace:
                entries = cache_entries_for(trace)
            elif not (candidate.cache_entry and candidate.cache_entry.usage):
                entries = [cache_entry_for(run)]
            candidate = self._record_location(candidate, run, entries)
            return LoadedRun(run, self._origin(candidate.server, candidate.location))

        return self._finder.find(reference, read)

    def _record_location(self, candidate: Candidate, run: Run, entries: list[CacheEntry]) -> Candidate:
        """Cache where a run was found, and return the candidate with its project filled in.

        v1 finds a run without a project, and its reply names the project.
        """
        if not candidate.location.share_token:
            candidate = candidate._replace(location=TraceScope(candidate.location.project_id or run.project_id))
        if entries:
            self._finder.cache.store(candidate.run_location(), entries)
        return candidate

    def origin_for(self, selection: Selection, project_id: str | None) -> Origin:
        return self._origin(self._scope(selection).server, TraceScope(project_id))

    def link_for(self, selection: Selection, project_id: str | None) -> Origin:
        return self._origin(self._scope(selection).server, TraceScope(project_id), as_link=True)

    def _origin(self, server: Deployment, location: TraceScope, *, as_link: bool = False) -> Origin:
        settings = self._settings
        (project_id, token) = location
        flags = tuple(Option(name, value) for name, value in settings.flags._asdict().items() if value)
        if token:
            return Origin(f"{web_app_url(server.address)}/public/{token}/r", flags)
        is_elsewhere = (server.address, server.workspace) != (settings.address, settings.workspace.value)
        if project_id and (as_link or is_elsewhere):
            workspace = f"/o/{server.workspace}" if server.workspace else ""
            return Origin(f"{web_app_url(server.address)}{workspace}/projects/p/{project_id}/r", flags)
        if not project_id:
            return Origin(None, flags)
        return Origin(None, (Option("project", project_id), *flags))

    def projects(self) -> list[Project]:
        return ProjectCatalog(self._finder.private_server(Reference())).list_all()

    def experiments(self, dataset: str | None) -> "list[Experiment]":
        from langsmith_cli.sources.api.experiments import list_experiments

        return list_experiments(self._finder.private_server(Reference()), dataset)

    def experiment(self, lookup: Lookup) -> "tuple[Experiment, Selection]":
        from langsmith_cli.sources.api.experiments import find_experiment
        from langsmith_cli.sources.api.queries import ProjectRuns

        server = self._finder.private_server(lookup.reference)
        found = find_experiment(server, lookup.reference.project or "")
        selector = ProjectSelector((lookup.reference._replace(project=found.id),))
        self._scopes[selector, ()] = ProjectRuns(server, selector.names, selector.names)  # Saves a second look-up.
        return found, Selection(selector, roots=True)

    def reference_outputs(self, experiment: "Experiment", selection: Selection, roots: Sequence[Run]) -> JsonObject:
        from langsmith_cli.sources.api.experiments import read_reference_outputs

        given = {root.id: root.raw.get("reference_example_id") for root in roots}
        examples = {root_id: str(example) for root_id, example in given.items() if example}
        outputs = read_reference_outputs(self._scope(selection).server, experiment, sorted({*examples.values()}))
        return {root_id: outputs.get(example) for root_id, example in examples.items()}

    def project_ids(self, selector: ProjectSelector) -> Sequence[str]:
        return self._scope(Selection(selector)).project_ids

    def _scope(self, selection: Selection) -> "ProjectRuns":
        """Return the server and projects that the selection covers.

        With no project named, traces are looked for in whichever projects hold them.
        """
        selection = selection.parent_selection or selection
        selector = selection.projects
        key = selector, selection.trace_ids if selector == ProjectSelector() else ()
        if key not in self._scopes:
            self._scopes[key] = self._projects_holding(key[1]) if key[1] else self._named_projects(selector)
        return self._scopes[key]

    def _named_projects(self, selector: ProjectSelector) -> "ProjectRuns":
        import_during_next_request("langsmith_cli.sources.api.queries", "langsmith_cli.sources.api.time_slices")
        links = [one for one in selector.named if one.address] or [Reference()]
        server, *others = {self._finder.private_server(link) for link in links}
        if others:
            raise InputError("These project links are in different workspaces.", "Read one workspace at a time.")
        projects = ProjectCatalog(server)
        named = projects.named_ids(selector, self._settings)
        from langsmith_cli.sources.api.queries import ProjectRuns

        return ProjectRuns(server, list(dict.fromkeys([*named, *projects.matching_ids(selector)])), named)

    def _projects_holding(self, trace_ids: Sequence[str]) -> "ProjectRuns":
        from langsmith_cli.sources.api.queries import ProjectRuns

        found = [self._finder.find(Reference(one), partial(_project_holding, one)) for one in trace_ids]
        return ProjectRuns(found[0].server, sorted({key for one in found for key in one.project_ids}))

    def select(self, selection: Selection, fields: Collection[str], expect: int | None = None) -> Iterator[Run]:
        scope = self._scope(selection)
        for count, run in enumerate(_located(scope.select(selection, fields, expect), scope.server), 1):
            if count % 100 == 0:
                self._reporter.progress("Reading runs", count, expect)
            yield run

    def analyze(self, selection: Selection, groups: "Sequence[GroupField]", metrics: Sequence[str]) -> "GroupedMetrics":
        from langsmith_cli.analysis.project.metrics import fields_for_metrics
        from langsmith_cli.sources.api.aggregation import aggregate_runs

        runs = self.select(selection, fields_for_metrics(metrics) | {group.record_field for group in groups})
        return aggregate_runs(self._scope(selection), selection, runs, groups, metrics)

    def analyze_on_server(
        self, selection: Selection, groups: "Sequence[GroupField]", metrics: Sequence[str]
    ) -> "GroupedMetrics":
        from langsmith_cli.sources.api.totals import DEFAULT_METRICS, fetch_totals, unsupported_query_error

        if error := unsupported_query_error(selection, groups, metrics):
            raise error
        analysis = fetch_totals(self._scope(selection), selection, groups, metrics or DEFAULT_METRICS)
        self._reporter.notice("LangSmith worked out these totals, by its own rules for errors and percentiles.")
        return analysis

    def reread(self, selection: Selection, runs: Sequence[Run], fields: Collection[str]) -> Iterator[Run]:
        scope = self._scope(selection)
        return _located(scope.reread(runs, fields), scope.server)

    def cache_locations(self, runs: Sequence[Run]) -> None:
        for (server, _), found_there in _by_location(runs).items():
            for project_id in {run.project_id for run in found_there if run.project_id}:
                where = RunLocation(server.address, server.api.version, server.workspace, project_id, None)
                entries = (cache_entry_for(run) for run in found_there if run.project_id == project_id)
                self._finder.cache.store(where, entries)

    def feedback(self, runs: Sequence[Run]) -> dict[str, list[JsonObject]]:
        from langsmith_cli.sources.api.feedback import read_feedback, read_shared_feedback

        found: dict[str, list[JsonObject]] = {run.id: [] for run in runs}
        for (server, token), found_there in _by_location(runs).items():
            ids = list(dict.fromkeys(run.id for run in found_there))
            if token:
                items = read_shared_feedback(server.transport, ids, token)
            else:
                items = read_feedback(server.transport, ids)
            for item in items:
                found.setdefault(str(item.get("run_id")), []).append(item)
        return found


def _located(runs: Iterable[Run], server: Deployment) -> Iterator[Run]:
    location = _Location(server)
    for run in runs:
        run.location = location
        yield run


def _by_location(runs: Iterable[Run]) -> dict[_Location, list[Run]]:
    groups: dict[_Location, list[Run]] = {}
    for run in runs:
        assert isinstance(run.location, _Location), "This run was not read from a server."
        groups.setdefault(run.location, []).append(run)
    return groups


def _project_holding(trace_id: str, candidate: Candidate) -> "ProjectRuns | None":
    from langsmith_cli.sources.api.queries import ProjectRuns

    project_id, token = candidate.location
    if token:
        return None
    query = RunQuery([project_id] if project_id else [], trace_id=trace_id)
    row = next(chain.from_iterable(candidate.api.query(query, ["project_id"], expect=1)), None)
    return ProjectRuns(candidate.server, [to_run(row).project_id or ""]) if row else None
