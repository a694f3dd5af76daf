import json
from pathlib import Path

import pytest

from tests.agents import agent, run_check
from tests.conftest import clear_run_cache, cli, commands_in, run_printed, save_trace
from tests.loopback.workspace import Step, Workspace, llm, tool

WORKS = "timetable", {"pier": 2}, "10:00"
FAILS = "timetable", {"pier": 9}, "Error: no pier 9"
BREAKS = "tickets", {"seats": 2}, {"error": "the till is shut"}


def rounds(count):
    return [("timetable", {"pier": number}, f"at {number} past") for number in range(count)]


def test_a_clean_trace_says_what_was_looked_for(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    assert cli("check", save_trace(agent(WORKS))).out.splitlines() == [
        "Asked    When is the next ferry?",
        "Answer   At ten.",
        "Outcome  answered",
        "",
        "No problems found in 2 model calls and 1 tool call.",
        "Looked for: bad call, cut reply, empty answer, exception, garbled reply,",
        "guardrail, lost result, refusal, stuck loop, tool error, unrun call. Rules",
        "cannot see wrong reasoning or made-up facts.",
    ]


def test_the_worst_comes_first_and_like_problems_share_a_line():
    root = agent(FAILS, ("timetable", {"pier": 8}, "Error: no pier 8"), WORKS, BREAKS)
    trace = Workspace().add("p", root)
    printed = cli("check", save_trace(root)).out
    assert printed.splitlines()[4:] == [
        "✗ tool_error in tickets, not recovered",
        "  the till is shut",
        f"  langsmith-fetch run {trace.id_of('tickets')} --from trace.jsonl",
        "",
        "! tool_error in timetable, 2 times, recovered",
        "  Error: no pier 9",
        f"  langsmith-fetch run {trace.id_of('timetable')} --from trace.jsonl",
        "",
        "3 problems in 5 model calls and 4 tool calls; 1 not recovered.",
    ]
    assert "the till is shut" in run_printed(commands_in(printed)[0]).out


def test_the_command_for_a_tool_that_is_not_traced_prints_just_its_result():
    [command] = commands_in(cli("check", save_trace(agent(FAILS, traced=False))).out)
    assert run_printed(command).out == "Error: no pier 9\n"


def test_many_unlike_problems_are_counted():
    root = agent(*((f"tool_{letter}", {}, "Error: shut") for letter in "abcdefghijkl"))
    assert "… and 2 more, which --json lists." in cli("check", save_trace(root)).out
    assert len(run_check(root)["problems"]) == 12


@pytest.mark.parametrize(
    ("root", "ignored", "code"),
    [
        (agent(WORKS), (), 0),
        (agent(FAILS, WORKS), (), 0),
        (agent(WORKS, answer=None, outputs={"__interrupt__": ["Book it?"]}), (), 0),
        (agent(FAILS), (), 1),
        (agent(WORKS, answer=None, error="GeneratorExit()"), (), 1),
        (agent(FAILS, BREAKS), ("tool_error",), 0),
        (agent(FAILS, BREAKS), ("tool_error:tickets",), 1),
        (agent(FAILS, BREAKS), ("tool_error:tickets", "tool_error:timetable"), 0),
        (agent(FAILS), ("stuck_loop",), 1),
        (agent(answer=""), ("empty_answer",), 1),
    ],
)
def test_the_exit_code(root, ignored, code):
    options = [word for one in ignored for word in ("--ignore", one)]
    assert (
        cli("check", save_trace(root), "--exit-code", *options, code=code).out
        == cli("check", save_trace(root), *options).out
    )


def test_a_check_that_cannot_be_made_exits_with_2(server):
    missing = "00000000-0000-4000-8000-000000000000"
    assert "not found" in cli("check", missing, "--exit-code", code=2).err
    cli("check", missing, code=1)
    assert "tool_error" in cli("check", "demo", "--ignore", " ", code=2).err


def test_what_is_ignored_is_counted():
    file = save_trace(agent(answer="At t", reason="length"))
    printed = cli("check", file, "--ignore", "cut_reply").out
    assert (
        "Outcome  cut\n" in printed
        and "No other problems" in " ".join(printed.split())
        and "Passed over 1 known problem." in printed
    )
    quiet = cli("check", file, "--ignore", "cut_reply", "--json")
    assert quiet.json["problems"] == [] and "Passed over 1" in quiet.err


def test_a_cancellation_is_named_beside_other_problems():
    root = agent(FAILS, answer=None, error="CancelledError()")
    assert "Outcome  cut: the caller cancelled" in cli("check", save_trace(root)).out


@pytest.mark.parametrize(
    "root",
    [
        agent(*rounds(3), FAILS, WORKS, BREAKS),
        agent(FAILS, *rounds(3), traced=False),
        agent(("timetable", "{pier", "Error: no JSON"), *rounds(3), traced=False),
        agent(*[WORKS] * 6, answer=None, error="GraphRecursionError('limit')"),
        agent(WORKS, answer="At t", reason="length"),
    ],
)
def test_a_file_a_link_and_a_share_link_give_the_same_answer(empty_server, root):
    trace = empty_server.workspace.add("p", root)
    expected = run_check(root)
    assert expected["problems"]
    for link in (empty_server.link(trace), empty_server.share_link(trace)):
        clear_run_cache()
        answer = cli("check", link, "--json")
        assert (answer.json, answer.err) == (expected, "")


def test_a_long_trace_takes_few_requests_and_few_prompts(serve):
    server = serve("v2", Workspace())
    history_alone = len(json.dumps([step.inputs for step in agent(*rounds(150)).children]))
    trace = server.workspace.add("p", agent(*rounds(150)))
    assert cli("check", server.link(trace), "--json").json["problems"] == []
    assert len(server.log) <= 5
    assert sum(request.size for request in server.log) < history_alone / 3


def test_600_rounds_take_at_most_10_requests(server, traces):
    assert cli("check", server.link(traces["large"]), "--json").json["problems"] == []
    assert len(server.log) <= 10


def test_a_share_link_reads_the_likeliest_runs_and_says_what_it_left(serve):
    server = serve("v2", Workspace())
    trace = server.workspace.add("p", agent(WORKS, BREAKS, *rounds(60)))
    answer = cli("check", server.share_link(trace), "--json")
    assert [(one["name"], one["evidence"]) for one in answer.json["problems"]] == [("tickets", "the till is shut")]
    assert len(server.log) <= 52
    assert "of the 125 model and tool runs. A share link gives them one at a time" in answer.err


def test_hidden_payloads_are_said_to_be_unchecked():
    hidden = cli("check", save_trace(Step("harbour", children=[llm(), tool("timetable")]))).out
    assert "Not checked: the outputs of 2 of the 2 model and tool runs." in hidden
    assert "Not checked: inputs and outputs." in cli("check", save_trace(Step("harbour", ms=5))).out


def test_a_folder_with_some_payloads_is_checked_as_far_as_they_go(empty_server):
    trace = empty_server.workspace.add("p", agent(FAILS, WORKS))
    cli("tree", empty_server.link(trace), "--output-dir", "kept")
    cli("run", empty_server.link(trace, trace.id_of("timetable")), "--output-dir", "kept")
    answer = cli("check", "kept", "--json")
    assert [one["evidence"] for one in answer.json["problems"]] == ["Error: no pier 9"]
    assert "the outputs of 4 of the 5" in answer.err and "were not saved" in answer.err
    assert "share link" not in answer.err


@pytest.mark.parametrize("payloads", [False, True])
def test_the_guide_of_a_folder_lists_the_problems_only_with_payloads(payloads):
    cli("tree", save_trace(agent(FAILS)), "--output-dir", "kept", *["--payloads"] * payloads)
    guide = next(Path("kept").rglob("NAVIGATION.md")).read_text("utf-8")
    assert ("## Problems" in guide, "no pier 9" in guide, "next ferry" in guide) == (payloads,) * 3


def test_evidence_is_text_and_no_markup_or_escape():
    root = agent(("timetable", {}, "Error: [bold]no[/bold] \x1b]0;pier\x07"))
    printed = cli("check", save_trace(root)).out
    assert "[bold]no[/bold]" in printed and "\x1b" not in printed
