"""Find the server, API version and project that hold a run, given its id or a link."""

import uuid
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime, timedelta
from itertools import chain
from typing import NamedTuple, TypeVar

from langsmith_cli.endpoints import is_cloud
from langsmith_cli.errors import NOT_SHARED, TRACE_NOT_FOUND
from langsmith_cli.errors.api import (
    ApiError,
    AuthenticationError,
    NetworkError,
    PublicAccessDeniedError,
    TraceNotFoundError,
    UnexpectedReplyError,
)
from langsmith_cli.hints import Hint, Option
from langsmith_cli.reporting import Reporter
from langsmith_cli.schemas.reference import Reference
from langsmith_cli.schemas.times import EPOCH, UTC, parse_time
from langsmith_cli.settings import Settings
from langsmith_cli.sources.api.cache import CacheEntry, RunCache, RunLocation
from langsmith_cli.sources.api.credentials import Credentials
from langsmith_cli.sources.api.deployment import INVALID_SHARE_TOKEN_STATUSES, Deployment, is_missing
from langsmith_cli.sources.api.http_errors import PayloadError
from langsmith_cli.sources.api.projects import ProjectCatalog
from langsmith_cli.sources.api.protocol import PROJECTS_PER_QUERY, Api, RunQuery, TraceScope
from langsmith_cli.sources.api.v2 import MAX_WINDOW
from langsmith_cli.sources.batching import batches
from langsmith_cli.text.phrases import pluralize

Found = TypeVar("Found")

_DAY = timedelta(days=1)
_ELSEWHERE_HINT = Hint(
    Hint("It may be in another region (", Option("endpoint"), ") or workspace (", Option("workspace"), "), "),
    Hint("past retention, or still uploading. For an older run, give ", Option("project"), "."),
)


class Candidate(NamedTuple):
    """A location to look for a run in, and what is already known of the run there."""

    server: Deployment
    api: Api
    location: TraceScope
    cache_entry: CacheEntry | None = None

    def run_location(self) -> RunLocation:
        """Return this candidate in the form that the cache stores."""
        return RunLocation(self.server.address, self.api.version, self.server.workspace, *self.location)


