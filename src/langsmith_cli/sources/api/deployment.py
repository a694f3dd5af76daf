"""One LangSmith server, and which versions of the API it speaks."""

import re
from collections.abc import Collection, Iterator, Sequence
from datetime import datetime, timedelta
from functools import cached_property

from langsmith_cli.endpoints import is_cloud
from langsmith_cli.errors.api import ApiError, AuthenticationError, UnexpectedReplyError
from langsmith_cli.reporting import Reporter
from langsmith_cli.schemas.times import UTC
from langsmith_cli.settings import Settings
from langsmith_cli.sources.api.access import ProjectAccess
from langsmith_cli.sources.api.credentials import Credentials
from langsmith_cli.sources.api.protocol import Api, Page, RunQuery
from langsmith_cli.sources.api.transport import Transport
from langsmith_cli.sources.api.v1 import V1
from langsmith_cli.sources.api.v2 import V2
from langsmith_cli.sources.batching import prefetch_first
from langsmith_cli.text.jsonio import JsonObject, as_object, dig

_MIN_VERSION_WITH_V2 = (0, 16)
INVALID_SHARE_TOKEN_STATUSES = (400, 401, 403, 422)


def is_missing(error: ApiError) -> bool:
    """Return whether an HTTP error can mean "no such route" or "no such resource".

    An old server's web app answers an unknown route with HTML.
    """
    return error.status in (404, 405, 410, 501) or (isinstance(error, UnexpectedReplyError) and error.status == 200)


def is_not_shared(error: ApiError) -> bool:
    """Return whether an HTTP error can mean that a share token is unknown or no longer valid."""
    return is_missing(error) or error.status in INVALID_SHARE_TOKEN_STATUSES


class Deployment:
    """One LangSmith server and workspace, with its transport and both API clients.

    It tries v2 first and looks the version up only when that fails, which saves most commands a request.
    """

    def __init__(self, address: str, credentials: Credentials | None, settings: Settings, reporter: Reporter) -> None:
        self.address = address
        self.settings = settings
        self.workspace = credentials and credentials.workspace
        self.forced_version = settings.flags.api
        read_headers = credentials.headers if credentials else dict[str, str]
        self.transport = Transport(address, read_headers, reporter, settings.timeout)
        self.v1 = V1(self.transport)
        self.v2 = V2(self.transport)
        self.access = ProjectAccess(self._probe_access)
        self.project_names: dict[str, str | None] = {}
        self.refuses_typed_metadata = False

    def query(self, query: RunQuery, fields: Collection[str], expect: int | None = None) -> Iterator[Page]:
        """Yield the query's pages from those of its projects that the key may read."""

        def first_page(project_ids: Sequence[str]) -> Iterator[Page]:
            return prefetch_first(self.api.query(query._replace(project_ids=project_ids), fields, expect))

        yield from self.access.query_allowed(query.project_ids, first_page) or ()

    def _probe_access(self, project_ids: Sequence[str]) -> None:
        next(self.api.query(RunQuery(project_ids, since=datetime.now(UTC) - timedelta(minutes=1)), (), 1))

    @property
    def api(self) -> Api:
        """The v2 client if the server has v2, or else the v1 client."""
        return self.v2 if self.has_v2() else self.v1

    def has_v2(self) -> bool:
        """Return whether to use v2. For a self-hosted server, finding out may take a request."""
        if self.forced_version:
            return self.forced_version == "v2"
        return is_cloud(self.address) or self.v2.has_answered or self._reports_v2

    def may_have_v1(self) -> bool:
        """Return whether v1 is worth trying: `--api` allows it, and its store is not reported as off."""
        if self.forced_version:
            return self.forced_version == "v1"
        return is_cloud(self.address) or dig(self.info, "instance_flags", "ch_query_enabled") is not False

    @cached_property
    def info(self) -> JsonObject:
        """The server's `/info` reply, or an empty object if that is missing or needs other credentials."""
        try:
            return as_object(self.transport.get("/api/v1/info"))
        except ApiError as error:
            if is_missing(error) or isinstance(error, AuthenticationError):
                return {}
            raise

    @cached_property
    def _reports_v2(self) -> bool:
        if dig(self.info, "instance_flags", "sdb_query_enabled"):
            return True
        if version := re.match(r"v?(\d+)\.(\d+)", str(self.info.get("version"))):
            return (int(version[1]), int(version[2])) >= _MIN_VERSION_WITH_V2
        try:  # A route that exists rejects an empty query in some other way.
            self.transport.post("/api/v2/runs/query", {})
        except ApiError as error:
            if error.status == 429 or error.status in (500, 502, 503, 504):
                raise
            return not is_missing(error)
        return True
