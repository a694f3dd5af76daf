"""The pytest plugin, which adds the fixture `trace_recorder`. It loads nothing else until a test asks for that."""

from collections.abc import Callable, Generator, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from langsmith_cli.trace_recorder import TraceRecorder

_describers: dict[str, Callable[[], str]] = {}
"""For each running test that records, by its id, the function that gives its trees."""


@pytest.fixture
def trace_recorder(request: pytest.FixtureRequest) -> Iterator["TraceRecorder"]:
    """Record what this test traces, and send it to no server. `check()` gives the verdicts, and `save(path)` a file."""
    from langsmith_cli.trace_recorder import describe_traces, recording_test

    test: Any = request
    test_id = test.node.nodeid
    with recording_test(request.path.parent) as (recorder, spool):
        _describers[test_id] = partial(describe_traces, spool)
        yield recorder
        del _describers[test_id]


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, Any]:
    """Add the trees of a failed test's traces to its report."""
    report = (yield).get_result()
    if report.when == "call" and report.failed and item.nodeid in _describers:
        report.sections.append(("Recorded traces", _describers[item.nodeid]()))
