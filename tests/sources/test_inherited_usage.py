"""A tool below a model call inherits its `usage_metadata`, which is counted once."""

from pathlib import Path

import pytest

from langsmith_cli.schemas.usage import Usage, without_copies
from tests.conftest import clear_run_cache, cli, save_trace
from tests.loopback.saved import write_export, write_lines
from tests.loopback.workspace import Step, Workspace, llm, tool


def call(prompt, children):
    usage = {"input_tokens": prompt, "output_tokens": 10, "total_tokens": prompt + 10}
    return llm(prompt, 10, children=children, metadata={"usage_metadata": usage})


@pytest.fixture(params=[(1, True), (3, True), (1, False), (3, False)], ids=str)
def workspace(request):
    """One trace of 820 tokens. A server may or may not have counted the tools' copies."""
    tools, are_counted = request.param
    own = Workspace()
    first = call(290, [tool("edit", children=[Step("lint")]) for _ in range(tools)])
    trace = own.add("default", Step("session", children=[first, call(510, [])]), label="session")
    for run in trace.runs:
        if are_counted and run.step.kind != "llm" and run.ancestors:
            run.own = {"total_tokens": 300, "prompt_tokens": 290, "completion_tokens": 10}
            for above in (run, *map(own.runs.get, run.ancestors)):
                above.total |= {name: above.total.get(name, 0) + amount for name, amount in run.own.items()}
    return own


def assert_counted_once(trace, *source):
    runs = cli("tree", trace.id, "--format", "jsonl", *source).records
    expected = {"session": {820}, "ChatModel": {300, 520}, "edit": {None}, "lint": {None}}
    for records in (runs, cli("runs", "list", "--json", *source).json):
        assert {name: {one["total_tokens"] for one in records if one["name"] == name} for name in expected} == expected
    assert runs[0]["total_cost"] == pytest.approx(880e-6)
    for _ in ("cached", "not cached"):
        shown = cli("run", trace.id_of("edit"), "--json", *source).json
        assert shown["metadata"]["token_usage"]["total_tokens"] is None
        clear_run_cache()


@pytest.mark.parametrize("rolled_up", [True, False])
def test_in_saved_runs(workspace, rolled_up):
    runs = workspace.runs.values()
    for path in (
        write_lines(Path("a.jsonl"), runs, rolled_up=rolled_up),
        write_export(Path("export"), runs, rolled_up=rolled_up),
    ):
        assert_counted_once(workspace.named["session"], "--from", path)
        for options in ([], ["--roots"], ["--run-type", "llm"]):
            [row] = cli("runs", "analyze", "--json", "--metrics", "total_tokens", "--from", path, *options).json
            assert row["total_tokens"] == 820


def test_on_a_server(workspace, any_server):
    assert_counted_once(workspace.named["session"])


def test_a_call_that_reports_only_its_own_usage_loses_none_to_its_copies():
    own = Usage(300, 290, 10, total_cost=0.02)
    assert without_copies(own, Usage(300, 290, 10), own) == own


@pytest.mark.parametrize(("total", "prompt"), [(1010, 1000), (1810, 1800), (None, 1800)])
def test_cached_tokens_are_added_only_to_a_prompt_that_leaves_them_out(total, prompt):
    usage = {"input_tokens": 1000, "output_tokens": 10, "total_tokens": total, "cache_read_input_tokens": 800}
    file = save_trace(Step("model", "llm", 5, outputs={"usage": usage}))
    assert cli("tree", file, "--format", "jsonl").records[0]["prompt_tokens"] == prompt
