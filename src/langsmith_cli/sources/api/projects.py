"""A workspace's projects. A name is looked up every time, since it may be a new project's by now."""

from collections.abc import Iterator

from langsmith_cli.errors import ApiError
from langsmith_cli.filters.selection import ProjectChoice, no_such_project
from langsmith_cli.model.reference import as_uuid
from langsmith_cli.model.run import Project
from langsmith_cli.model.settings import Settings
from langsmith_cli.sources.api.deployment import Deployment, is_missing
from langsmith_cli.sources.api.protocol import Page, by_offset, follow, single
from langsmith_cli.sources.api.transport import Params
from langsmith_cli.sources.api.v2 import page_of


class Projects:
    def __init__(self, server: Deployment) -> None:
        self._server = server
        self._on_v2 = server.forced != "v1"

    def pages(self, *, experiments: bool = False) -> Iterator[list[Project]]:
        """Recently active first. The API lists experiments as projects, and there can be thousands."""
        return self._list(
            {
                "type": ["EXPERIMENT"] if experiments else ["PROJECT", "AGENT"],
                "sort_by": "LAST_RUN_START_TIME",
                "sort_order": "desc",
            },
            {"reference_free": str(not experiments).lower(), "sort_by": "last_run_start_time", "sort_by_desc": "true"},
        )

    def everything(self) -> list[Project]:
        return list({project.id: project for page in self.pages() for project in page}.values())

    def find(self, wanted: str) -> str | None:
        """The id of the project with this id or exact name. An id is taken on trust."""
        if found := as_uuid(wanted):
            return found
        pages = self._list({"name": wanted, "type": ["PROJECT", "AGENT", "EXPERIMENT"]}, {"name": wanted})
        return next((project.id for page in pages for project in page if project.name == wanted), None)

    def exists(self, project_id: str) -> bool:
        for version in ("v2", "v1") if self._on_v2 else ("v1",):
            try:
                single(self._server.transport.get(f"/api/{version}/sessions/{project_id}"))
            except ApiError as error:
                if not is_missing(error) or (version == "v1" and error.status == 200):
                    raise
            else:
                self._server.v2.has_answered |= version == "v2"
                return True
        return False

    def configured(self, settings: Settings) -> str | None:
        """langsmith-fetch 0.3 stored a name's id beside it. If that project is gone, the name is the better guide."""
        project, name = settings.project.value, settings.project_name
        return name if project and name and as_uuid(project) and not self.exists(project) else project

    def resolve(self, choice: ProjectChoice, settings: Settings) -> list[str]:
        named = choice.names or (() if choice.has_patterns else (self.configured(settings) or "default",))
        ids: list[str] = []
        for wanted in (as_uuid(text) or text for text in named):
            # For an id that is no project's, v1 would answer with no runs and no complaint.
            if not (found := self.find(wanted)) or (found == wanted and not self.exists(found)):
                raise no_such_project(wanted, self.everything())
            ids.append(found)
        if choice.has_patterns:
            ids += [project.id for project in choice.matching(self.everything())]
        return list(dict.fromkeys(ids))

    def _list(self, v2_params: Params, v1_params: Params) -> Iterator[list[Project]]:
        transport = self._server.transport

        def v2_page(cursor: str | None) -> tuple[Page, str | None]:
            return page_of(transport.get("/api/v2/sessions", {**v2_params, "page_size": 100, "cursor": cursor}))

        if self._on_v2:
            started = False
            try:
                for page in follow(v2_page):
                    started = self._server.v2.has_answered = True
                    yield _projects(page)
                return
            except ApiError as error:  # This route is younger than the rest of v2.
                if started or not is_missing(error):
                    raise
                self._on_v2 = False
        for page in by_offset(
            lambda at, size: transport.get("/api/v1/sessions", {**v1_params, "offset": at, "limit": size})
        ):
            yield _projects(page)


def _projects(page: Page) -> list[Project]:
    return [Project(row["id"], row.get("name")) for row in page]
