"""The fixture `trace_recorder`, in suites that run in a process of their own."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.conftest import ROOT, cli

SUITE = """
import asyncio
import threading

import pytest
from langsmith import traceable

@traceable(run_type="tool")
def book(seat):
    return "Error: the ferry is full" if seat < 0 else "booked"

@traceable
def desk(seat):
    book(seat)
    return "Done."

@traceable
async def async_desk(seat):
    await asyncio.sleep(0)
    return desk(seat)

@pytest.mark.parametrize("seat", range(4))
def test_own_runs_only(trace_recorder, seat):
    desk(seat)
    thread = threading.Thread(target=desk, args=(seat,))
    thread.start()
    thread.join()
    asyncio.run(async_desk(seat))
    assert [trace.tool_calls[0].arguments for trace in trace_recorder.check()] == [{"seat": seat}] * 3
    trace_recorder.save(f"seat-{seat}.jsonl")

def test_nothing_traced(trace_recorder):
    with pytest.raises(Exception, match="Nothing was traced"):
        trace_recorder.check()

def test_fails(trace_recorder):
    desk(-1)
    trace_recorder.check()[0].assert_ok()
"""


def run_pytest(*arguments):
    command = [sys.executable, "-m", "pytest", "-q", *arguments]
    return subprocess.run(command, capture_output=True, text=True, encoding="utf-8", errors="replace").stdout


@pytest.mark.parametrize("options", [(), ("-n", "2")], ids=["one process", "xdist"])
def test_each_test_gets_its_own_runs_and_a_failure_shows_the_tree(options, server, monkeypatch):
    monkeypatch.setenv("LANGSMITH_TRACING", "true")
    Path("test_desk.py").write_text(SUITE)
    report = run_pytest(*options)
    assert "1 failed, 5 passed" in report, report
    assert "tool_error in book, not recovered" in report and "desk" in report.partition("Recorded traces")[2]
    assert len(cli("check", "seat-2.jsonl", "--json", "--exit-code").records) == 3
    assert server.log == []


def test_the_example_passes_and_its_policy_is_found():
    shutil.copytree(ROOT / "examples" / "refund_agent", "suite")
    assert "2 passed" in run_pytest("suite")
    Path("suite/langsmith-fetch.toml").write_text('actions = ["issue_refund"]\nmax_tokens = 10')
    assert "2 failed" in run_pytest("suite")


def test_loading_the_plugin_imports_neither_the_sdk_nor_rich():
    script = "import sys, langsmith_cli.pytest_plugin; print({'langsmith', 'rich'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
