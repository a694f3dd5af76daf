"""Read a long scan as slices of time, concurrently, and yield the pages in order.

The runs may lie anywhere in the window, so the slices are cut as the pages show how closely they lie. Each is meant
to fill most of one page, which keeps the pages in memory few.
"""

import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import chain, islice

from langsmith_cli.schemas.times import MILLISECOND
from langsmith_cli.sources.api.protocol import Page, PageResult, rows_within, start_time_of
from langsmith_cli.sources.batching import read_ahead, start_in_thread

ReadInterval = Callable[[datetime, datetime], Iterator[PageResult]]
"""The pages of the runs that start from one moment to another, both included, newest first."""

_MIN_CONCURRENCY = 3
_MAX_CONCURRENCY = 8
_TARGET_PAGE_FILL = 0.9
# Slices past the oldest run are wasted requests, so a scan has to prove long first: sooner, where the server is slow.
_MIN_PAGES = 10
_MIN_PAGES_IF_SLOW = 3
_SLOW_SECONDS = 0.25


@dataclass
class _Slice:
    since: datetime
    before: datetime
    width: timedelta | None = None
    """Of the slices into which it is yet to be cut."""
    results: Iterator[PageResult] | None = None


class SlicedScan:
    """The pages of a time range, newest first, read in concurrent slices.

    A run belongs to the one slice that has `since <= start < before`, whichever replies it comes in.
    """

    def __init__(self, read: ReadInterval, since: datetime, before: datetime) -> None:
        self._read = read
        self._min_latency = float("inf")
        self._pages_read = self._page_size = 0
        self._concurrency = _MAX_CONCURRENCY
        self._waiting = deque([_Slice(since, before, results=read_ahead(self._measure_latency(read(since, before))))])

    def __iter__(self) -> Iterator[Page]:
        while self._waiting:
            self._start_ahead()
            yield from self._pages(self._waiting.popleft())

    def _measure_latency(self, results: Iterator[PageResult]) -> Iterator[PageResult]:
        asked = time.monotonic()
        for result in results:
            self._min_latency = min(self._min_latency, time.monotonic() - asked)
            yield result
            asked = time.monotonic()

    def _pages(self, part: _Slice) -> Iterator[Page]:
        count = 0
        is_cut = False
        for number, (page, has_more) in enumerate(part.results or (), 1):
            self._pages_read += 1
            self._page_size = max(self._page_size, len(page))
            if has_more and not is_cut and self._is_long(number):
                is_cut = self._cut(part, page)
            own = rows_within(page, part.since, part.before)
            count += len(own)
            yield own
            if is_cut and page and (start_time_of(page[-1]) or part.since) < part.since:
                return
        step = 1 if count > self._page_size / 2 else -1  # Where the guesses are poor, fewer are made.
        self._concurrency = min(max(self._concurrency + step, _MIN_CONCURRENCY), _MAX_CONCURRENCY)
        uncut = next((one for one in self._waiting if not one.results), None)
        if uncut and not is_cut:  # After an empty slice, one query for all the rest finds where the runs go on.
            uncut.width = self._width(part.before - part.since, count) if count else None

    def _is_long(self, pages_of_slice: int) -> bool:
        is_slow = self._min_latency >= _SLOW_SECONDS
        return pages_of_slice >= _MIN_PAGES_IF_SLOW and (is_slow or self._pages_read >= _MIN_PAGES)

    def _cut(self, part: _Slice, page: Page) -> bool:
        """Leave `part` about one more page, which its cursor reads, and give the rest to new slices."""
        starts = list(filter(None, map(start_time_of, page)))
        if not starts or starts[0] == starts[-1] or starts != sorted(starts, reverse=True):
            return False
        width = self._width(starts[0] - starts[-1], len(starts))
        if starts[-1] - part.since <= width + MILLISECOND:
            return False
        edge = _floor_to_millisecond(starts[-1] - width)
        self._waiting.appendleft(_Slice(part.since, edge, width))
        part.since = edge
        self._start_ahead()
        return True

    def _width(self, span: timedelta, runs: int) -> timedelta:
        return max(span * (_TARGET_PAGE_FILL * self._page_size / runs), MILLISECOND)

    def _start_ahead(self) -> None:
        position = 0
        while position < min(self._concurrency, len(self._waiting)):
            part = self._waiting[position]
            position += 1
            if part.results:
                continue
            if part.width and part.before - part.since > part.width + MILLISECOND:
                edge = _floor_to_millisecond(part.before - part.width)
                self._waiting.insert(position, _Slice(part.since, edge, part.width))
                part.since = edge
            part.results = _prefetch_two_pages(self._read(part.since, part.before))


def _prefetch_two_pages(results: Iterator[PageResult]) -> Iterator[PageResult]:
    """Start reading a slice's first two pages in a thread.

    A slice that spills over its page must not hold up the others.
    """
    wait = start_in_thread(lambda: list(islice(results, 2)))

    def iterate() -> Iterator[PageResult]:
        yield from chain(wait(), results)

    return iterate()


def _floor_to_millisecond(moment: datetime) -> datetime:
    """Round a time down to the millisecond, since a server may read a bound no more precisely."""
    return moment.replace(microsecond=moment.microsecond // 1000 * 1000)
