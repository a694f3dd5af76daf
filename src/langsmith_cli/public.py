"""Parse LangSmith links, and fetch publicly shared traces without a key."""

import re
from datetime import datetime
from urllib.parse import parse_qsl, unquote, urlsplit

from langsmith_cli import errors
from langsmith_cli.endpoints import CLOUD_ENDPOINT, normalize_endpoint, with_scheme
from langsmith_cli.errors import NOT_SHARED, InputError
from langsmith_cli.hints import CommandName, Hint, Invocation, Option
from langsmith_cli.schemas.reference import Reference, as_uuid, clean_pasted_text, require_uuid
from langsmith_cli.schemas.times import UTC
from langsmith_cli.text.jsonio import JsonObject

__all__ = ["fetch_public_trace_tree", "parse_langsmith_url"]

_LINK_START = re.compile(
    r"https?://|(?:[\w-]+\.)*smith\.langchain\.com\b|[\w.:-]+[.:]\w+(?:/[^/]+)*?/(?:public|o|projects|datasets)/",
    re.IGNORECASE,
)
_SHARE = re.compile(r"(?P<prefix>.*?)/public/(?:(?P<org>[^/]+)/)??(?P<token>[^/]+)/r(?:/(?P<run>[^/]+))?")
_PROJECT = re.compile(
    r"(?P<prefix>.*?)(?:/o/(?P<workspace>[^/]+))?(?:/a/[^/]+)?/projects/p/(?P<project>[^/]+)"
    r"(?:/r/(?P<run>[^/]+)|/trace/(?P<trace>[^/]+)(?:/run/(?P<child>[^/]+))?|/t/(?P<thread>.+))?"
)
_EXPERIMENTS = re.compile(r"(?P<prefix>.*?)(?:/o/(?P<workspace>[^/]+))?/datasets/[^/]+/compare")
_API_RUN = re.compile(r"(?P<prefix>.*?)/runs/(?P<run>[0-9a-fA-F-]{32,36})")
_OTHER_PAGES = (
    (r"/public/[^/]+/d(/|$)", "a shared dataset"),
    (r"/public/[^/]+/t(/|$)", "a shared thread"),
    (r"/datasets(/|$)", "a dataset"),
    (r"/studio(/|$)", "Studio"),
    (r"/(prompts|hub|playground)(/|$)", "a prompt"),
    (r"/annotation-queues(/|$)", "an annotation queue"),
)
_PASTE_INSTEAD = "Open the trace in LangSmith and paste that page's address, its share link or its id."
_PASTE_EXPERIMENT_INSTEAD = "Open the experiment in its own workspace, and paste that page's address, or its name."


def is_link(text: str) -> bool:
    """Return whether pasted text begins like a URL or a LangSmith link. It may still fail to parse."""
    return bool(_LINK_START.match(clean_pasted_text(text)))


def unrecognized_link_error(hint: str = _PASTE_INSTEAD) -> InputError:
    """Return the error to raise for a link that cannot be used, with a hint on what to paste instead."""
    return InputError("Unrecognized LangSmith URL format.", hint)


def parse_link(text: str) -> Reference:
    """Parse a link to a run, trace, thread, project or experiment. Raises `InputError` for any other page."""
    try:
        parts = urlsplit(with_scheme(clean_pasted_text(text)))
        origin = f"{parts.scheme}://{parts.netloc}"
        path = parts.path.rstrip("/")
        query = parse_qsl(parts.query)
        return _experiments_link(origin, path, query) or _read_link(origin, path, dict(query))
    except _OtherPageError as page:
        raise unrecognized_link_error("This link is to {}. {}".format(*page.args)) from None
    except ValueError:
        raise unrecognized_link_error() from None


def parse_trace_link(text: str) -> Reference:
    """Parse a link to a run or a trace. Raises `InputError` if it names only a project or a thread."""
    link = parse_link(text)
    if link.id or link.share_token:
        return link
    if link.experiments:
        compare = CommandName("experiments compare")
        hint = Hint("This link is to an experiment. Give it to ", compare, ", or as ", Option("project"), ".")
    elif link.thread_id:
        thread = Invocation("thread", ("LINK",), in_sentence=True)
        hint = Hint("This link is to a thread. Read it with ", thread, ", or open one run.")
    else:
        listing = Invocation("runs list", (), (Option("roots"), Option("project", "LINK")), in_sentence=True)
        hint = Hint("This link is to a project. List its traces: ", listing, ".")
    raise unrecognized_link_error(hint)


