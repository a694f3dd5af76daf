"""The exceptions that are also those of Requests, so that a program's handlers for it catch them."""

import requests

from langsmith_cli.errors import LangSmithFetchError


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
