"""Tell an MCP client that a slow tool call is still at work, since clients give up on a silent one."""

import asyncio
from collections.abc import Callable
from itertools import count
from typing import Any

from mcp.server.mcpserver import Context

from langsmith_cli.errors import LangSmithFetchError
from langsmith_cli.reporting import Reporter

_SECONDS_BETWEEN_REPORTS = 0.5


class CallReporter(Reporter):
    """The reporter of one tool call, which collects its notices and remembers what it is doing."""

    def __init__(self) -> None:
        self.notices: list[str] = []
        self.activity = "Reading"
        self.is_cancelled = False

    def notice(self, text: str) -> None:
        self.notices.append(text)

    def progress(self, activity: str, done: int, total: int | None = None) -> None:
        if self.is_cancelled:  # A thread cannot be stopped from outside.
            raise LangSmithFetchError("The call was cancelled.")
        of_total = f" of {total:,}" if total else ""
        self.activity = f"{activity}: {done:,}{of_total}"


async def run_with_progress(work: Callable[[CallReporter], str], context: Context[Any, Any]) -> str:
    """Run `work` in a thread, and send progress notifications until it ends.

    Their number only counts them, since it must rise, and a call has several activities of unknown length.
    """
    reporter = CallReporter()
    step = count(1)
    task = asyncio.ensure_future(asyncio.to_thread(work, reporter))
    try:
        while not task.done():
            await context.report_progress(next(step), message=reporter.activity)
            await asyncio.wait([task], timeout=_SECONDS_BETWEEN_REPORTS)
        return task.result()
    finally:
        reporter.is_cancelled = True
        task.cancel()