class _OtherPageError(Exception):
    """The link is to a LangSmith page that is not supported, such as a dataset."""


def _experiments_link(origin: str, path: str, query: list[tuple[str, str]]) -> Reference | None:
    selected = ",".join(value for name, value in query if name == "selectedSessions")
    ids = tuple(filter(None, map(_id, selected.split(","))))
    if not ids:
        return None
    if re.search(r"/public/[^/]+/d(/|$)", path):
        raise _OtherPageError("a shared dataset", _PASTE_EXPERIMENT_INSTEAD)
    match = _EXPERIMENTS.fullmatch(path)
    if not match:
        return None
    address = normalize_endpoint(origin + match["prefix"])
    only = ids[0] if len(ids) == 1 else None
    return Reference(project=only, workspace=_id(match["workspace"]), address=address, experiments=ids)


def _read_link(origin: str, path: str, query: dict[str, str]) -> Reference:
    if match := _PROJECT.fullmatch(path):
        return _project_link(match, query)._replace(address=normalize_endpoint(origin + match["prefix"]))
    for pattern, what in _OTHER_PAGES:
        if re.search(pattern, path):
            raise _OtherPageError(what, _PASTE_INSTEAD)
    if match := _SHARE.fullmatch(path):
        address = normalize_endpoint(origin + match["prefix"])
        return Reference(_id(match["run"]), share_token=_id(match["token"]), org_slug=match["org"], address=address)
    if match := _API_RUN.fullmatch(path):
        return Reference(_id(match["run"]), address=normalize_endpoint(origin + match["prefix"]))
    raise ValueError


def _project_link(match: re.Match[str], query: dict[str, str]) -> Reference:
    if match["run"] or match["trace"]:
        run = match["run"] or match["child"]
        trace = match["trace"] or query.get("trace_id")
    elif "peek" in query or "peeked_trace" in query:  # `run_id` and `trace_id` can be left over from an earlier run.
        run = query.get("peek")
        trace = query.get("peeked_trace")
    else:
        run = query.get("run_id")
        trace = query.get("trace_id")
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


def parse_langsmith_url(url: str) -> JsonObject:
    """Return the ids in a link to a trace or a run, and the kind of link.

    For a share link, `trace_id` holds the share token.
    """
    link = parse_trace_link(url)
    if link.share_token:
        url_type = "public_share"
    elif link.claims_shared:
        url_type = "direct_run"
    else:
        url_type = "project_trace"
    return {
        "trace_id": link.share_token or link.trace_id or link.run_id,
        "is_public": bool(link.share_token) or link.claims_shared,
        "org_slug": link.org_slug or link.workspace,
        "project_id": link.project,
        "url_type": url_type,
        "share_token": link.share_token,
        "run_id": link.run_id,
        "workspace_id": link.workspace,
    }


def fetch_public_trace_tree(url_or_trace_id: str, *, base_url: str = CLOUD_ENDPOINT) -> JsonObject:
    """Fetch a whole shared trace, in the form that `fetchers.fetch_trace_tree` returns.

    A bare id is a share token. No key is sent.
    """
    from langsmith_cli.analysis.trace.report import TraceReport
    from langsmith_cli.sources.session import connect

    text = str(url_or_trace_id)
    if "://" in text and not is_link(text):
        raise unrecognized_link_error()
    reference = parse_trace_link(text) if is_link(text) else Reference(share_token=require_uuid(text))
    if not reference.share_token:
        hint = "This link holds no share token. In LangSmith, choose Share and copy the link that has /public/ in it."
        raise errors.PublicAccessDeniedError(NOT_SHARED, hint)
    return TraceReport(connect(base_url, None).source().trace(reference), datetime.now(UTC)).to_api_dict()
