"""Which failures are worth another attempt, how often, and after how long."""

import random
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

from langsmith_cli.errors import LangSmithFetchError
from langsmith_cli.errors.api import ApiError, NetworkError, RateLimitError, UnexpectedReplyError
from langsmith_cli.sources.api.http_errors import is_reply_timeout, retry_after

if TYPE_CHECKING:
    from tenacity import RetryCallState

Result = TypeVar("Result")

_TRANSIENT_STATUSES = (408, 409, 425, 429)
_NOT_IMPLEMENTED = 501
_MAX_WAIT_SECONDS = 60
# A limit per minute stays shut until its minute ends, whichever limit the request seemed to be under.
_MAX_RATE_LIMIT_WAIT_SECONDS = 62
_TRUSTED_RETRY_AFTERS = 3


def with_retries(
    attempt: Callable[[], Result],
    before_retry: Callable[[LangSmithFetchError, int, float], None],
    pause: Callable[[float], None],
    *,
    retry_timeouts: bool = True,
) -> Result:
    """Call `attempt`, and retry transient failures with exponential backoff.

    `before_retry` gets the failure, the number of attempts so far, and the coming wait.
    """

    def should_retry(error: BaseException) -> bool:
        return _is_transient(error) and (retry_timeouts or not is_reply_timeout(error))

    try:
        return attempt()
    except LangSmithFetchError as error:
        unreported = [error]
    # Loading it takes a few percent of a short command, and most commands never retry.
    from tenacity import Retrying, retry_if_exception

    def next_attempt() -> Result:
        if unreported:
            raise unreported.pop()
        return attempt()

    return Retrying(
        retry=retry_if_exception(should_retry),
        wait=_wait_seconds,
        stop=_should_stop,
        before_sleep=lambda state: before_retry(_failure(state), state.attempt_number, state.upcoming_sleep),
        sleep=pause,
        reraise=True,
    )(next_attempt)


def _failure(state: "RetryCallState") -> ApiError | NetworkError:
    error = state.outcome and state.outcome.exception()
    assert isinstance(error, ApiError | NetworkError)
    return error


def _is_transient(error: BaseException) -> bool:
    if isinstance(error, NetworkError):
        return not error.is_permanent
    if not isinstance(error, ApiError):
        return False
    is_servers_fault = error.status >= 500 and error.status != _NOT_IMPLEMENTED
    return is_servers_fault or error.status in _TRANSIENT_STATUSES or isinstance(error, UnexpectedReplyError)


def _wait_seconds(state: "RetryCallState") -> float:
    error = _failure(state)
    attempts = state.attempt_number
    first = 1 if isinstance(error, RateLimitError) else 0.25
    backoff = min(first * 2 ** (attempts - 1), 16) * random.uniform(1, 1.1)
    asked = retry_after(error.response)
    if asked is None:
        return backoff
    return asked if attempts <= _TRUSTED_RETRY_AFTERS else max(asked, backoff)


def _should_stop(state: "RetryCallState") -> bool:
    error = _failure(state)
    if state.upcoming_sleep > _MAX_WAIT_SECONDS:
        return True
    if isinstance(error, RateLimitError):
        return state.idle_for > _MAX_RATE_LIMIT_WAIT_SECONDS and state.attempt_number > _TRUSTED_RETRY_AFTERS
    rarely_recovers = isinstance(error, UnexpectedReplyError) or (isinstance(error, NetworkError) and error.is_stall)
    return state.attempt_number >= (2 if rarely_recovers else 5)
