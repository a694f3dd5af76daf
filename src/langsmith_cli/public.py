"""Links, and traces that are shared by link, for Python programs."""

from langsmith_cli.core.addresses import CLOUD
from langsmith_cli.core.jsonio import JsonObject
from langsmith_cli.core.links import Reference, is_link, parse_trace_link, require_uuid, unrecognized
from langsmith_cli.errors import NOT_SHARED, PublicAccessDeniedError
from langsmith_cli.reading.library import connect, tree_result

__all__ = ["fetch_public_trace_tree", "parse_langsmith_url"]


def parse_langsmith_url(url: str) -> JsonObject:
    """What a link to a trace or a run says. For a share link, `trace_id` holds the share token."""
    link = parse_trace_link(url)
    return {
        "trace_id": link.share_token or link.trace_id or link.run_id,
        "is_public": bool(link.share_token) or link.claims_shared,
        "org_slug": link.org_slug or link.workspace,
        "project_id": link.project,
        "url_type": "public_share" if link.share_token else "direct_run" if link.claims_shared else "project_trace",
        "share_token": link.share_token,
        "run_id": link.run_id,
        "workspace_id": link.workspace,
    }


def fetch_public_trace_tree(url_or_trace_id: str, *, base_url: str = CLOUD) -> JsonObject:
    """A whole shared trace, as `fetchers.fetch_trace_tree` gives it. A bare id is a share token. No key is sent."""
    text = str(url_or_trace_id)
    if "://" in text and not is_link(text):
        raise unrecognized()
    reference = parse_trace_link(text) if is_link(text) else Reference(share_token=require_uuid(text))
    if not reference.share_token:
        hint = "This link holds no share token. In LangSmith, choose Share and copy the link that has /public/ in it."
        raise PublicAccessDeniedError(NOT_SHARED, hint)
    return tree_result(connect(base_url, None).trace(reference), None)
