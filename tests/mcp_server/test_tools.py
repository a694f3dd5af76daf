"""A real MCP client against the server: in a process of its own end to end, and in this one for each tool."""

import ast
import asyncio
import json
import os
import re
from pathlib import Path

import pytest
from mcp import Client, StdioServerParameters
from mcp.server.mcpserver import MCPServer

from langsmith_cli.mcp_server import progress
from tests.conftest import COMMAND, cli, posix_only, save_trace
from tests.loopback.workspace import tool

TOOLS = [
    *("list_projects", "fetch_runs", "get_trace_tree", "get_run", "search_trace"),
    *("diff_traces", "get_thread_history", "analyze_runs", "sample_runs", "get_conversation", "check_trace"),
    *("triage_runs", "compare_runs", "compare_experiments", "explain_tokens"),
]


def arguments_of(call):
    """A reply's `next` or `rest`."""
    parsed = ast.parse(call).body[0].value
    return parsed.func.id, {one.arg: json.loads(ast.get_source_segment(call, one.value)) for one in parsed.keywords}


@pytest.fixture
def start(monkeypatch):
    """Runs the `mcp` command up to the point of serving, and gives a function that calls a tool."""

    def started(*options):
        servers = []
        monkeypatch.setattr(MCPServer, "run", lambda server, transport: servers.append(server))
        cli("mcp", *options)

        async def call(name, arguments):
            async with Client(servers[0]) as client:
                return await client.call_tool(name, arguments)

        def ask(tool_name, /, fails=False, **arguments):
            result = asyncio.run(call(tool_name, arguments))
            [text] = (part.text for part in result.content)
            assert result.is_error == fails, text
            assert len(text) <= min(arguments.get("max_chars", 25_000), 30_000)
            return text if fails or arguments.get("format") == "text" else json.loads(text)

        ask.server = servers[0]
        return ask

    return started


def test_a_walk_from_a_project_to_the_failing_run_of_2401(server, traces):
    async def walk():
        async with Client(StdioServerParameters(command=COMMAND, args=["mcp"], env=dict(os.environ))) as client:

            async def ask(name, **arguments):
                [part] = (await client.call_tool(name, arguments)).content
                reply = json.loads(part.text)
                assert len(part.text) <= 25_000 and 1 == reply["page"] <= reply["total_pages"]
                return reply

            tools = (await client.list_tools()).tools
            assert [one.name for one in tools] == TOOLS
            assert all(one.annotations.read_only_hint and one.description for one in tools)
            [project] = (await ask("list_projects", name_contains="research"))["items"]
            failed = await ask("fetch_runs", project=project["name"], roots=True, status="error")
            tree = await ask("get_trace_tree", target=failed["items"][0]["id"])
            assert tree["total_runs"] == 2401
            return await ask("get_run", target=tree["insights"]["causes"][0]["id"])

    run = asyncio.run(walk())
    assert (run["id"], run["inputs"]) == (traces["large_failed"].id_of("web_search", 599), {"query": "query 599"})
    assert list(Path().iterdir()) == []


def test_the_tools_give_the_commands_answers(server, traces, start):
    ask, failed, healthy = start(), traces["failed"].id, traces["healthy"].id
    support = "--project", "prd/support", "--roots"
    assert (
        ask("search_trace", pattern="tea", target=failed, ignore_case=True)["items"]
        == cli("grep", "-i", "tea", failed, "--json").json
    )
    assert ask("diff_traces", a=healthy, b=failed).items() >= cli("diff", healthy, failed, "--json").json.items()
    assert (
        ask("get_trace_tree", target=failed, errors=True)["tree"]
        == cli("tree", failed, "--errors", "--json").json["tree"]
    )
    history = ask("get_thread_history", thread_id="thread-1", project="prd/support")
    assert history["messages"] == cli("thread", "thread-1", "--project", "prd/support", "--json").json["messages"]
    analysis = ask("analyze_runs", project=["prd/support"], roots=True, group_by="tag:length_category")
    assert analysis["items"] == cli("runs", "analyze", *support, "--group-by", "tag:length_category", "--json").json
    assert "Left out" in analysis["notices"][0]
    sample = ask("sample_runs", project="prd/support", roots=True, stratify_by="status", fields=["name"])
    assert (
        sample["items"]
        == cli(
            "runs", "sample", *support, "--stratify-by", "status", "--fields", "name", "--seed", sample["seed"]
        ).records
    )


