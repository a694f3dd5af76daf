"""Send every HTTP request, with timeouts, keep-alive, redirects, rate limiting and retries."""

import time
from collections.abc import Callable, Mapping
from typing import NamedTuple
from urllib.parse import urljoin, urlsplit

import requests

from langsmith_cli import __version__
from langsmith_cli.endpoints import is_cloud
from langsmith_cli.errors import LangSmithFetchError
from langsmith_cli.errors.api import ApiError, NetworkError, RateLimitError, UnexpectedReplyError
from langsmith_cli.hints import Hint, Option
from langsmith_cli.imports import importing_pending_modules
from langsmith_cli.reporting import Reporter
from langsmith_cli.sources.api.http_errors import PayloadError, decode_json, http_error, network_error, safe_address
from langsmith_cli.sources.api.rate_limits import OTHER, RateLimit, RateLimiter
from langsmith_cli.sources.api.retries import with_retries
from langsmith_cli.text.jsonio import Json, JsonObject
from langsmith_cli.text.phrases import pluralize

_MAX_REDIRECTS = 3
_CONNECT_TIMEOUT_SECONDS = 10

Params = Mapping[str, str | int | list[str] | None]


class _Request(NamedTuple):
    method: str
    url: str
    headers: Callable[[], Mapping[str, str]]
    params: Params | None = None
    body: JsonObject | None = None


class RawReply(NamedTuple):
    """A server's answer, whatever its status."""

    status: int
    content_type: str
    body: bytes


def pause(seconds: float) -> None:
    """Sleep before a retry or for a rate limit. Tests replace this function."""
    time.sleep(seconds)


class Transport:
    """The HTTP client for one address. `credentials` are sent to that address and to no other."""

    def __init__(
        self, address: str, credentials: Callable[[], Mapping[str, str]], reporter: Reporter, timeout: float
    ) -> None:
        self.address = address
        self.rate_limiter = RateLimiter(always=is_cloud(address))
        self._credentials = credentials
        self.reporter = reporter
        self._timeout = timeout
        self._session = requests.Session()
        self._session.headers.update({"User-Agent": f"langsmith-fetch/{__version__}", "Accept": "application/json"})
        self._session.auth = lambda request: request  # Or a .netrc entry would replace the bearer token.

    def get(self, path: str, params: Params | None = None, limit: RateLimit = OTHER) -> Json:
        """Send a GET request within the rate limit, with retries, and return the decoded JSON."""
        return self._call(_Request("GET", self.address + path, self._credentials, params), limit)

    def post(self, path: str, body: JsonObject, limit: RateLimit = OTHER, *, retry_timeouts: bool = True) -> Json:
        """Send a POST request as `get` does. Keys of `body` whose value is None are left out."""
        body = {key: value for key, value in body.items() if value is not None}
        return self._call(
            _Request("POST", self.address + path, self._credentials, body=body), limit, retry_timeouts=retry_timeouts
        )

    def download(self, url: str) -> Json:
        """Download a large payload from an address that the server named, without credentials."""
        if not url.lower().startswith(("http://", "https://")):
            path = url.lstrip("/")
            is_at_the_root = path.startswith("api/") or is_cloud(self.address)
            url = f"{self.address}/{path}" if is_at_the_root else f"{self.address}/api/v1/{path}"
        try:
            return self._call(_Request("GET", url, dict), OTHER)
        except (ApiError, NetworkError) as error:
            status = error.status if isinstance(error, ApiError) else 0
            cause = f"{safe_address(url)} answered {status}." if status >= 400 else error.message
            raise PayloadError(
                f"A run's large payload could not be downloaded. {cause}",
                "The run itself is there. Check that this machine can reach the server's blob storage.",
            ) from None

    def pass_on(self, method: str, path: str, body: JsonObject | None) -> RawReply:
        """Send another program's request once, with our credentials, and return the answer as it is."""
        request = _Request(method, self.address + path, self._credentials, body=body)
        try:
            response = self._send(request, request.headers())
        except LangSmithFetchError:
            raise
        except requests.RequestException as failure:
            raise network_error(failure, request.url, self._timeout) from None
        return RawReply(response.status_code, response.headers.get("Content-Type", "text/plain"), response.content)

    def wait_to_retry(self, cause: str, seconds: float) -> None:
        """Say why a request will be made again, and wait."""
        self.reporter.notice(f"{cause}. Retrying in {seconds:.1f} s.")
        pause(seconds)

    def _call(self, request: _Request, limit: RateLimit, *, retry_timeouts: bool = True) -> Json:
        def before_retry(error: LangSmithFetchError, attempts: int, wait: float) -> None:
            if isinstance(error, RateLimitError) and attempts == 1:
                self.rate_limiter.record_rejection(limit)
            if not isinstance(error, UnexpectedReplyError):
                cause = "Rate limited" if isinstance(error, RateLimitError) else error.message.rstrip(".")
                self.reporter.notice(f"{cause}. Retrying in {wait:.1f} s.")

        return with_retries(lambda: self._attempt(request, limit), before_retry, pause, retry_timeouts=retry_timeouts)

    def _attempt(self, request: _Request, limit: RateLimit) -> Json:
        self._wait_for_slot(limit)
        headers = request.headers()
        try:
            with importing_pending_modules():
                response = self._send(request, headers)
        except LangSmithFetchError:
            raise
        except requests.RequestException as failure:
            raise network_error(failure, request.url, self._timeout) from None
        if not response.ok:
            raise http_error(response, self.address, headers)
        return decode_json(response)

    def _wait_for_slot(self, limit: RateLimit) -> None:
        if wait := self.rate_limiter.reserve(limit):
            if wait > 2:
                self.reporter.notice_once(
                    f"Slowing to the rate limit: {pluralize(limit.requests, 'request')} in {limit.seconds} s."
                )
            pause(wait)

    def _send(self, request: _Request, headers: Mapping[str, str]) -> requests.Response:
        """Send a request and follow its redirects, but never to another host with credentials."""
        method, url, _, params, body = request
        timeout = (min(_CONNECT_TIMEOUT_SECONDS, self._timeout), self._timeout)
        redirects = 0
        while True:
            started = time.monotonic()
            response = self._session.request(
                method, url, params=params, json=body, headers=headers, timeout=timeout, allow_redirects=False
            )
            self.reporter.debug(
                f"{method} {safe_address(url)} {response.status_code} "
                f"{len(response.content):,} bytes {time.monotonic() - started:.2f} s"
            )
            if not response.is_redirect:
                return response
            target = urljoin(response.url, response.headers["Location"])
            redirects += 1
            if redirects > _MAX_REDIRECTS or (headers and urlsplit(target)[:2] != urlsplit(url)[:2]):
                raise ApiError(
                    f"{safe_address(url)} redirects to {safe_address(target)}.",
                    Hint(
                        "The key is not sent to another host. If that is your LangSmith, pass it as ",
                        Option("endpoint"),
                        ".",
                    ),
                    response=response,
                )
            url = target
            params = None
