"""The exceptions that callers can catch. Each says what happened, and in `details` what to do."""

import requests

__all__ = ["AuthenticationError", "LangSmithFetchError", "PublicAccessDeniedError", "TraceNotFoundError"]


class LangSmithFetchError(Exception):
    """The base of every failure that this package raises on purpose."""

    code = "error"

    def __init__(self, message: str, details: object = None) -> None:
        super().__init__(message)
        self.message = message
        self.details = details


class InputError(LangSmithFetchError, ValueError):
    """An id, link, filter, setting or file that cannot be used."""

    code = "invalid_input"


class ArgumentError(InputError):
    """An argument that makes no sense, whatever the runs are. On the command line, a usage error."""

    code = "usage"


class InvalidIdError(InputError):
    """Text that should be the id of a run is no UUID."""


class PolicyError(InputError):
    """A policy's file cannot be used. The command exits with 2, as for a mistake in its options."""


class CannotRunError(InputError):
    """The command that was to be recorded could not be started."""

    def __init__(self, program: str, cause: OSError) -> None:
        super().__init__(f"{program} cannot be run: {cause.strerror}.", "Give the whole command after `--`.")
        self.exit_code = 127 if isinstance(cause, FileNotFoundError) else 126
        """As a shell gives."""


class SeveralTracesError(InputError):
    """Saved runs hold more than the one trace that was expected."""


class NoMatchError(LangSmithFetchError, ValueError):
    """The query was valid, but nothing matches it."""

    code = "no_match"


class NothingComparedError(NoMatchError):
    """Two sides have nothing by which to compare them. The command exits with 2, also without `--exit-code`."""


class ApiError(LangSmithFetchError, requests.HTTPError):
    """The server refused a request, or did not answer as LangSmith does."""

    code = "api_error"
    status = 500

    def __init__(self, message: str, details: object = None, *, response: requests.Response | None = None) -> None:
        super().__init__(message, details)
        if response is None:
            # Handlers of HTTPError read `response.status_code`, also where "not found" came as an empty list.
            response = requests.Response()
            response.status_code = self.status
        self.response = response
        self.status = response.status_code


class UnexpectedReplyError(ApiError):
    """The server's response is not in the form that LangSmith's API uses."""

    code = "unexpected_reply"
    status = 502


class TraceNotFoundError(ApiError, ValueError):
    """The requested trace, run or other resource does not exist."""

    code = "not_found"
    status = 404


class AuthenticationError(ApiError):
    """The credentials are missing, or the server did not accept them."""

    code = "authentication"
    status = 401


class PublicAccessDeniedError(ApiError, ValueError):
    """The trace is not shared publicly, or the link holds no share token."""

    code = "not_shared"
    status = 404


class RateLimitError(ApiError):
    """The server answered 429, Too Many Requests."""

    code = "rate_limited"
    status = 429


class NetworkError(LangSmithFetchError, requests.ConnectionError):
    """The server could not be reached, or the connection failed before the response was complete."""

    code = "network"
    is_stall = False
    is_permanent = False
    """Whether a retry would fail in the same way, as with a bad certificate."""


TRACE_NOT_FOUND = "Trace not found. Verify the trace ID exists."
NOT_AUTHENTICATED = "Authentication failed. Check your API key."
NOT_SHARED = "Trace is not publicly shared."
