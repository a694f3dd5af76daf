"""Build the authentication headers for a key or a login, and decide which address may receive them.

No other module sends a credential to an address.
"""

import base64
import re
import threading
from datetime import datetime, timedelta
from functools import cached_property
from typing import TYPE_CHECKING

from langsmith_cli.errors import NOT_AUTHENTICATED, InputError
from langsmith_cli.errors.api import AuthenticationError
from langsmith_cli.hints import Hint, Option
from langsmith_cli.schemas.times import UTC
from langsmith_cli.settings import OAuthLogin, Settings
from langsmith_cli.text.jsonio import dig, loads

if TYPE_CHECKING:
    from langsmith._internal._profiles import ProfileAuth

_VALID_HEADER_VALUE = re.compile(r"[!-~]+")
_REFRESH_MARGIN = timedelta(minutes=1)


class Credentials:
    """A key or login for one address. Creating it fails if there is none that may be sent there."""

    def __init__(self, settings: Settings, address: str, workspace: str | None) -> None:
        if not settings.may_send_key_to(address):
            owner = f"The key of {settings.key.source}" if settings.is_key_pinned else "Your key"
            cause = f"This link is on {address}. {owner} goes only to {settings.address}."
            hint = Hint(cause, " If you trust that server and have its key, add ", Option("endpoint", address), ".")
            raise AuthenticationError(NOT_AUTHENTICATED, hint)
        if not settings.has_key:
            raise AuthenticationError(NOT_AUTHENTICATED, settings.no_key_hint)
        self.workspace = workspace
        self._key = settings.key.value or ""
        self._login = settings.login
        for what, value in ((f"The API key from {settings.key.source}", self._key), ("The workspace id", workspace)):
            if value and not _VALID_HEADER_VALUE.fullmatch(value):
                raise InputError(f"{what} holds a space, a line break or a character outside ASCII.", "Copy it again.")
        self._lock = threading.Lock()

    def headers(self) -> dict[str, str]:
        """Return the authentication and workspace headers.

        It is called for each request, since a login can expire in the middle of a long read.
        """
        workspace = {"X-Tenant-Id": self.workspace} if self.workspace else {}
        if not self._login:
            return {"X-API-Key": self._key} | workspace
        with self._lock:
            token = self._token(self._login)
        subject = _jwt_subject(token)
        user = {"X-User-Id": subject} if subject else {}
        return {"Authorization": f"Bearer {token}"} | user | workspace

    def _token(self, login: OAuthLogin) -> str:
        now = datetime.now(UTC)
        if not login.can_refresh or (self._key and not login.has_expired(now + _REFRESH_MARGIN)):
            return self._key
        token, failure = self._refresh_token()
        if token and (token != self._key or not login.has_expired(now)):
            return token
        raise AuthenticationError(
            NOT_AUTHENTICATED,
            f"The login of profile {login.profile} has expired, and {failure or 'the server did not renew it'}. "
            "Check your connection, or log in again with LangSmith's own CLI.",
        )

    def _refresh_token(self) -> tuple[str, str | None]:
        """Refresh the login, and return the access token and the reason for any failure.

        A refresh token works once, so the SDK spends it: under the vendor's lock, and with the file written back.
        """
        from langsmith.utils import LangSmithError

        try:
            return self._sdk_login.get_auth_headers().get("Authorization", "").removeprefix("Bearer "), None
        except LangSmithError:
            return self._key, "the file of profiles could not be locked for writing"
        except ImportError:
            return self._key, "the installed langsmith package cannot renew it"

    @cached_property
    def _sdk_login(self) -> "ProfileAuth":
        from langsmith._internal._profiles import ProfileAuth, load_profile_client_config

        stored = load_profile_client_config(profile=self._login and self._login.profile)
        return ProfileAuth(stored, api_key_header="X-API-Key")


def _jwt_subject(token: str) -> str | None:
    """Return the user that a JWT names. Without it, Cloud applies the rate limit for requests with no key."""
    try:
        subject = dig(loads(base64.urlsafe_b64decode(token.split(".")[1] + "==")), "sub")
    except (ValueError, IndexError):
        return None
    return subject if isinstance(subject, str) and _VALID_HEADER_VALUE.fullmatch(subject) else None
