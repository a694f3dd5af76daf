"""Recognize what the user points at: a run id, the parts of a link, or a location of saved runs."""

import os
import re
from typing import NamedTuple

from langsmith_cli.errors import InvalidIdError
from langsmith_cli.text.phrases import quote_value

_UUID = re.compile(r"([0-9a-f]{8})-?([0-9a-f]{4})-?([0-9a-f]{4})-?([0-9a-f]{4})-?([0-9a-f]{12})", re.IGNORECASE)
_TIME_PREFIX = re.compile(r"^\d{8}T\d{6,15}Z")


class Reference(NamedTuple):
    """Everything that an id or a link says about where to look."""

    run_id: str | None = None
    trace_id: str | None = None
    share_token: str | None = None
    project: str | None = None
    thread_id: str | None = None
    workspace: str | None = None
    address: str | None = None
    org_slug: str | None = None
    claims_shared: bool = False
    """A project link with `?share=true`, which looks public and holds no share token."""
    experiments: tuple[str, ...] = ()
    """The experiments that a link to a dataset's comparison selects. If there is one, it is also the `project`."""
    needs_key: bool = False
    """Do not read it through a share link that the cache knows."""

    @property
    def id(self) -> str | None:
        """The run id, or else the trace id."""
        return self.run_id or self.trace_id


class Lookup(NamedTuple):
    """A trace or a run, and the source that should have it."""

    reference: Reference
    saved: tuple[str, ...] = ()
    """Paths of saved runs. With none, the server is asked."""
    typed: str = ""
    """The target as it was given. It may be the path itself."""


def clean_pasted_text(text: str) -> str:
    """Strip the quotes, Markdown or Slack link syntax, punctuation and escapes from a pasted id or link."""
    text = text.strip()
    if "](" in text:
        text = text.rpartition("](")[2]
    elif text.startswith("<"):
        text = text.partition("|")[0]
    text = text.lstrip("`'\"<([*“\u2018 ").rstrip("`'\">)]*”\u2019.,;! ")
    return re.sub(r"\\([?=&#%])", r"\1", text).replace("&amp;", "&")


def as_uuid(text: str) -> str | None:
    """Return pasted text as a lowercase UUID with dashes, or None if it is not a UUID.

    A timestamp before it, as in a `dotted_order`, is ignored.
    """
    match = _UUID.fullmatch(_TIME_PREFIX.sub("", clean_pasted_text(text)))
    return match and "-".join(match.groups()).lower()


def require_uuid(text: str, hint_suffix: str = "") -> str:
    """Return pasted text as a canonical UUID, or raise `InvalidIdError`."""
    if found := as_uuid(text):
        return found
    raise InvalidIdError(
        "Invalid trace ID format. Expected UUID.",
        f"{quote_value(text)} is no id{hint_suffix}. "
        "Paste a trace or run id (32 hexadecimal digits, usually with dashes), or a LangSmith link.",
    )


DEMO = "demo"
DEMO_EXPERIMENTS = ("demo-before", "demo-after")
LAST = "last"
RECORDINGS_FOLDER = ".langsmith-fetch"
STDIN = "-"
_OBJECT_STORES = tuple(f"{name}://" for name in ("s3", "s3a", "gs", "gcs", "r2", "az", "azure", "abfss", "hf"))


def is_object_store(text: str) -> bool:
    """Return whether the text is the URL of an object store, such as `s3://bucket/runs`."""
    return text.startswith(_OBJECT_STORES)


def names_saved_runs(text: str) -> bool:
    """Return whether a text is a sample's name, `last`, standard input, an object store or a path that exists."""
    is_reserved = text in (DEMO, *DEMO_EXPERIMENTS, LAST, STDIN)
    return is_reserved or is_object_store(text) or os.path.exists(os.path.expanduser(text))


def is_pipe(text: str) -> bool:
    """Return whether the path names standard input or a file descriptor, which can be read only once."""
    return text == STDIN or text.startswith(("/dev/stdin", "/dev/fd/", "/proc/self/fd/"))