@pytest.mark.parametrize("chars", [1000, 4000, 99_999])
def test_next_leads_through_every_item(server, start, chars):
    ask, count = start(), 200 if chars > 4000 else 15
    replies = [ask("fetch_runs", project="prd/support", limit=count, since="9d", max_chars=chars)]
    while replies[-1]["next"]:
        name, arguments = arguments_of(replies[-1]["next"])
        replies.append(ask(name, **arguments))
    ids = [run["id"] for reply in replies for run in reply["items"]]
    assert len(set(ids)) == len(ids) == count
    assert len(replies) == replies[0]["total_pages"] > 1


def test_rest_leads_to_a_large_value(server, traces, start):
    ask = start("--max-chars", 5000)
    name, arguments = arguments_of(ask("get_run", target=traces["odd"].runs[1].id)["rest"])
    reply = ask(name, **arguments)
    assert (set(reply["text"]), reply["total_pages"] > 600) == ({"x"}, True)


def test_a_failure_is_a_tool_error_with_the_commands_hint(server, start):
    message = cli("runs", "list", "--project", "support", code=1).err.removeprefix("Error: ").strip()
    in_its_terms = message.replace("`langsmith-fetch projects list`", "list_projects()")
    assert in_its_terms in start()("fetch_runs", project="support", fails=True)


def test_arguments_are_read_as_the_commands_read_them(server, traces, start):
    ask, failed, support = start(), traces["failed"], {"project": "stg/support", "roots": True}
    assert (
        ask("fetch_runs", project="prd/research", roots=True, status="ERROR", last="30d")["items"][0]["status"]
        == "error"
    )
    assert len(ask("fetch_runs", trace_id=server.link(failed, failed.id_of("pay")))["items"]) == 8
    [row] = ask("analyze_runs", **support, group_by="name,name", metrics="count, total_cost")["items"]
    assert (list(row), row["group"]) == (["group", "count", "total_cost"], "name:support_agent")
    drawn = ask("sample_runs", **support, stratify_by="metadata:attempt", values=[1, 2], fields="name")["items"]
    assert {one["stratum"] for one in drawn} == {"attempt:1", "attempt:2"}
    assert ask("get_conversation", target="demo")["messages"] == cli("trace", "demo", "--json").json


@pytest.mark.parametrize(
    ("name", "arguments", "said"),
    [
        ("fetch_runs", {"status": "broken"}, "'broken' is not a status"),
        ("fetch_runs", {"limit": "many"}, "`limit` cannot be that. It should be a valid integer."),
        ("fetch_runs", {"limit": -1}, "`limit` must be at least 0"),
        ("fetch_runs", {"since": "1d", "last": "2d"}, "`last` and `since` exclude each other"),
        ("get_run", {}, "get_run needs `target`"),
        ("get_run", {"target": "nothing", "source": "demo"}, 'fetch_runs(roots=true, source="demo"'),
        ("get_run", {"target": "00000000-0000-4000-8000-000000000000"}, "give `project`"),
        ("get_thread_history", {"thread_id": "t"}, "Give `project`"),
        ("search_trace", {"pattern": "(", "target": "demo"}, "Add `fixed_strings`"),
    ],
)
def test_a_usage_error_speaks_of_arguments_and_not_of_options(server, start, name, arguments, said):
    text = start()(name, fails=True, **arguments)
    assert said in text and "--" not in text and "pydantic" not in text


