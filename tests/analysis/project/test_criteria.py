"""`--problem`, `--feedback` and `runs export`, on every kind of source."""

import gzip
import json
import time
from datetime import timedelta
from pathlib import Path

import pytest

from tests.agents import agent
from tests.analysis.project.shop import shop
from tests.conftest import cli, commands_in, posix_only, run_printed, save_trace, start_interruptible
from tests.loopback.server import Fault
from tests.loopback.workspace import Step, Workspace, tool

SHOP = shop()


def test_problems_and_feedback_choose_traces(source_of):
    listing = "runs", "list", *source_of(SHOP), "--json"
    by_problem = cli(*listing, "--problem", "http 503", "-n", 0).json
    assert len(by_problem) == 16 and {run["name"] for run in by_problem} == {"shop"}
    by_feedback = cli(*listing, "--feedback", "reward<1", "--name", "refund", "-n", 0).json
    assert by_problem == [run | {"outcome": "answered"} for run in by_feedback]
    both = cli(*listing, "--problem", "tool_error:track", "--feedback", "reward=0", "--sort", "tokens", "-n", 2).json
    assert [run["total_tokens"] for run in both] == [480, 480]


def test_choosing_nothing_says_why():
    listing = "runs", "list", "--from", "demo"
    assert "They have helpful." in cli(*listing, "--feedback", "helpfull<1").err
    assert "Did you mean stuck_loop?" in cli(*listing, "--problem", "stuck_lop").err
    assert "quotes" in cli(*listing, "--feedback", "helpful", code=2).err


def test_an_export_gives_the_same_answers_as_its_source(source_of):
    source = *source_of(SHOP), "--last", "2d"
    assert "Exported 80 traces" in cli("runs", "export", *source, "--output", "day.jsonl.gz").err
    for question in (["triage"], ["compare", "--split", "feedback:reward<1"], ["analyze", "--metrics", "total_cost"]):
        asked = "runs", *question, "--json"
        assert cli(*asked, "--from", "day.jsonl.gz").json == cli(*asked, *source).json
    assert json.loads(gzip.decompress(Path("day.jsonl.gz").read_bytes()).splitlines()[0])["name"] == "shop"


def test_an_export_holds_the_chosen_traces_with_their_comments(empty_server):
    for score in (0, 0, 1):
        root = agent(
            ("login", {"password": "tide-table-7"}, "ok"), feedback={"right": score}, comments={"right": "Hm."}
        )
        empty_server.workspace.add("p", root)
    options = "--project", "p", "--feedback", "right<1", "-n", 1, "--redact", "--output", "bad.jsonl"
    assert "--limit 0 exports them all" in cli("runs", "export", *options).err
    assert cli("check", "bad.jsonl", "--json").json["feedback"][0]["comment"] == "Hm."
    assert "tide-table-7" not in Path("bad.jsonl").read_text()


def test_an_export_does_not_make_the_unknown_known():
    cli("trace", save_trace(agent()), "--json", "--file", "said.json")
    cli("runs", "export", "--from", "said.json", "--output", "again.jsonl")
    assert cli("check", "again.jsonl", "--json").json["outcome"] == "unknown"


@pytest.mark.parametrize(
    ("options", "is_about_tools"),
    [(["--run-type", "tool"], True), (["--group-by", "name"], True), (["--roots", "--group-by", "name"], False)],
)
def test_analyze_points_to_triage_when_asked_about_tools(options, is_about_tools):
    notices = cli("runs", "analyze", "--from", "demo", *options).err
    assert ("raised errors only" in notices) == is_about_tools
    assert all("issue_refund" in run_printed(line).out for line in commands_in(notices))


def test_a_long_trace_is_exported_whole(source_of):
    day = 86_400_000
    root = Step("order", children=[tool("reserve"), tool("pay", at=2 * day), tool("ship", at=4 * day)])
    workspace = Workspace()
    workspace.add("p", root, age=timedelta(days=5))
    exported = cli("runs", "export", *source_of(workspace), "--name", "pay").records
    assert sorted(run["name"] for run in exported) == ["order", "pay", "reserve", "ship"]


def test_an_export_goes_on_without_feedback_that_is_forbidden(empty_server):
    empty_server.workspace.add("p", agent(feedback={"right": 1}))
    empty_server.faults.append(Fault("feedback", times=99, status=403))
    exported = cli("runs", "export", "--project", "p")
    assert len(exported.records) == 2 and "could not be read" in exported.err


@posix_only
def test_an_export_that_is_terminated_leaves_no_file(empty_server):
    empty_server.workspace.add("p", agent(feedback={"right": 1}))
    empty_server.faults.append(Fault("feedback", stall=5))
    process = start_interruptible("runs", "export", "--project", "p", "--output", "runs.jsonl")
    while not list(Path().iterdir()) and process.poll() is None:
        time.sleep(0.02)
    process.terminate()
    process.communicate()
    assert (process.returncode in (143, -15), list(Path().iterdir())) == (True, [])
