"""All HTTP: timeouts, keep-alive, redirects, pacing and retries."""

import time
from collections.abc import Mapping
from typing import NamedTuple
from urllib.parse import urljoin, urlsplit

import requests

from langsmith_cli import __version__
from langsmith_cli.errors import (
    ApiError,
    LangSmithFetchError,
    RateLimitError,
    UnexpectedReplyError,
)
from langsmith_cli.model.addresses import is_cloud
from langsmith_cli.model.reporting import Reporter
from langsmith_cli.sources.api.pacing import OTHER, Limit, Pacer
from langsmith_cli.sources.api.refusals import decoded, network_error, refusal, safe_address
from langsmith_cli.sources.api.retries import retrying
from langsmith_cli.text.jsonio import Json, JsonObject

_MOST_REDIRECTS = 3
_CONNECT_SECONDS = 10

Params = Mapping[str, str | int | list[str] | None]


class _Request(NamedTuple):
    method: str
    url: str
    headers: Mapping[str, str]
    params: Params | None = None
    body: JsonObject | None = None


def pause(seconds: float) -> None:
    time.sleep(seconds)


class Transport:
    """Requests to one address. `credentials` are sent to that address and to no other."""

    def __init__(self, address: str, credentials: Mapping[str, str], reporter: Reporter, timeout: float) -> None:
        self.address = address
        self._credentials, self._reporter, self._timeout = credentials, reporter, timeout
        self._pacer = Pacer(from_the_start=is_cloud(address))
        self._told_of_pacing = False
        self._session = requests.Session()
        self._session.headers.update({"User-Agent": f"langsmith-fetch/{__version__}", "Accept": "application/json"})
        self._session.auth = lambda request: request  # Or a .netrc entry would replace the bearer token.

    def get(self, path: str, params: Params | None = None, limit: Limit = OTHER) -> Json:
        return self._call(_Request("GET", self.address + path, self._credentials, params), limit)

    def post(self, path: str, body: JsonObject, limit: Limit = OTHER) -> Json:
        body = {key: value for key, value in body.items() if value is not None}
        return self._call(_Request("POST", self.address + path, self._credentials, body=body), limit)

    def download(self, url: str) -> Json:
        """A payload at an address that the server named, fetched without credentials."""
        return self._call(_Request("GET", urljoin(self.address + "/", url), {}), OTHER)

    def _call(self, request: _Request, limit: Limit) -> Json:
        def before_retry(error: LangSmithFetchError, attempts: int, wait: float) -> None:
            if isinstance(error, RateLimitError) and attempts == 1:
                self._pacer.note_refusal(limit)
            if not isinstance(error, UnexpectedReplyError):
                cause = "Rate limited" if isinstance(error, RateLimitError) else error.message.rstrip(".")
                self._reporter.notice(f"{cause}. Retrying in {wait:.1f} s.")

        return retrying(before_retry, pause)(self._attempt, request, limit)

    def _attempt(self, request: _Request, limit: Limit) -> Json:
        self._wait_for_slot(limit)
        try:
            response = self._exchange(request)
        except LangSmithFetchError:
            raise
        except requests.RequestException as failure:
            raise network_error(failure, request.url, self._timeout) from None
        if not response.ok:
            raise refusal(response, self.address, self._credentials)
        return decoded(response)

    def _wait_for_slot(self, limit: Limit) -> None:
        if wait := self._pacer.reserve(limit):
            if wait > 2 and not self._told_of_pacing:
                self._told_of_pacing = True
                self._reporter.notice(f"Slowing to the rate limit: {limit.requests} requests in {limit.seconds} s.")
            pause(wait)

    def _exchange(self, request: _Request) -> requests.Response:
        method, url, headers, params, body = request
        timeout = (min(_CONNECT_SECONDS, self._timeout), self._timeout)
        redirects = 0
        while True:
            started = time.monotonic()
            response = self._session.request(
                method, url, params=params, json=body, headers=headers, timeout=timeout, allow_redirects=False
            )
            self._reporter.debug(
                f"{method} {safe_address(url)} {response.status_code} "
                f"{len(response.content):,} bytes {time.monotonic() - started:.2f} s"
            )
            if not response.is_redirect:
                return response
            target = urljoin(response.url, response.headers["Location"])
            redirects += 1
            if redirects > _MOST_REDIRECTS or (headers and urlsplit(target)[:2] != urlsplit(url)[:2]):
                raise ApiError(
                    f"{safe_address(url)} redirects to {safe_address(target)}.",
                    "The key is not sent to another host. If that is your LangSmith, pass it as --endpoint.",
                    response=response,
                )
            url, params = target, None
