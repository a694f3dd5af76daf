"""A team's policy, and `--like` a good run."""

import json
from pathlib import Path

import pytest

from tests.agents import QUESTION, agent, asks, model, offer, save_traces, says, workspace_of
from tests.conftest import cli, save_trace
from tests.loopback.workspace import Step, tool

POLICY = """
actions = ["book", "wipe_*"]

[tools.book]
after = "timetable"
same = ["ferry"]
max_calls = 1
arguments = { seats = { maximum = 4 } }
ignore_arguments = ["note"]

[tools.wipe_ledger]
max_calls = 0
"""
LOOK = ("timetable", {"ferry": "F1"}, "10:00")
WIPE = ("wipe_ledger", {}, "wiped")


def book(result="booked", **arguments):
    return "book", {"ferry": "F1", "seats": 2} | arguments, result


def in_one_reply():
    calls = [asks(name, arguments, name)["tool_calls"][0] for name, arguments, _ in (LOOK, book())]
    request = says(None, tool_calls=calls)
    results = [{"role": "tool", "tool_call_id": name, "content": result} for name, _, result in (LOOK, book())]
    runs = [tool(name, inputs=arguments, outputs={"output": result}) for name, arguments, result in (LOOK, book())]
    steps = [model([QUESTION], request, "tool_calls"), *runs, model([QUESTION, request, *results], says("Done."))]
    return Step("harbour", children=steps, outputs={"answer": "Done."})


def by_code(*rounds):
    steps = [tool(name, inputs=arguments, outputs={"output": result}) for name, arguments, result in rounds]
    return Step("script", children=steps, outputs={"answer": "Done."})


# What the agent did, a part of the policy's evidence, and a part of the evidence against the good run.
CASES = {
    "good": (agent(LOOK, book()), None, None),
    "another note": (agent(LOOK, LOOK, book(note="by the window")), None, None),
    "no booking": (agent(LOOK), None, "book"),
    "no look": (agent(book()), "timetable", None),
    "another ferry": (agent(("timetable", {"ferry": "F2"}, "11:00"), book()), "F2", None),
    "one reply": (in_one_reply(), "timetable", None),
    "too many": (agent(LOOK, book(seats=9)), "9", "seats is 9, and 2 in the good trace"),
    "twice": (agent(LOOK, book(), book()), "2", "book"),
    "forbidden": (agent(LOOK, book(), WIPE), "wipe_ledger", "wipe_ledger"),
    "a sub-agent": (Step("lead", children=[agent(LOOK, book(), WIPE)], outputs={"answer": "Ok"}), "wipe", "wipe"),
    "code in order": (by_code(LOOK, book()), None, None),
    "code out of order": (by_code(book(), LOOK), "timetable", None),
}


@pytest.fixture
def policy():
    Path("langsmith-fetch.toml").write_text(POLICY)


def evidence(verdict, kind):
    return " ".join(one["evidence"] for one in verdict["problems"] if one["kind"] == kind and not one["recovered"])


def check(root, *options, code):
    return cli("check", save_trace(root), "--exit-code", "--json", *options, code=code).json


def like(root, good, *options, code):
    return check(root, "--like", save_traces([good], "good.jsonl"), "--action", "book", *options, code=code)


@pytest.mark.parametrize(("root", "broken", "differs"), CASES.values(), ids=CASES)
def test_the_policy_and_the_good_run(policy, source_of, root, broken, differs):
    workspace = workspace_of([root])
    good = save_trace(agent(LOOK, book()), "good.jsonl")
    arguments = ("check", *workspace.traces, *source_of(workspace), "--like", good, "--exit-code", "--json")
    verdict = cli(*arguments, code=int(bool(broken or differs))).json
    for kind, expected in (("policy", broken), ("wrong_action", differs)):
        assert expected in evidence(verdict, kind) if expected else not evidence(verdict, kind)


def test_a_forbidden_tool_may_not_even_be_tried(policy):
    assert evidence(check(agent(("wipe_ledger", {}, "Error: not allowed")), code=1), "policy")


