"""All HTTP: timeouts, keep-alive, pacing, retries, and turning every failure into one of ours."""

import email.utils
import math
import random
import re
import time
from collections.abc import Iterator, Mapping
from urllib.parse import urljoin, urlsplit

import requests

from langsmith_cli import __version__
from langsmith_cli.core import jsonio
from langsmith_cli.core.addresses import is_cloud
from langsmith_cli.core.jsonio import Json, JsonObject, as_object, as_text
from langsmith_cli.core.redaction import MASK, mask_share_links
from langsmith_cli.core.reporting import Reporter
from langsmith_cli.core.wording import preview
from langsmith_cli.errors import (
    NOT_AUTHENTICATED,
    ApiError,
    AuthenticationError,
    NetworkError,
    RateLimitError,
    UnexpectedReplyError,
)
from langsmith_cli.sources.api.pacing import OTHER, Limit, Pacer

_RETRY_PAUSES = (0.25, 0.5, 1, 2)
_LONGEST_WAIT = 60
_MOST_REDIRECTS = 3
_CONNECT_SECONDS = 10

Params = Mapping[str, str | int | list[str] | None]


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
        return self._call("GET", self.address + path, params, None, limit, self._credentials)

    def post(self, path: str, body: JsonObject, limit: Limit = OTHER) -> Json:
        body = {key: value for key, value in body.items() if value is not None}
        return self._call("POST", self.address + path, None, body, limit, self._credentials)

    def download(self, url: str) -> Json:
        """A payload at an address that the server named, fetched without credentials."""
        return self._call("GET", urljoin(self.address + "/", url), None, None, OTHER, {})

    def _call(
        self, method: str, url: str, params: Params | None, body: Json, limit: Limit, headers: Mapping[str, str]
    ) -> Json:
        pauses = iter(_RETRY_PAUSES)
        limited_pauses = _limited_pauses(limit)
        repeats_left = {"stall": 1, "garbage": 1, "limited": 7}
        while True:
            self._wait_for_slot(limit)
            trouble = None
            try:
                response = self._exchange(method, url, params, body, headers)
                if response.ok:
                    return self._decode(response)
                error = self._refusal(response)
                if response.status_code == 429:
                    trouble = "limited"
                elif response.status_code < 500 or response.status_code == 501:
                    raise error
            except UnexpectedReplyError as unexpected:
                error, trouble = unexpected, "garbage"
            except ApiError:
                raise
            except requests.RequestException as failure:
                error = self._network_error(failure, url)
                if isinstance(failure, requests.exceptions.SSLError | ValueError):
                    raise error from None
                trouble = "stall" if "timed out" in str(failure) else None

            if trouble:
                repeats_left[trouble] -= 1
            wait = _retry_after(error.response)
            if trouble == "limited":
                if repeats_left[trouble] == 6:
                    self._pacer.note_refusal(limit)
                wait = next(limited_pauses, None) if wait is None else wait
            elif (backoff := next(pauses, None)) is None or wait is None:
                wait = backoff and backoff * random.uniform(1, 1.25)
            if wait is None or wait > _LONGEST_WAIT or (trouble and repeats_left[trouble] < 0):
                raise error
            if trouble != "garbage":
                cause = "Rate limited." if trouble == "limited" else error.message.rstrip(".") + "."
                self._reporter.notice(f"{cause} Retrying in {wait:.1f} s.")
            pause(wait)

    def _wait_for_slot(self, limit: Limit) -> None:
        if wait := self._pacer.reserve(limit):
            if wait > 2 and not self._told_of_pacing:
                self._told_of_pacing = True
                self._reporter.notice(f"Slowing to the rate limit: {limit.requests} requests in {limit.seconds} s.")
            pause(wait)

    def _exchange(
        self, method: str, url: str, params: Params | None, body: Json, headers: Mapping[str, str]
    ) -> requests.Response:
        timeout = (min(_CONNECT_SECONDS, self._timeout), self._timeout)
        redirects = 0
        while True:
            started = time.monotonic()
            response = self._session.request(
                method, url, params=params, json=body, headers=headers, timeout=timeout, allow_redirects=False
            )
            self._reporter.debug(
                f"{method} {_safe(url)} {response.status_code} "
                f"{len(response.content):,} bytes {time.monotonic() - started:.2f} s"
            )
            if not response.is_redirect:
                return response
            target = urljoin(response.url, response.headers["Location"])
            redirects += 1
            if redirects > _MOST_REDIRECTS or (headers and urlsplit(target)[:2] != urlsplit(url)[:2]):
                raise ApiError(
                    f"{_safe(url)} redirects to {_safe(target)}.",
                    "The key is not sent to another host. If that is your LangSmith, pass it as --endpoint.",
                    response=response,
                )
            url, params = target, None

    def _decode(self, response: requests.Response) -> Json:
        try:
            return jsonio.loads(response.content)
        except (ValueError, RecursionError):
            what = "a web page" if response.content.lstrip().startswith(b"<") else "something that is not JSON"
            raise UnexpectedReplyError(
                f"{_safe(response.url)} answered with {what}.",
                "Check that the endpoint is the API's address, and that no proxy or login page is in the way.",
                response=response,
            ) from None

    def _refusal(self, response: requests.Response) -> ApiError:
        status, said = response.status_code, self._explanation(response)
        if status == 429:
            seconds = math.ceil(_retry_after(response) or _LONGEST_WAIT)
            hint = "Wait, then run the command again. A narrower --since or filter takes fewer requests."
            return RateLimitError(f"Rate limited. Retry after {seconds} seconds.", hint, response=response)
        if status in (401, 403):
            hint = (
                f"{self.address} answered {status}: {said.rstrip('.')}. A key belongs to one region or server "
                "(--endpoint), and an organisation's key also needs the workspace id (--workspace)."
            )
            return AuthenticationError(NOT_AUTHENTICATED, hint, response=response)
        hint = "Try again in a moment." if status >= 500 else "Check the endpoint, the ids, any filter and any --api."
        if status in (410, 501):
            hint = "This server lacks that route or filter syntax. Leave out --api, or use filters such as eq(a, b)."
        return ApiError(f"{_safe(response.url)} answered {status}: {said.rstrip('.')}.", hint, response=response)

    def _explanation(self, response: requests.Response) -> str:
        try:
            reply = as_object(jsonio.loads(response.content))
        except (ValueError, RecursionError):
            reply = {}
        said = [
            reply.get("detail") or reply.get("message") or reply.get("error") or response.reason,
            reply.get("remedy"),
        ]
        text = " ".join(as_text(part) for part in said if part) or "no reason given"
        for name, value in self._credentials.items():
            text = text if name == "X-Tenant-Id" else text.replace(value.removeprefix("Bearer "), MASK)
        return preview(text, 500)

    def _network_error(self, failure: requests.RequestException, url: str) -> NetworkError:
        hint = "Check your connection, any proxy, and the endpoint."
        if "timed out" in str(failure):
            details, hint = "timed out", f"{hint} LANGSMITH_FETCH_TIMEOUT allows more than {self._timeout:g} seconds."
        elif isinstance(failure, requests.exceptions.SSLError):
            details, hint = "the TLS handshake failed", "For a private certificate authority, set REQUESTS_CA_BUNDLE."
        elif system_error := re.search(r"\[(?:Errno|WinError) -?\d+\] ([^'\")]+)", str(failure)):
            details = system_error[1]
        else:  # The library's own text quotes the address, which can hold a secret.
            details = "the address is not valid" if isinstance(failure, ValueError) else "the connection was lost"
        return NetworkError(f"Network error: {details} ({urlsplit(url).netloc or self.address})", hint)


def _safe(url: str) -> str:
    """Without a share token, or the signature of a presigned address."""
    return mask_share_links(url.partition("?")[0])


def _limited_pauses(limit: Limit) -> Iterator[float]:
    """Doubling waits that together outlast the limit's window, which stays shut until it ends."""
    wait, total = 1.0, 0.0
    while total <= limit.seconds:
        yield wait * random.uniform(1, 1.1)
        total, wait = total + wait, wait * 2


def _retry_after(response: requests.Response | None) -> float | None:
    text = response.headers.get("Retry-After", "") if response is not None else ""
    if re.fullmatch(r"\d{1,9}(\.\d+)?", text):
        return float(text)
    moment = email.utils.parsedate_tz(text)
    return moment and max(0.0, email.utils.mktime_tz(moment) - time.time())
