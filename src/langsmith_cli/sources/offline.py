"""The base class and filter parsing that saved files and bulk exports share."""

from abc import abstractmethod
from collections.abc import Collection, Sequence
from typing import NamedTuple

from langsmith_cli import errors
from langsmith_cli.errors import TRACE_NOT_FOUND, NoMatchError, SeveralTracesError
from langsmith_cli.filters.conditions import Condition, join_conditions
from langsmith_cli.filters.selection import ALL_PROJECTS, ProjectSelector, Selection
from langsmith_cli.hints import Hint, Option, Origin, TraceChoice, from_options, join_hints
from langsmith_cli.reporting import Reporter
from langsmith_cli.schemas.reference import Reference, is_pipe
from langsmith_cli.schemas.run import Run
from langsmith_cli.sources.base import Source
from langsmith_cli.text.phrases import list_some

MAX_TRACES_LISTED = 20


class ParsedFilters(NamedTuple):
    """A selection's conditions: on the run itself, on its trace's root, and on any run of its trace."""

    own: Condition | None
    of_root: list[Condition]
    of_tree: list[Condition]
    """Each must hold for some run of the trace."""


def parse_selection_filters(selection: Selection) -> ParsedFilters:
    """Parse a selection's filters and options into conditions that can be evaluated locally."""

    def parse(texts: Sequence[str]) -> list[Condition]:
        if not texts:
            return []
        from langsmith_cli.filters.parser import parse_filter

        return list(map(parse_filter, texts))

    parts = [*parse(selection.filters), *filter(None, [selection.options_condition()])]
    own = join_conditions("and", parts) if parts else None
    return ParsedFilters(own, parse(selection.trace_filters), parse(selection.tree_filters))


class OfflineSource(Source):
    """A source that reads the paths given with `--from` instead of a server."""

    def __init__(self, paths: Sequence[str], reporter: Reporter) -> None:
        self._reporter = reporter
        self._label = " + ".join(paths)
        self._paths = tuple(paths)
        self._origin = Origin(None, from_options(paths), is_piped=any(map(is_pipe, paths)))

    def origin_for(self, selection: Selection, project_id: str | None) -> Origin:
        return self._origin

    def rootless_traces(self, selection: Selection, fields: Collection[str]) -> list[Run]:
        first_ids = self._first_runs_without_root(selection)
        if selection.trace_ids:
            first_ids = {trace: run for trace, run in first_ids.items() if trace in selection.trace_ids}
        if not first_ids:
            return []
        runs = self.select(selection._replace(roots=False, trace_ids=tuple(first_ids)), fields)
        return [run for run in runs if first_ids.get(run.trace_key) == run.id]

    @abstractmethod
    def _first_runs_without_root(self, selection: Selection) -> dict[str, str]:
        """Return the id of the first run of each trace that lacks its root, by the trace's id."""

    def _chosen_project_ids(self, selector: ProjectSelector) -> set[str] | None:
        """Return the ids of the chosen projects, or None for all.

        The configured project does not apply to saved runs.
        """
        if selector in (ProjectSelector(), ALL_PROJECTS):
            return None
        projects = self.projects()
        ids = {project.id for project in selector.match_projects(projects)} if selector.has_patterns else set[str]()
        for wanted in selector.names:
            found = [project.id for project in projects if wanted in project]
            if not found:
                known = list_some(project.name or project.id for project in projects)
                hint = f"It holds {known}." if known else "Its runs do not say which project they are from."
                hint = Hint(hint, " Without ", Option("project"), ", all are read.")
                raise NoMatchError(f"{self._label} holds no project {wanted!r}.", hint)
            ids.update(found)
        return ids

    def _list_command(self, *options: Option) -> str:
        return self._origin.source_command("runs list", Option("roots"), *options)

    def _choice_command(self, trace_id: str) -> str | TraceChoice:
        return (
            self._origin.run_command("tree", trace_id) if self._origin.is_piped else TraceChoice(trace_id, self._paths)
        )

    def _not_found_error(self, reference: Reference) -> "errors.TraceNotFoundError":
        hint = Hint(f"{self._label} has no run {reference.id}. List its traces: ", self._list_command())
        return errors.TraceNotFoundError(TRACE_NOT_FOUND, hint)

    def _several_traces_error(self, newest_roots: Sequence[Run], total: int) -> SeveralTracesError:
        lines = ["Choose one:"]
        for run in newest_roots[:MAX_TRACES_LISTED]:
            started = f"{run.start_time:%Y-%m-%d %H:%M:%S}, " if run.start_time else ""
            name = (run.name or "(unnamed)").partition("\n")[0]
            lines += [f"  {name} ({started}{run.status})", Hint("    ", self._choice_command(run.trace_key))]
        if total > MAX_TRACES_LISTED:
            lines.append(Hint(f"The other {total - MAX_TRACES_LISTED:,}: ", self._list_command(Option("limit", 0))))
        return SeveralTracesError(f"{self._label} holds {total:,} traces.", join_hints("\n", lines))