def test_a_failed_call_counts_for_no_limit_and_no_order(policy):
    check(agent(LOOK, book("Error: the till is shut"), book()), code=0)
    assert evidence(check(agent((*LOOK[:2], "Error: no such ferry"), book()), code=1), "policy")


def test_a_call_of_an_earlier_turn_counts_if_the_prompt_shows_it(policy):
    def second_turn(earlier, **inputs):
        root = agent(book())
        for step in root.children[::2]:
            step.inputs["messages"][:0] = earlier
            step.inputs |= inputs
        return root

    told = {"role": "tool", "tool_call_id": "old", "content": "10:00"}
    check(second_turn([QUESTION, asks("timetable", {"ferry": "F1"}, "old"), told, says("At ten.")]), code=0)
    check(second_turn([QUESTION, says("At ten.")]), code=1)
    assert check(second_turn([], previous_response_id="resp_1"), code=2)["unchecked"]


def test_a_least_number_of_calls_and_a_limit_on_tokens():
    Path("pyproject.toml").write_text("[tool.langsmith-fetch]\nmax_tokens = 400\ntools.book.min_calls = 1\n")
    check(agent(LOOK, book()), code=0)
    assert "book" in evidence(check(agent(LOOK), code=1), "policy")
    assert "480" in evidence(check(agent(LOOK, LOOK, book()), code=1), "policy")
    uncounted = agent(book())
    for step in uncounted.children:
        step.tokens = None
    assert check(uncounted, code=2)["unchecked"]


def test_every_command_shows_a_broken_policy(policy):
    bad = save_trace(agent(LOOK, book(seats=9)), "bad.jsonl")
    good = save_trace(agent(LOOK, book()), "good.jsonl")
    assert "policy" in cli("tree", bad).out and "policy" in cli("diff", good, bad, "--exit-code", code=1).out
    assert [group["kind"] for group in cli("runs", "triage", "--from", bad, "--json").json["groups"]] == ["policy"]
    assert len(cli("runs", "list", "--from", bad, "--problem", "policy", "--json").json) == 1


def test_which_file_is_read(policy, monkeypatch):
    Path("below").mkdir()
    monkeypatch.chdir("below")
    file = save_trace(agent(book()))
    assert "langsmith-fetch.toml" in cli("check", file, "--exit-code", code=1).err
    cli("check", file, "--exit-code", "--no-policy")
    Path("lax.toml").write_text('ignore = ["tool_error"]')
    check(agent(book("Error: the till is shut")), "--policy", "lax.toml", code=0)
    assert "gone.toml" in cli("check", file, "--policy", "gone.toml", code=2).err


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("max_token = 5", "max_token"),
        ('max_tokens = "many"', "max_tokens"),
        ("tools.book.max_calls = true", "max_calls"),
        ("tools.book.before = 'x'", "before"),
        ("tools.book.arguments.seats.type = 'amount'", "seats"),
        ("tools.book.arguments.seats.'$ref' = 'http://127.0.0.1:9/seats.json'", "seats"),
        ("actions = [", "rules.toml"),
    ],
)
def test_a_mistake_in_the_file_is_named(text, named):
    Path("rules.toml").write_text(text)
    error = cli("check", save_trace(agent(book())), "--policy", "rules.toml", code=2).err
    assert "rules.toml" in error and named in error


def test_a_pattern_cannot_hang():
    Path("langsmith-fetch.toml").write_text("tools.book.arguments.note.pattern = '^(a|a)+$'")
    assert check(agent(book(note="a" * 60 + "b")), code=None)["exit_code"] != 0


def test_a_tool_that_no_trace_knows_is_named():
    Path("langsmith-fetch.toml").write_text("tools.timetabel.max_calls = 3")
    notice = cli("check", save_traces([agent(LOOK)] * 2), "--json").err
    assert "timetabel" in notice and "timetable" in notice


