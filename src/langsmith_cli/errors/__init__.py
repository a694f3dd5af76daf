"""The exceptions that callers can catch. Each says what happened, and in `details` what to do."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from langsmith_cli.errors.api import ApiError as ApiError
    from langsmith_cli.errors.api import AuthenticationError, PublicAccessDeniedError, TraceNotFoundError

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


TRACE_NOT_FOUND = "Trace not found. Verify the trace ID exists."
NOT_AUTHENTICATED = "Authentication failed. Check your API key."
NOT_SHARED = "Trace is not publicly shared."


def __getattr__(name: str) -> type[LangSmithFetchError]:
    """Return an exception of `errors.api`. Importing Requests is a quarter of the start-up, and files need none."""
    if not name.endswith("Error"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("langsmith_cli.errors.api"), name)