def test_a_guessed_argument_is_refused_by_name(server, start):
    ask = start()
    assert "no argument is_root. It takes " in ask("fetch_runs", project="prd/support", is_root=True, fails=True)
    assert (
        len(ask("fetch_runs", project="stg/support", roots=True, metadata={"attempt": 1, "beta": True})["items"]) == 4
    )


def test_files_are_read_only_under_the_folders_named(start):
    Path("open").mkdir()
    inside, outside = save_trace(tool("inside"), "open/a.jsonl"), save_trace(tool("outside"), "b.jsonl")
    assert "--allow-dir" in start()("get_run", target=inside, fails=True)
    ask = start("--allow-dir", "open", "--redact-pattern", "side")
    assert ask("get_run", target=inside)["name"] == "in[SECRET_DETECTED]"
    assert ask("get_trace_tree", target="demo")["total_runs"] == 18
    for path in (outside, "open/../b.jsonl", "*.jsonl", "open/*/../../b.jsonl", "-", "s3://bucket/export"):
        assert "folders that this server may read" in ask("fetch_runs", source=path, fails=True)


@posix_only
def test_a_link_does_not_lead_out_of_them(start):
    Path("open").mkdir()
    os.symlink(Path(save_trace(tool("outside"))).absolute(), "open/link.jsonl")
    assert "--allow-dir" in start("--allow-dir", "open")("fetch_runs", source="open", fails=True)


def test_the_tools_for_a_project_answer_as_the_commands_do(start):
    ask = start()
    triage = ask("triage_runs", source="demo", since="2026-12-14", baseline="7d")
    printed = cli("runs", "triage", "--from", "demo", "--since", "2026-12-14", "--baseline", "7d", "--json").json
    assert triage["groups"] == printed["groups"] != []
    printed = cli("runs", "compare", "--from", "demo", "--split", "status=error", "--json").json
    assert ask("compare_runs", source="demo", split="status=error")["differences"] == printed["differences"] != []
    assert ask("check_trace", target="demo")["problems"] == cli("check", "demo", "--json").json["problems"]


def test_the_server_goes_on_after_a_pattern_that_never_ends(start):
    ask, file = start("--allow-dir", "."), save_trace(tool("echo", inputs={"text": "a" * 60 + "!"}))
    assert "takes too long" in ask("search_trace", pattern="(a|aa)+$", target=file, fails=True)
    assert ask("search_trace", pattern="a!", target=file)["items"]


def test_the_users_own_words_are_never_taken_for_options(start):
    inputs = {"--dry-run": True, "--profile": "prod", "langsmith-fetch tree x": 1}
    ask, file = start("--allow-dir", "."), save_trace(tool("deploy", inputs=inputs))
    said = ask("get_run", target=file, extract="inputs.nothing", fails=True)
    assert all(key in said for key in inputs)
    assert "`ignore` '--since' matched nothing." in ask("check_trace", target=file, ignore="--since")["notices"]


def test_several_traces_are_listed_as_calls_of_the_same_tool(start):
    ask = start("--allow-dir", ".")
    Path("two.jsonl").write_text('{"id": "one", "name": "first"}\n{"id": "two", "name": "second"}')
    said = ask("search_trace", pattern=".", target="two.jsonl", fails=True)
    calls = [arguments_of(line.strip()) for line in said.splitlines() if line.startswith("    ")]
    assert [name for name, _ in calls] == ["search_trace"] * 2
    assert all("items" in ask(name, **arguments) for name, arguments in calls)


def test_the_tree_as_text_is_the_one_that_a_person_sees(server, traces, start):
    ask, failed = start("--api", "v2"), traces["failed"].id
    text = ask("get_trace_tree", target=failed, format="text")
    printed = cli("tree", failed).out
    assert [line.split()[:3] for line in text.split("\n\n")[0].splitlines()] == [
        line.split()[:3] for line in printed.split("\n\n")[0].splitlines()
    ]
    assert len(text) * 3 < len(json.dumps(ask("get_trace_tree", target=failed)))
    assert "langsmith-fetch" not in text and "--" not in text
    calls = re.findall(r"(?:get_run|check_trace)\(.*\)", text)
    assert len(calls) > 1 and all(ask(name, **arguments) for name, arguments in map(arguments_of, calls))
    assert traces["failed"].id_of("pay") in ask("get_trace_tree", target=failed, format="text", show_ids=True)
    large = ask("get_trace_tree", target=traces["large_failed"].id, format="text", expand=True, max_chars=2000)
    assert 'Next: get_trace_tree(expand=true, format="text", max_chars=2000, page=2' in large


