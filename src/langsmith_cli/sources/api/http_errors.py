"""Turn a failed HTTP request into one of our errors, in the server's own words and without any secret."""

import email.utils
import math
import re
import time
from collections.abc import Mapping
from urllib.parse import urlsplit

import requests

from langsmith_cli.errors import NOT_AUTHENTICATED
from langsmith_cli.errors.api import ApiError, AuthenticationError, NetworkError, RateLimitError, UnexpectedReplyError
from langsmith_cli.hints import Hint, Option
from langsmith_cli.redaction.masks import MASK, mask_share_links
from langsmith_cli.text import jsonio
from langsmith_cli.text.jsonio import Json, as_object, as_text
from langsmith_cli.text.phrases import shorten


class PayloadError(ApiError):
    """A run exists, but its payload in blob storage could not be downloaded."""

    status = 502


class ReplyTimeoutError(NetworkError):
    """The server took the request, and did not answer in time."""


def is_reply_timeout(error: BaseException) -> bool:
    """Return whether the server took too long over its reply, by our clock or by a gateway's."""
    return isinstance(error, ReplyTimeoutError) or (isinstance(error, ApiError) and error.status in (408, 504))


def decode_json(response: requests.Response) -> Json:
    """Return a response's body as JSON, or raise `UnexpectedReplyError`."""
    try:
        return jsonio.loads(response.content)
    except (ValueError, RecursionError):
        what = "a web page" if response.content.lstrip().startswith(b"<") else "something that is not JSON"
        raise UnexpectedReplyError(
            f"{safe_address(response.url)} answered with {what}.",
            "Check that the endpoint is the API's address, and that no proxy or login page is in the way.",
            response=response,
        ) from None


def http_error(response: requests.Response, address: str, credentials: Mapping[str, str]) -> ApiError:
    """Return the error for a 4xx or 5xx response, with a hint that fits its status."""
    status = response.status_code
    explanation = _explanation(response, credentials)
    if status == 429:
        seconds = math.ceil(retry_after(response) or 60)
        hint = Hint("Wait, then try again. A narrower ", Option("since"), " or filter takes fewer requests.")
        return RateLimitError(f"Rate limited. Retry after {seconds} seconds.", hint, response=response)
    if status in (401, 403):
        hint = Hint(
            f"{address} answered {status}: {explanation.rstrip('.')}. ",
            Hint("A key belongs to one region or server (", Option("endpoint"), "), "),
            Hint("and an organisation's key also needs the workspace id (", Option("workspace"), ")."),
            " A key that works may still lack access to this project." if status == 403 else "",
        )
        return AuthenticationError(NOT_AUTHENTICATED, hint, response=response)
    if status in (410, 501):
        advice = Hint("Leave out ", Option("api"), ", or use filters such as eq(a, b).")
        hint = Hint("This server lacks that route or filter syntax. ", advice)
    elif status >= 500:
        hint = "Try again in a moment."
    else:
        hint = Hint("Check the endpoint, the ids, any filter and any ", Option("api"), ".")
    return ApiError(
        f"{safe_address(response.url)} answered {status}: {explanation.rstrip('.')}.", hint, response=response
    )


def _explanation(response: requests.Response, credentials: Mapping[str, str]) -> str:
    try:
        body = jsonio.loads(response.content)
    except (ValueError, RecursionError):
        text = " ".join(response.content.decode(errors="replace").split())
        body = None if text.startswith("<") else text
    reply = as_object(body)
    plain_body = None if reply else body
    words = [*map(reply.get, ("detail", "message", "error", "title")), plain_body, response.reason]
    said = [next(filter(None, words), None), reply.get("remedy")]
    text = mask_share_links(" ".join(as_text(part) for part in said if part)) or "no reason given"
    for name in ("X-API-Key", "Authorization"):
        if secret := credentials.get(name):
            text = text.replace(secret.removeprefix("Bearer "), MASK)
    return shorten(text, 500)


def network_error(failure: requests.RequestException, url: str, timeout: float) -> NetworkError:
    """Return the error for a request that got no response, marked if it timed out or will fail again."""
    hint = "Check your connection, any proxy, and the endpoint."
    if "timed out" in str(failure):
        details = "timed out"
        hint = f"{hint} LANGSMITH_FETCH_TIMEOUT allows more than {timeout:g} seconds."
    elif isinstance(failure, requests.exceptions.SSLError):
        details = "the TLS handshake failed"
        hint = "For a private certificate authority, set REQUESTS_CA_BUNDLE."
    elif system_error := re.search(r"\[(?:Errno|WinError) -?\d+\] ([^'\")]+)", str(failure)):
        details = system_error[1]
    else:  # The library's own text quotes the address, which can hold a secret.
        details = "the address is not valid" if isinstance(failure, ValueError) else "the connection was lost"
    is_slow_reply = details == "timed out" and not isinstance(failure, requests.ConnectTimeout)
    kind = ReplyTimeoutError if is_slow_reply else NetworkError
    error = kind(f"Network error: {details} ({urlsplit(url).netloc or safe_address(url)})", hint)
    error.is_permanent = isinstance(failure, requests.exceptions.SSLError | ValueError)
    error.is_stall = details == "timed out"
    return error


def safe_address(url: str) -> str:
    """Return the URL without a share token or a query string, which may hold a presigned signature."""
    return mask_share_links(url.partition("?")[0])


def retry_after(response: requests.Response | None) -> float | None:
    """Return the seconds to wait by the Retry-After header, or None if it is missing or invalid."""
    text = response.headers.get("Retry-After", "") if response is not None else ""
    if re.fullmatch(r"\d{1,9}(\.\d+)?", text):
        return float(text)
    moment = email.utils.parsedate_tz(text)
    return moment and max(0.0, email.utils.mktime_tz(moment) - time.time())