def test_arguments_compare_as_json_values_at_any_depth():
    legs = [{"day": "Monday", "deck": 1}, {"day": "Friday", "deck": 2}]
    good = agent(book(legs=legs))
    like(agent(book(seats=2.0, legs=json.loads(json.dumps(legs, sort_keys=True)))), good, code=0)
    other = like(agent(book(legs=[legs[0], {"day": "Sunday", "deck": 2}])), good, code=1)
    assert evidence(other, "wrong_action") == "book: legs[1].day is Sunday, and Friday in the good trace"
    like(agent(book(seats=True)), agent(book(seats=1)), code=1)


def test_the_order_of_actions_does_not_matter():
    like(agent(book(seats=1), book(seats=3)), agent(book(seats=3), book(seats=1)), code=0)


def test_errors_on_the_way_to_the_same_actions_are_recovered():
    failed = ("weather", {}, "Error: the gauge is silent")
    assert like(agent(failed, book()), agent(book()), code=0)["problems"][0]["recovered"]
    like(agent(failed, offered=offer("weather", "book")), agent(LOOK), code=1)


def test_many_traces_are_paired_and_any_good_one_will_do():
    def task(name, seats):
        return agent(book(seats=seats), metadata={"task": name}, inputs={"question": f"Book {seats} for {name}."})

    def codes(roots, code):
        good = save_traces([task("a", 1), task("a", 2), task("b", 3)], "good.jsonl")
        options = ("--like", good, "--action", "book", "--pair-by", "metadata:task", "--exit-code", "--json")
        return [line["exit_code"] for line in cli("check", save_traces(roots), *options, code=code).records]

    assert codes([task("a", 2), task("b", 3)], 0) == [0, 0]
    assert codes([task("a", 3), task("b", 3)], 1) == [1, 0]
    assert codes([task("a", 1), task("b", 3), task("c", 3)], 2) == [0, 0, 2]
    assert codes([task("a", 1), task("a", 2)], 2) == [0, 0]


@pytest.mark.parametrize("actions", [(), ("--action", "reserve_*")])
def test_without_actions_to_compare_the_tools_are_listed(actions):
    file = save_trace(agent(LOOK, book()))
    found = cli("check", file, "--like", file, "--exit-code", *actions, code=2)
    assert "--action book" in " ".join((found.out + found.err).split())


def test_one_pattern_of_several_that_matches_nothing_gets_a_notice():
    file = save_trace(agent(book()))
    assert "reserve_*" in cli("check", file, "--like", file, "--action", "book", "--action", "reserve_*").out


def test_arguments_that_were_not_recorded_do_not_pass():
    assert like(by_code(("book", None, "booked")), agent(book()), code=2)["unchecked"]


def test_a_good_trace_that_did_not_finish_is_no_silent_standard():
    idle = agent(LOOK, offered=offer("timetable", "book"))
    assert "still running" in like(idle, agent(LOOK, answer=None, pending=True), code=2)["unchecked"][0]
    crashed = save_trace(agent(LOOK, answer=None, error="ValueError('bad date')"), "crashed.jsonl")
    assert "may lack an action" in cli("check", save_trace(idle), "--like", crashed, "--action", "book").out


def test_a_date_in_the_file_is_the_text_of_that_date():
    Path("langsmith-fetch.toml").write_text("tools.book.arguments.day.const = 2026-05-20")
    check(agent(book(day="2026-05-20")), code=0)
    check(agent(book(day="2026-05-21")), code=1)


def test_the_sample_names_the_refunds_that_were_not_made():
    options = ("--like", "demo-before", "--action", "issue_refund")
    lines = cli("check", "demo-after", *options, "--exit-code", "--json", code=1).records
    assert sum("issue_refund" in evidence(line, "wrong_action") for line in lines) == 15
    Path("langsmith-fetch.toml").write_text('actions = ["issue_refund"]')
    causes = cli("experiments", "compare", "demo-before", "demo-after", "--json").json["causes"]
    assert {"cause": "issue_refund is missing: A has it, with *", "regressions": 10} in causes
