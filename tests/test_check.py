"""`langsmith_cli.check`, for programs and tests."""

import copy
import json
from pathlib import Path

import pytest
from langsmith import RunTree
from langsmith.schemas import Run

from langsmith_cli.check import check_runs, check_traces
from langsmith_cli.errors import LangSmithFetchError
from tests.agents import agent, save_traces
from tests.conftest import cli, save_trace
from tests.loopback.server import KEY

BROKEN = agent(("timetable", {"day": 1}, "10:00"), ("book", {"seats": 2}, "Error: the ferry is full"))


def records(root):
    return list(map(json.loads, Path(save_trace(root)).read_text().splitlines()))


def test_a_checked_trace_has_what_the_command_prints():
    file = save_trace(BROKEN)
    [trace] = check_traces(Path(file))
    printed = cli("check", file, "--json").json
    assert {key: getattr(trace, key) for key in printed} | {"problems": [vars(trace.problems[0])]} == printed
    assert trace.total_tokens == 360
    calls = [(call.name, call.arguments, call.ok) for call in trace.tool_calls]
    assert calls == [("timetable", {"day": 1}, True), ("book", {"seats": 2}, False)]
    with pytest.raises(AssertionError, match="tool_error in book, not recovered"):
        trace.assert_ok()
    check_traces(file, ignore="tool_error:book")[0].assert_ok()


@pytest.mark.parametrize("convert", [dict, lambda record: Run(**record)], ids=["dict", "Run"])
@pytest.mark.parametrize("is_nested", [False, True])
def test_runs_in_any_form_are_left_unchanged(convert, is_nested):
    root, *children = records(BROKEN)
    children = list(map(convert, children))
    runs = [convert(root | {"child_runs": children})] if is_nested else [convert(root), *children]
    before = copy.deepcopy(runs)
    [trace] = check_runs(runs)
    assert (trace.exit_code, len(trace.tool_calls), runs) == (1, 2, before)


def test_a_run_tree():
    root = RunTree(name="harbour", inputs={"question": "A seat?"})
    root.create_child("book", "tool", inputs={"seats": 1}).end(outputs={"output": "Error: the ferry is full"})
    root.end(outputs={"answer": "Done."})
    [trace] = check_runs([root])
    assert [problem.evidence for problem in trace.problems] == ["Error: the ferry is full"]


def test_a_loop_over_nothing_cannot_pass():
    Path("none").mkdir()
    with pytest.raises(LangSmithFetchError):
        check_runs([])
    with pytest.raises(LangSmithFetchError):
        check_traces("none")


def test_a_trace_on_a_server(server, traces, monkeypatch):
    monkeypatch.delenv("LANGSMITH_API_KEY")
    monkeypatch.delenv("LANGSMITH_ENDPOINT")
    [trace] = check_traces(traces["failed"].id, base_url=server.url, api_key=KEY)
    assert trace.outcome == "failed"


def test_a_policy_applies_only_if_it_is_named():
    Path("langsmith-fetch.toml").write_text("tools.book.max_calls = 0")
    runs = records(agent(("book", {}, "booked")))
    assert check_runs(runs)[0].exit_code == 0
    assert check_runs(runs, policy="langsmith-fetch.toml")[0].problems[0].kind == "policy"


def test_like_a_good_run():
    good = save_traces([agent(("book", {"seats": 1}, "booked"))], "good.jsonl")
    [trace] = check_runs(records(agent(("book", {"seats": 2}, "booked"))), like=good, actions=["book"])
    assert (trace.problems[0].kind, trace.actions[0].arguments) == ("wrong_action", {"seats": 2})