class RunFinder:
    """The search for a run: in the cache, in the given or configured project, and then in the whole workspace."""

    def __init__(self, settings: Settings, reporter: Reporter) -> None:
        self._settings = settings
        self._reporter = reporter
        self._servers: dict[tuple[str, str | None, bool], Deployment] = {}
        self.cache = RunCache(settings.address, reporter)

    def _server(self, address: str, workspace: str | None = None, *, keyless: bool = False) -> Deployment:
        key = (address, workspace, keyless)
        if key not in self._servers:
            credentials = None if keyless else Credentials(self._settings, address, workspace)
            self._servers[key] = Deployment(address, credentials, self._settings, self._reporter)
        return self._servers[key]

    def public_server(self, address: str) -> Deployment:
        """Return the server at this address, without credentials, as share links use it."""
        return self._server(address, keyless=True)

    def private_server(self, link: Reference) -> Deployment:
        """Return the server to ask, with credentials, for a link or for the configured endpoint.

        A link can choose the workspace, and among Cloud's regions. A self-hosted endpoint is always asked.
        """
        settings = self._settings
        address = link.address if link.address and is_cloud(settings.address) else settings.address
        return self._server(address, settings.flags.workspace or link.workspace or settings.workspace.value)

    def find(self, reference: Reference, read: Callable[[Candidate], Found | None]) -> Found:
        """Call `read` on each candidate in turn, and return its first result. Raise if none has the run."""
        for candidate in self._cached_candidates(reference):
            try:
                if found := self._attempt(read, candidate):
                    return found
            except (AuthenticationError, NetworkError) as error:
                if isinstance(error, NetworkError) and candidate.server.address == self._settings.address:
                    raise
            except ApiError as error:
                if not _may_be_retired(candidate, error):
                    raise
        if reference.share_token:
            return self._find_shared(reference, read)
        return self._find_private(reference, read)

    def _attempt(self, read: Callable[[Candidate], Found | None], candidate: Candidate) -> Found | None:
        try:
            return read(candidate)
        except ApiError as error:
            if candidate.location.share_token and error.status in INVALID_SHARE_TOKEN_STATUSES:
                return None
            # HTML from a route that this server does have is a fault, and says nothing about the run.
            is_fault = isinstance(error, UnexpectedReplyError) and (
                candidate.api.version == "v1" or candidate.server.has_v2()
            )
            is_fault |= bool(candidate.server.forced_version) and error.status == 410
            if isinstance(error, TraceNotFoundError) or is_fault or not is_missing(error):
                raise
            return None

    def _cached_candidates(self, reference: Reference) -> Iterator[Candidate]:
        for where, entry in self.cache.lookup(reference.id) if reference.id else ():
            if reference.share_token not in (None, where.share_token) or (reference.needs_key and where.share_token):
                continue
            if where.share_token:
                server = self.public_server(where.address)
            elif self._settings.has_key and self._settings.may_send_key_to(where.address):
                server = self._server(where.address, self._settings.flags.workspace or where.workspace)
            else:
                continue
            api = server.v1 if (server.forced_version or where.version) == "v1" else server.v2
            candidate = Candidate(server, api, TraceScope(where.project_id, where.share_token), entry)
            if api is server.v1 or where.project_id or where.share_token:
                yield candidate
            if api is server.v1 and where.project_id and server.has_v2():
                yield candidate._replace(api=server.v2)

    def _find_shared(self, reference: Reference, read: Callable[[Candidate], Found | None]) -> Found:
        configured = self._settings.address
        own = reference.address or configured
        addresses = [own] if is_cloud(configured) else list(dict.fromkeys([configured, own]))
        unreachable: NetworkError | UnexpectedReplyError | None = None
        for address in addresses:
            server = self.public_server(address)
            try:
                for api in (server.v2, server.v1):
                    candidate = Candidate(server, api, TraceScope(share_token=reference.share_token))
                    is_allowed = server.forced_version in (None, api.version)
                    found = is_allowed and self._attempt(read, candidate)
                    if found:
                        return found
            except (NetworkError, UnexpectedReplyError) as error:
                unreachable = error
        raise unreachable or PublicAccessDeniedError(
            NOT_SHARED,
            f"Asked {' and '.join(addresses)}. The link may be cut short, no longer shared, or past retention. "
            "Ask its owner to share the trace again.",
        )

    def _find_private(self, reference: Reference, read: Callable[[Candidate], Found | None]) -> Found:
        if reference.claims_shared and not self._settings.has_key:
            raise PublicAccessDeniedError(
                NOT_SHARED,
                "A link with ?share=true holds no share token. Open it in LangSmith, choose Share, and copy the link "
                "that has /public/ in it; or set LANGSMITH_API_KEY.",
            )
        server = self.private_server(reference)
        run_id = reference.id or ""
        projects = ProjectCatalog(server)
        searched: list[str] = []

        def first(candidates: Iterator[Candidate]) -> Found | None:
            attempts = (self._attempt(read, candidate) for candidate in candidates)
            return next(filter(None, attempts), None)

        try:
            found = server.forced_version != "v1" and first(self._project_candidates(server, projects, reference))
            if found:
                return found
        except AuthenticationError as error:  # The configured project may be closed to this key, and the run elsewhere.
            if reference.project or error.status != 403:
                raise
        found = server.has_v2() and first(self._search_workspace(server, projects, run_id, searched, experiments=False))
        if found:
            return found
        caveats = ""
        if not server.has_v2() or server.may_have_v1():
            on_v1 = Candidate(server, server.v1, TraceScope())
            try:
                if found := self._attempt(read, on_v1):
                    return found
            except ApiError as error:
                if not _may_be_retired(on_v1, error):
                    raise
                caveats = f" The v1 API could not be asked: {error.message}"
        found = server.has_v2() and first(self._search_workspace(server, projects, run_id, searched, experiments=True))
        if found:
            return found
        if searched and server.access.forbidden.issuperset(searched):
            hint = Hint("Ask an admin of the workspace for access, or check ", Option("workspace"), ".")
            raise AuthenticationError("Your key may list the projects, but not read the runs of any.", hint)
        if forbidden := server.access.forbidden:
            caveats += f" Your key may not read {pluralize(len(forbidden), 'project')}, and it may be there."
        if server.forced_version:
            caveats = Hint(caveats, f" Only {server.forced_version} was asked: try without ", Option("api"), ".")
        scope = f" in {len(searched):,} projects, over the last {MAX_WINDOW.days} days" if searched else ""
        raise TraceNotFoundError(TRACE_NOT_FOUND, Hint(f"Asked {server.address}{scope}. ", _ELSEWHERE_HINT, caveats))

    def _project_candidates(
        self, server: Deployment, projects: ProjectCatalog, reference: Reference
    ) -> Iterator[Candidate]:
        for name in dict.fromkeys(filter(None, (reference.project, self._settings.project.value))):
            if project_id := projects.find_id(name):
                yield Candidate(server, server.v2, TraceScope(project_id))
            elif name == reference.project:
                self._reporter.notice(f"There is no project {name!r}, so the whole workspace is searched.")

    def _search_workspace(
        self, server: Deployment, projects: ProjectCatalog, run_id: str, searched: list[str], *, experiments: bool
    ) -> Iterator[Candidate]:
        """Yield each project, or experiment, in which a query finds the id.

        No route finds a run by its id alone, but a query takes many projects at once.
        """
        now = datetime.now(UTC)
        queries = [
            RunQuery((), ids=[run_id], since=now - MAX_WINDOW),
            RunQuery((), trace_id=run_id, since=now - MAX_WINDOW),
        ]
        created = _uuid7_time(run_id)
        if created and created < now + _DAY:
            queries.insert(0, RunQuery((), ids=[run_id], since=created - _DAY, until=created + _DAY))
        known = set(searched)
        earlier = len(searched)
        for page in projects.pages(experiments=experiments):
            new = [project.id for project in page if project.id not in known]
            searched += new
            self._reporter.progress("Searching projects", len(searched))
            yield from self._query_candidates(server, queries[0], new)
        for query in queries[1:]:  # The last finds a trace whose root never arrived.
            yield from self._query_candidates(server, query, searched[earlier:])

    def _query_candidates(self, server: Deployment, query: RunQuery, project_ids: Sequence[str]) -> Iterator[Candidate]:
        for batch in batches(project_ids, PROJECTS_PER_QUERY):
            pages = server.query(query._replace(project_ids=batch), ("trace_id", "project_id"), expect=1)
            if row := next(chain.from_iterable(pages), None):
                start = parse_time(row.get("start_time")) if query.ids else None
                entry = CacheEntry(row["id"], row.get("trace_id"), start, None)
                yield Candidate(server, server.v2, TraceScope(row.get("project_id")), entry)


def _may_be_retired(candidate: Candidate, error: ApiError) -> bool:
    """Return whether the error may come from a retired v1 route, which can fail in any way."""
    is_about_the_run = isinstance(error, TraceNotFoundError | PayloadError)
    return candidate.api.version == "v1" and not is_about_the_run and candidate.server.has_v2()


def _uuid7_time(run_id: str) -> datetime | None:
    """Return the time at which a version 7 UUID was made, or None for any other id."""
    try:
        parsed = uuid.UUID(run_id)
        return EPOCH + timedelta(milliseconds=parsed.int >> 80) if parsed.version == 7 else None
    except (ValueError, OverflowError):
        return None