def test_errors_keeps_a_failure_that_was_only_returned(start):
    arguments = {"target": "refund_request", "source": "demo", "errors": True}
    printed = cli("tree", "refund_request", "--from", "demo", "--errors", "--json").json
    assert start()("get_trace_tree", **arguments)["tree"] == printed["tree"]
    assert printed["tree"]["children"]


def test_experiments_and_chosen_traces_are_as_the_commands_give_them(start):
    ask = start()
    printed = cli("experiments", "compare", "demo-before", "demo-after", "--json").json
    assert ask("compare_experiments", a="demo-before", b="demo-after").items() >= printed.items()
    printed = cli("runs", "list", "--from", "demo", "--problem", "cents", "--json").json
    listed = ask("fetch_runs", source="demo", problem="cents")["items"]
    assert [run["id"] for run in listed] == [run["id"] for run in printed] != []


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("check_trace", {"target": "demo"}),
        ("triage_runs", {"source": "demo", "since": "2026-12-14", "baseline": "7d"}),
        ("diff_traces", {"a": "refund_request", "b": "01a29933-38a8-73ce", "source": "demo"}),
        ("compare_experiments", {"a": "demo-before", "b": "demo-after"}),
    ],
)
def test_every_verdict_keeps_to_the_smallest_budget(start, name, arguments):
    ask = start()
    pages = ask(name, **arguments, max_chars=1000)["total_pages"]
    assert ask(name, **arguments, max_chars=1000, page=pages)["next"] is None


def test_later_pages_read_nothing_and_the_first_is_always_fresh(server, start):
    ask, arguments = start(), {"project": "prd/support", "last": "9d", "max_chars": 1500}
    first = ask("fetch_runs", **arguments)
    requests = len(server.log)
    name, pinned = arguments_of(first["next"])
    assert ask(name, **pinned) == ask("fetch_runs", **arguments, page=2)
    assert len(server.log) == requests
    ask("fetch_runs", **arguments)
    assert len(server.log) > requests


def test_a_later_page_needs_no_first(server, start):
    arguments = {"project": "prd/support", "limit": 15, "max_chars": 1500}
    ask = start()
    ask("fetch_runs", **arguments)
    assert start()("fetch_runs", **arguments, page=2)["items"] == ask("fetch_runs", **arguments, page=2)["items"]


def test_a_slow_call_sends_progress(server, start, monkeypatch):
    monkeypatch.setattr(progress, "_SECONDS_BETWEEN_REPORTS", 0.001)
    reports = []

    async def record(number, total, message):
        reports.append((number, message))

    async def call():
        async with Client(start().server) as client:
            await client.call_tool("triage_runs", {"project": "prd/support"}, progress_callback=record)

    asyncio.run(call())
    numbers = [number for number, _ in reports]
    assert numbers == sorted(set(numbers)) and len(numbers) > 1
    assert any("trace" in message for _, message in reports)


def test_threads_good_runs_and_tokens(start):
    ask = start()
    turns = cli("check", "--thread", "ticket-007", "--from", "demo", "--json").records
    assert [turn["trace_id"] for turn in ask("check_trace", thread="ticket-007", source="demo")["items"]] == [
        turn["trace_id"] for turn in turns
    ]
    compared = ask("check_trace", target="demo-after", like="demo-before", action="issue_refund")
    assert "wrong_action" in json.dumps(compared)
    assert ask("explain_tokens", target="demo")["sources"] == cli("tokens", "demo", "--json").json["sources"]
    assert ask("explain_tokens", source="demo", limit=5)["traces_read"] == 5
