"""Read the feedback on runs, with a key or through a share link."""

from collections.abc import Sequence
from itertools import chain

from langsmith_cli.errors.api import ApiError
from langsmith_cli.sources.api import rate_limits
from langsmith_cli.sources.api.deployment import is_not_shared
from langsmith_cli.sources.api.protocol import Page, pages_by_offset, path_segment
from langsmith_cli.sources.api.transport import Transport
from langsmith_cli.sources.batching import batches, map_concurrently

RUNS_PER_REQUEST = 50
_CONCURRENCY = 4


def read_feedback(transport: Transport, run_ids: Sequence[str], share_token: str | None = None) -> Page:
    """Return the feedback records of all the runs in one list, read in concurrent batches."""
    path = f"/api/v1/public/{path_segment(share_token)}/feedbacks" if share_token else "/api/v1/feedback"
    limit = rate_limits.KEYLESS if share_token else rate_limits.OTHER

    def read(ids: list[str]) -> Page:
        pages = pages_by_offset(lambda at, size: transport.get(path, {"run": ids, "offset": at, "limit": size}, limit))
        return list(chain.from_iterable(pages))

    return list(chain.from_iterable(map_concurrently(read, batches(run_ids, RUNS_PER_REQUEST), _CONCURRENCY)))


def read_shared_feedback(transport: Transport, run_ids: Sequence[str], share_token: str) -> Page:
    """Read feedback through a share link. If the server gives none that way, say so and return none."""
    try:
        return read_feedback(transport, run_ids, share_token)
    except ApiError as error:
        if not is_not_shared(error):
            raise
    transport.reporter.notice_once("This server gives no feedback through a share link. Use the trace's id and a key.")
    return []
