"""Read pages of runs with their payloads, and halve a page that times out."""

from collections.abc import Callable, Collection, Iterator

from langsmith_cli.errors.api import ApiError, NetworkError
from langsmith_cli.schemas.fields import PAYLOAD_FIELDS
from langsmith_cli.sources.api.http_errors import is_reply_timeout
from langsmith_cli.sources.api.protocol import Page, RunQuery, start_time_of
from langsmith_cli.sources.api.transport import Transport
from langsmith_cli.text.phrases import pluralize


def has_payloads(fields: Collection[str]) -> bool:
    """Return whether any of the fields, in either version's letter case, is a payload."""
    return any(name.lower() in PAYLOAD_FIELDS for name in fields)


def can_be_halved(fields: Collection[str], page_size: int) -> bool:
    """Return whether a timeout of this page is left to `PayloadPager`, so that it must not be retried as it is."""
    return page_size > 1 and has_payloads(fields)


class PayloadPager:
    """Chooses the size of one server's pages of payloads, and keeps a smaller one for later queries."""

    def __init__(self, transport: Transport, size: int) -> None:
        self._transport = transport
        self.size = size

    def pages(
        self, query: RunQuery, expect: int | None, read: Callable[[RunQuery, int], Iterator[Page]]
    ) -> Iterator[Page]:
        """Yield the pages of `read(query, page_size)`, with each run once.

        A cursor is good only with the size that it was made for, so after a timeout a new query asks for the rest.
        """
        size = min(self.size, expect or self.size, len(query.ids or ()) or self.size)
        seen: set[str] = set()
        oldest = query.until
        while True:
            try:
                for page in read(query, size):
                    yield [row for row in page if row["id"] not in seen]
                    seen.update(row["id"] for row in page)
                    oldest = (start_time_of(page[-1]) if page else None) or oldest
                return
            except (ApiError, NetworkError) as error:
                if size == 1 or not is_reply_timeout(error):
                    raise
            size = self._halve(size)
            if not query.ids:
                query = query._replace(until=oldest)
            elif unread := [one for one in query.ids if one not in seen]:
                query = query._replace(ids=unread)
            else:
                return

    def _halve(self, size: int) -> int:
        half = size // 2
        if size > self.size // 2:  # The timeout of a small page says little about the size of a full one.
            self.size = min(self.size, half)
        self._transport.wait_to_retry(
            f"A page of {size} runs timed out, and will be cut to {pluralize(half, 'run')}", 1
        )
        return half
