"""A v2 query covers at most 401 days, so a longer history is read as several windows."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from langsmith_cli.model.times import CLOCK_SKEW
from langsmith_cli.sources.api.protocol import RunQuery

WINDOW = timedelta(days=400)
# These reach back to before LangSmith existed.
USUAL_WINDOWS = 4
# How long before a window a thread in it may have begun, at the least.
_LEAD = timedelta(days=30)


def windows(query: RunQuery, now: datetime) -> Iterator[tuple[datetime, datetime]]:
    """The first and last moment of each, newest first, and without end if the query has no beginning.

    One begins 400 days ago, so that a server which refuses to look further back refuses no younger run.
    """
    until = query.until or now + CLOCK_SKEW
    while not query.since or until >= query.since:
        since = until - WINDOW
        if until > now + CLOCK_SKEW:
            holds_the_rest = query.since and query.since >= since
            since = since if holds_the_rest else max(since, now)
        elif until > now - WINDOW:
            since = now - WINDOW
        yield max(since, query.since or since), until
        if (query.since and since <= query.since) or (query.near and since <= query.near - _LEAD):
            return
        until = since
