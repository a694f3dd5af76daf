"""One LangSmith server, and which versions of the API it speaks."""

import re
from functools import cached_property

from langsmith_cli.errors import NOT_AUTHENTICATED, ApiError, AuthenticationError, InputError, UnexpectedReplyError
from langsmith_cli.model.addresses import is_cloud
from langsmith_cli.model.reporting import Reporter
from langsmith_cli.model.settings import Settings
from langsmith_cli.sources.api.protocol import Api
from langsmith_cli.sources.api.transport import Transport
from langsmith_cli.sources.api.v1 import V1
from langsmith_cli.sources.api.v2 import V2
from langsmith_cli.text.jsonio import JsonObject, as_object, dig

_FIRST_WITH_V2 = (0, 16)


def is_missing(error: ApiError) -> bool:
    """Whether a refusal can mean "no such route" or "no such thing". An old server's web app answers with HTML."""
    return error.status in (404, 405, 410, 501) or (isinstance(error, UnexpectedReplyError) and error.status == 200)


def credentials(settings: Settings, address: str, workspace: str | None) -> dict[str, str]:
    """The only place where the key meets an address."""
    if not settings.may_send_key_to(address):
        owner = f"The key of {settings.key.source}" if settings.pinned else "Your key"
        raise AuthenticationError(
            NOT_AUTHENTICATED,
            f"This link is on {address}. {owner} goes only to {settings.address}. "
            f"If you trust that server and have its key, add --endpoint {address}.",
        )
    if not (key := settings.key.value):
        raise AuthenticationError(NOT_AUTHENTICATED, settings.no_key_hint)
    for what, value in ((f"The API key from {settings.key.source}", key), ("The workspace id", workspace or "-")):
        if not re.fullmatch(r"[!-~]+", value):
            raise InputError(f"{what} holds a space, a line break or a character outside ASCII.", "Copy it again.")
    headers = {"Authorization": f"Bearer {key}"} if settings.bearer else {"X-API-Key": key}
    return headers | ({"X-Tenant-Id": workspace} if workspace else {})


class Deployment:
    """Asks for v2 first and looks the version up only when that fails, which saves most commands a request."""

    def __init__(self, address: str, headers: dict[str, str], settings: Settings, reporter: Reporter) -> None:
        self.address = address
        self.workspace = headers.get("X-Tenant-Id")
        self.keyless = not headers
        self.forced = settings.flags.api
        self.transport = Transport(address, headers, reporter, settings.timeout)
        self.v1, self.v2 = V1(self.transport), V2(self.transport)

    @property
    def api(self) -> Api:
        return self.v2 if self.has_v2() else self.v1

    def has_v2(self) -> bool:
        if self.forced:
            return self.forced == "v2"
        return is_cloud(self.address) or self.v2.has_answered or self._reports_v2

    def may_have_v1(self) -> bool:
        if self.forced:
            return self.forced == "v1"
        return is_cloud(self.address) or dig(self._info, "instance_flags", "ch_query_enabled") is not False

    @cached_property
    def _info(self) -> JsonObject:
        try:
            return as_object(self.transport.get("/api/v1/info"))
        except ApiError as error:
            if is_missing(error) or isinstance(error, AuthenticationError):
                return {}
            raise

    @cached_property
    def _reports_v2(self) -> bool:
        if dig(self._info, "instance_flags", "sdb_query_enabled"):
            return True
        if version := re.match(r"v?(\d+)\.(\d+)", str(self._info.get("version"))):
            return (int(version[1]), int(version[2])) >= _FIRST_WITH_V2
        try:  # A route that exists objects to an empty query in some other way.
            self.transport.post("/api/v2/runs/query", {})
        except ApiError as error:
            if error.status == 429 or error.status in (500, 502, 503, 504):
                raise
            return not is_missing(error)
        return True
