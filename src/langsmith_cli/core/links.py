"""What people paste: ids and links, with whatever a chat window or a shell wrapped around them."""

import re
from typing import NamedTuple
from urllib.parse import parse_qsl, unquote, urlsplit

from langsmith_cli.core.addresses import api_address, with_scheme
from langsmith_cli.errors import InputError

_UUID = re.compile(r"([0-9a-f]{8})-?([0-9a-f]{4})-?([0-9a-f]{4})-?([0-9a-f]{4})-?([0-9a-f]{12})", re.IGNORECASE)
_TIME_PREFIX = re.compile(r"^\d{8}T\d{6,15}Z")
_LINK_START = re.compile(
    r"https?://|(?:[\w-]+\.)*smith\.langchain\.com\b|[\w.:-]+[.:]\w+(?:/[^/]+)*?/(?:public|o|projects)/", re.IGNORECASE
)
_SHARE = re.compile(r"(?P<prefix>.*?)/public/(?:(?P<org>[^/]+)/)??(?P<token>[^/]+)/r(?:/(?P<run>[^/]+))?")
_PROJECT = re.compile(
    r"(?P<prefix>.*?)(?:/o/(?P<workspace>[^/]+))?(?:/a/[^/]+)?/projects/p/(?P<project>[^/]+)"
    r"(?:/r/(?P<run>[^/]+)|/trace/(?P<trace>[^/]+)(?:/run/(?P<child>[^/]+))?|/t/(?P<thread>.+))?"
)
_API_RUN = re.compile(r"(?P<prefix>.*?)/runs/(?P<run>[0-9a-fA-F-]{32,36})")
_OTHER_PAGES = (
    (r"/public/[^/]+/d(/|$)", "a shared dataset"),
    (r"/public/[^/]+/t(/|$)", "a shared thread"),
    (r"/datasets(/|$)", "a dataset or an experiment"),
    (r"/studio(/|$)", "Studio"),
    (r"/(prompts|hub|playground)(/|$)", "a prompt"),
    (r"/annotation-queues(/|$)", "an annotation queue"),
)
_PASTE_INSTEAD = "Open the trace in LangSmith and paste that page's address, its share link or its id."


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

    @property
    def id(self) -> str | None:
        return self.run_id or self.trace_id


def unwrap(text: str) -> str:
    text = text.strip()
    if "](" in text:
        text = text.rpartition("](")[2]
    elif text.startswith("<"):
        text = text.partition("|")[0]
    text = text.lstrip("`'\"<([*“\u2018 ").rstrip("`'\">)]*”\u2019.,;! ")
    return re.sub(r"\\([?=&#%])", r"\1", text).replace("&amp;", "&")


def as_uuid(text: str) -> str | None:
    match = _UUID.fullmatch(_TIME_PREFIX.sub("", unwrap(text)))
    return match and "-".join(match.groups()).lower()


def require_uuid(text: str) -> str:
    if found := as_uuid(text):
        return found
    raise InputError(
        "Invalid trace ID format. Expected UUID.",
        "Paste a trace or run id (32 hexadecimal digits, usually with dashes), or a LangSmith link.",
    )


def is_link(text: str) -> bool:
    return bool(_LINK_START.match(unwrap(text)))


def unrecognized(hint: str = _PASTE_INSTEAD) -> InputError:
    return InputError("Unrecognized LangSmith URL format.", hint)


def parse_link(text: str) -> Reference:
    try:
        parts = urlsplit(with_scheme(unwrap(text)))
        return _read_link(f"{parts.scheme}://{parts.netloc}", parts.path.rstrip("/"), dict(parse_qsl(parts.query)))
    except _OtherPageError as page:
        raise unrecognized(f"This link is to {page}. {_PASTE_INSTEAD}") from None
    except ValueError:
        raise unrecognized() from None


def parse_trace_link(text: str) -> Reference:
    """A link that names a run or a trace, and not just a project or a thread."""
    link = parse_link(text)
    if link.id or link.share_token:
        return link
    if link.thread_id:
        raise unrecognized("This link is to a thread. Read it with `langsmith-fetch thread LINK`, or open one run.")
    raise unrecognized(
        "This link is to a project. List its traces: `langsmith-fetch runs list --roots --project LINK`."
    )


def project_in(text: str) -> str:
    """The id or name that a `--project` value stands for."""
    if not is_link(text):
        return as_uuid(text) or text
    if project := parse_link(text).project:
        return project
    raise InputError("That link names no project.", "Give --project a name, an id, or the link of a project's page.")


class _OtherPageError(Exception):
    pass


def _read_link(origin: str, path: str, query: dict[str, str]) -> Reference:
    if match := _PROJECT.fullmatch(path):
        return _project_link(match, query)._replace(address=api_address(origin + match["prefix"]))
    for pattern, what in _OTHER_PAGES:
        if re.search(pattern, path):
            raise _OtherPageError(what)
    if match := _SHARE.fullmatch(path):
        address = api_address(origin + match["prefix"])
        return Reference(_id(match["run"]), share_token=_id(match["token"]), org_slug=match["org"], address=address)
    if match := _API_RUN.fullmatch(path):
        return Reference(_id(match["run"]), address=api_address(origin + match["prefix"]))
    raise ValueError


def _project_link(match: re.Match[str], query: dict[str, str]) -> Reference:
    if match["run"] or match["trace"]:
        run, trace = match["run"] or match["child"], match["trace"] or query.get("trace_id")
    elif "peek" in query or "peeked_trace" in query:  # `run_id` and `trace_id` can be left over from an earlier run.
        run, trace = query.get("peek"), query.get("peeked_trace")
    else:
        run, trace = query.get("run_id"), query.get("trace_id")
    return Reference(
        run_id=_id(run),
        trace_id=_id(trace),
        project=_id(match["project"]),
        thread_id=unquote(match["thread"]) if match["thread"] else query.get("peekedConversationId"),
        workspace=_id(match["workspace"]),
        claims_shared=query.get("share", "").lower() == "true",
    )


def _id(text: str | None) -> str | None:
    return (as_uuid(text) or unquote(text)) if text else None
