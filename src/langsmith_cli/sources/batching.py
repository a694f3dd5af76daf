"""Iterator helpers for batching, prefetching and concurrent work.

Threads are daemons, so Ctrl-C never waits for a request.
"""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain, islice
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_MAX_BATCH_BYTES = 4_000_000


def batches(items: Iterable[Item], size: int) -> Iterator[list[Item]]:
    """Yield the items in lists of `size`. The last list may be shorter."""
    remaining = iter(items)
    while batch := list(islice(remaining, size)):
        yield batch


def prefetch_first(items: Iterator[Item]) -> Iterator[Item]:
    """Read the first item now, so that a failure to start is raised here, and return an iterator of all items."""
    return chain(list(islice(items, 1)), items)


def start_in_thread(work: Callable[[], Result]) -> Callable[[], Result]:
    """Start `work` in a thread, and return a function that waits for its result or raises what it raised."""
    results: list[Result] = []
    errors: list[Exception] = []

    def run() -> None:
        try:
            results.append(work())
        except Exception as error:
            errors.append(error)

    def wait() -> Result:
        while thread.is_alive():
            thread.join(0.2)  # On Windows, a wait without a limit does not see Ctrl-C.
        if errors:
            raise errors[0]
        return results[0]

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    return wait


def map_concurrently(work: Callable[[Item], Result], items: Iterable[Item], concurrency: int) -> Iterator[Result]:
    """Yield `work(item)` for each item, in order, with up to `concurrency` calls running at a time."""
    started: deque[Callable[[], Result]] = deque()
    for item in items:
        started.append(start_in_thread(partial(work, item)))
        if len(started) >= concurrency:
            yield started.popleft()()
    while started:
        yield started.popleft()()


def read_ahead(items: Iterator[Item]) -> Iterator[Item]:
    """Return an iterator that reads each item in a thread while the one before is in use.

    It starts on the first item at once.
    """

    def read_next() -> list[Item]:
        return list(islice(items, 1))

    def iterate(wait: Callable[[], list[Item]]) -> Iterator[Item]:
        while found := wait():
            wait = start_in_thread(read_next)
            yield found[0]

    return iterate(start_in_thread(read_next))


def weighed_batches(items: Iterable[Item], size: int, bytes_of: Callable[[Item], int]) -> Iterator[list[Item]]:
    """Yield the items in lists of at most `size`, and end a list early once its items take some megabytes."""
    batch: list[Item] = []
    weight = 0
    for item in items:
        batch.append(item)
        weight += bytes_of(item)
        if len(batch) == size or weight >= _MAX_BATCH_BYTES:
            yield batch
            batch = []
            weight = 0
    if batch:
        yield batch
