"""Pass a recorded program's reads, such as `pull_prompt`, on to the user's own server with the user's own key."""

import re
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

from langsmith_cli.errors import InputError
from langsmith_cli.recording.uploads import UploadError, parse_object
from langsmith_cli.reporting import Reporter
from langsmith_cli.settings import Settings

if TYPE_CHECKING:
    from langsmith_cli.sources.api.transport import RawReply, Transport


class ReadProxy:
    """A client of the user's server. It loads the settings at the first read, since most programs make none."""

    def __init__(self, load_settings: Callable[[], Settings], reporter: Reporter) -> None:
        self._load_settings = load_settings
        self._reporter = reporter

    @cached_property
    def _transport(self) -> "Transport":
        from langsmith_cli.sources.api.credentials import Credentials
        from langsmith_cli.sources.api.transport import Transport

        settings = self._load_settings()
        if not settings.has_key:  # A public prompt needs none.
            return Transport(settings.address, dict, self._reporter, settings.timeout)
        credentials = Credentials(settings, settings.address, settings.workspace.value)
        return Transport(settings.address, credentials.headers, self._reporter, settings.timeout)

    def forward(self, method: str, target: str, body: bytes) -> "RawReply":
        """Return the server's answer to a read. `target` is the path and the query that follow the endpoint."""
        try:
            query = parse_object(body) if body else None
        except UploadError as error:
            raise InputError(f"Its body cannot be read: {error}.") from None
        return self._transport.pass_on(method, self._prefix_for(target) + target, query)

    def _prefix_for(self, target: str) -> str:
        """Return what the SDK would have put before this path, had it been given the user's endpoint."""
        written = self._load_settings().api_path
        if not written or target.startswith("/api/"):
            return ""
        return "/api" if re.match(r"/v\d/", target) else written
