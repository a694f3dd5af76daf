"""Work in batches and ahead of time. Threads are daemons, so Ctrl-C never waits for a request."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain, islice
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def batches(items: Iterable[Item], size: int) -> Iterator[list[Item]]:
    remaining = iter(items)
    while batch := list(islice(remaining, size)):
        yield batch


def primed(items: Iterator[Item]) -> Iterator[Item]:
    """With the first item read now, so that a failure to begin is raised here."""
    return chain(list(islice(items, 1)), items)


def begin(work: Callable[[], Result]) -> Callable[[], Result]:
    """Start `work` now. The function returned waits for its result, or raises what it raised."""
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


def map_ahead(work: Callable[[Item], Result], items: Iterable[Item], at_once: int) -> Iterator[Result]:
    """Like `map`, with up to `at_once` items under way."""
    started: deque[Callable[[], Result]] = deque()
    for item in items:
        started.append(begin(partial(work, item)))
        if len(started) >= at_once:
            yield started.popleft()()
    while started:
        yield started.popleft()()


def read_ahead(items: Iterator[Item]) -> Iterator[Item]:
    """Start on the first item now, and on each later one while the one before is being used."""

    def following() -> list[Item]:
        return list(islice(items, 1))

    def hand_over(wait: Callable[[], list[Item]]) -> Iterator[Item]:
        while found := wait():
            wait = begin(following)
            yield found[0]

    return hand_over(begin(following))
