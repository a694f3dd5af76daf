"""Run slow work on background threads, so that the UI keeps responding.

Textual waits for its own thread workers on exit, so a slow request would hold up `q`. These threads are daemons.
"""

import asyncio
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import ClassVar, TypeVar
from weakref import WeakSet

from textual.widget import Widget

Result = TypeVar("Result")


class BackgroundJob:
    """One kind of background work, which belongs to a widget.

    Starting it again, or closing its owner, discards the results of the earlier work.
    """

    _busy: ClassVar["WeakSet[BackgroundJob]"] = WeakSet()

    def __init__(self, owner: Widget, on_error: Callable[[Exception], None]) -> None:
        self._owner = owner
        self._on_error = on_error
        self._cancelled = threading.Event()

    @classmethod
    def are_all_done(cls) -> bool:
        """Return whether no open widget is waiting for a job. Tests and screenshots wait for this."""
        return not any(job._owner.is_running for job in cls._busy)

    @property
    def is_busy(self) -> bool:
        """Whether work has been started, and has neither finished nor been cancelled."""
        return self in self._busy

    def cancel(self) -> None:
        """Discard any further results. A request in progress is not interrupted."""
        self._cancelled.set()
        self._busy.discard(self)

    def start(self, work: Callable[[], Result], on_result: Callable[[Result], None]) -> None:
        """Run `work` on a thread, and pass its result to `on_result` on the UI thread."""
        self.stream(lambda: [work()], on_result)

    def stream(
        self, work: Callable[[], Iterable[Result]], on_result: Callable[[Result], None], delay: float = 0
    ) -> None:
        """Run `work` on a thread, and pass each result that it yields to `on_result` on the UI thread.

        Work that is cancelled within `delay` seconds never begins.
        """
        self.cancel()
        self._busy.add(self)
        # The thread keeps its own event, since the next start replaces `self._cancelled`.
        cancelled = threading.Event()
        self._cancelled = cancelled
        loop = asyncio.get_running_loop()

        def is_wanted() -> bool:
            return not cancelled.is_set() and self._owner.is_running

        def call_on_ui_thread(step: Callable[..., None], *arguments: object) -> None:
            def call_if_wanted() -> None:
                if is_wanted():
                    step(*arguments)

            with suppress(RuntimeError):  # The screen has been closed.
                loop.call_soon_threadsafe(self._owner.call_later, call_if_wanted)

        def run() -> None:
            try:
                results = () if cancelled.wait(delay) else work()
                for result in results:
                    if not is_wanted():
                        return
                    call_on_ui_thread(on_result, result)
            except Exception as error:
                call_on_ui_thread(self._on_error, error)
            call_on_ui_thread(self.cancel)

        threading.Thread(target=run, daemon=True).start()
