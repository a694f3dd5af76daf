"""Look up a workspace's projects and experiments.

A name is looked up every time, since it may belong to a new project by now.
"""

from collections.abc import Iterator

from langsmith_cli.errors import InputError, NoMatchError
from langsmith_cli.errors.api import ApiError
from langsmith_cli.filters.selection import ProjectSelector, no_such_project
from langsmith_cli.hints import Hint, Option
from langsmith_cli.schemas.reference import as_uuid
from langsmith_cli.schemas.run import Project
from langsmith_cli.settings import AgentReference, Settings
from langsmith_cli.sources.api.deployment import Deployment, is_missing
from langsmith_cli.sources.api.protocol import Page, is_bad_request, pages_by_cursor, pages_by_offset, require_row
from langsmith_cli.sources.api.transport import Params
from langsmith_cli.sources.api.v2 import parse_page
from langsmith_cli.text.jsonio import JsonObject, dig


class ProjectCatalog:
    """The projects of one workspace, read through v2 where the server has that route, or else v1."""

    def __init__(self, server: Deployment) -> None:
        self._server = server
        self._on_v2 = server.forced_version != "v1"

    def pages(self, *, experiments: bool = False) -> Iterator[list[Project]]:
        """Yield pages of projects, or of experiments, the most recently active first.

        The API lists experiments as projects, and there can be thousands.
        """
        pages = self._list(
            {
                "type": ["EXPERIMENT"] if experiments else ["PROJECT", "AGENT"],
                "sort_by": "LAST_RUN_START_TIME",
                "sort_order": "desc",
            },
            {"reference_free": str(not experiments).lower(), "sort_by": "last_run_start_time", "sort_by_desc": "true"},
        )
        return ([Project(row["id"], row.get("name")) for row in page] for page in pages)

    def experiment_rows(self, dataset_id: str | None) -> Page:
        """Return the records of all experiments, or of those on one dataset."""
        v2_params = {"type": ["EXPERIMENT"], "reference_dataset_id": dataset_id}
        v1_params = {"reference_dataset": dataset_id} if dataset_id else {"reference_free": "false"}
        return [row for page in self._list(v2_params, v1_params) for row in page]

    def list_all(self) -> list[Project]:
        """Return every project other than experiments, the most recently active first."""
        return list({project.id: project for page in self.pages() for project in page}.values())

    def find_id(self, name_or_id: str) -> str | None:
        """Return the id of the project with this id or exact name, or None. An id is not checked."""
        if found := as_uuid(name_or_id):
            return found
        agent = self._server.settings.agent
        if agent and name_or_id == str(agent):
            return self._agent_project_id(agent)
        return dig(self.find_row(name_or_id), "id")

    def find_row(self, name_or_id: str, *, with_stats: bool = False) -> JsonObject | None:
        """Return the record of the project or experiment with this id or exact name, or None."""
        params: Params = {"include_stats": "true"} if with_stats else {}
        if project_id := as_uuid(name_or_id):
            return self._read_row(project_id, params)
        params = {**params, "name": name_or_id}
        pages = self._list({**params, "type": ["PROJECT", "AGENT", "EXPERIMENT"]}, params)
        return next((row for page in pages for row in page if row.get("name") == name_or_id), None)

    def _agent_project_id(self, agent: AgentReference) -> str | None:
        if not agent.environment:
            return None
        params = {"kind": "AGENT", "id": agent.id, "environment": agent.environment.upper()}
        try:
            return dig(self._server.transport.get("/api/v1/sessions/resolutions", params), "session_id")
        except ApiError as error:  # An older server takes `resolutions` for a project's id, and objects to it.
            if not is_missing(error) and not is_bad_request(error):
                raise
            return None

    def exists(self, project_id: str) -> bool:
        """Return whether the server has a project with this id."""
        return self._read_row(project_id) is not None

    def _read_row(self, project_id: str, params: Params | None = None) -> JsonObject | None:
        for version in ("v2", "v1") if self._on_v2 else ("v1",):
            try:
                row = require_row(self._server.transport.get(f"/api/{version}/sessions/{project_id}", params))
            except ApiError as error:
                if not is_missing(error) or (version == "v1" and error.status == 200):
                    raise
            else:
                self._server.v2.has_answered |= version == "v2"
                return row
        return None

    def configured_project(self, settings: Settings) -> str | None:
        """Return the id or name of the configured project, or None if none is set.

        langsmith-fetch 0.3 stored a name's id beside it. If that project is gone, the name is the better guide.
        """
        project = settings.project.value
        name = settings.project_name
        return name if project and name and as_uuid(project) and not self.exists(project) else project

    def named_ids(self, selector: ProjectSelector, settings: Settings) -> list[str]:
        """Return the ids of the projects that were given by name or id, or else of the configured one."""
        named = selector.names
        if not named and not selector.has_patterns:
            named = (self.configured_project(settings) or "default",)
        ids: list[str] = []
        for wanted in (as_uuid(text) or text for text in named):
            # For an id that is no project's, v1 would answer with no runs and no complaint.
            found = self.find_id(wanted)
            if not found or (found == wanted and not self.exists(found)):
                if settings.agent and wanted == str(settings.agent):
                    raise _no_such_agent(settings.agent)
                raise no_such_project(wanted, self.list_all())
            ids.append(found)
        return ids

    def matching_ids(self, selector: ProjectSelector) -> list[str]:
        """Return the ids of the projects that match the selector's patterns, or none if it has no patterns."""
        return [project.id for project in selector.match_projects(self.list_all())] if selector.has_patterns else []

    def _list(self, v2_params: Params, v1_params: Params) -> Iterator[Page]:
        transport = self._server.transport

        def v2_page(cursor: str | None) -> tuple[Page, str | None]:
            return parse_page(transport.get("/api/v2/sessions", {**v2_params, "page_size": 100, "cursor": cursor}))

        if self._on_v2:
            started = False
            try:
                for page in pages_by_cursor(v2_page):
                    started = self._server.v2.has_answered = True
                    yield self._note_names(page)
                return
            except ApiError as error:  # This route is younger than the rest of v2.
                if started or not is_missing(error):
                    raise
                self._on_v2 = False
        for page in pages_by_offset(
            lambda at, size: transport.get("/api/v1/sessions", {**v1_params, "offset": at, "limit": size})
        ):
            yield self._note_names(page)

    def _note_names(self, page: Page) -> Page:
        self._server.project_names.update((row["id"], row.get("name")) for row in page)
        return page


def _no_such_agent(agent: AgentReference) -> InputError | NoMatchError:
    if not agent.environment:
        hint = Hint("Set it to local, development, staging or production, or give ", Option("project"), ".")
        return InputError("LANGSMITH_AGENT_ID needs LANGSMITH_AGENT_ENVIRONMENT as well.", hint)
    check = "Check LANGSMITH_AGENT_ID and LANGSMITH_AGENT_ENVIRONMENT."
    hint = Hint(check, " Some servers cannot look agents up: give ", Option("project"), ".")
    return NoMatchError(f"The server names no project for {agent}.", hint)
