"""What counts as recovered, as an answer, as cut and as unknown."""

import pytest

from tests.agents import QUESTION, agent, asks, check_summary, model, run_check, says
from tests.conftest import as_file, cli, save_trace
from tests.loopback.workspace import Step, Workspace, llm, tool

WORKS = "timetable", {"pier": 2}, "10:00"


def shell(command):
    return {"command": command}


SAME_THING = [
    ({"city": "Lisbn"}, {"city": "Lisbon"}),
    ({"ticket_id": "#881"}, {"ticket_id": "T-881"}),
    ({"ticket_id": "the blue one"}, {"ticket_id": 881}),
    ({"ticket_id": 881, "amount": 4.5}, {"ticket_id": "881", "amount": 450}),
    ({"ticket_id": 881, "payment_id": "card_1"}, {"ticket_id": 881, "payment_id": "card_2"}),
    ({"ticket_id": 881, "account_id": 1}, {"ticket_id": 881, "account_id": 2}),
    ({"query": "select * from ferrys"}, {"query": "select count(*) from boats"}),
    ({"path": "confg.yml"}, {"path": "etc/config.yaml"}),
    ({"page": 9}, {"page": 1}),
    ({}, {"ticket_id": 881}),
    ({"ticket_id": 881, "seat_number": 99}, {"ticket_id": 881, "seat_number": 12}),
    ({"period": "Q5"}, {"period": "Q4"}),
    (shell("pytest"), shell("uv run --with pytest-cov pytest")),
    (shell("make -j 4 test"), shell("sudo -u root make test")),
    (shell("pytset -x"), shell("pytest -x")),
    (shell("pytest tests/test_pier.py"), shell("cd app && python3 -m pytest -q | tail -3")),
    (shell("python fares.py"), shell("CI=1 timeout 60 python3 ./fares.py")),
    (shell(["bash", "-lc", "npm test"]), shell(["bash", "-lc", "npm run test -- --ci"])),
]
ANOTHER_THING = [
    ({"ticket_id": 881}, {"ticket_id": 882}),
    ({"ticket": "T-881"}, {"ticket": "T-17"}),
    ({"what": "INV-204"}, {"what": "INV-205"}),
    ({"ticketId": "KXWQPA"}, {"ticketId": "MRTBZE"}),
    ({"ticket_id": 881, "user_id": 5}, {"ticket_id": 882, "user_id": 5}),
    ({"params": {"ticket_ids": [1, 2]}}, {"params": {"ticket_ids": [3]}}),
    ({"path": "a.txt"}, {"path": "b.txt"}),
    ({"file_path": "fares_2025.csv"}, {"file_path": "fares_2026.csv"}),
    ({"command": "view", "path": "tests/test_user.py"}, {"command": "view", "path": "tests/test_order.py"}),
    ({"ticket": {"id": 881}, "reason": "late"}, {"ticket": {"id": 882}, "reason": "late"}),
    ({"ticketid": 881}, {"ticketid": 882}),
    ({"ticket_code": "T-881"}, {"ticket_code": "T-882"}),
    ({"ticket_id": "HXDUBJ"}, {"ticket_id": "8C8K4E"}),
    ({"page_id": "111"}, {"page_id": "222"}),
    ({"url": "https://ferry.example/tickets/881/refund"}, {"url": "https://ferry.example/tickets/882/refund"}),
    ({"file_names": ["a.txt"]}, {"file_names": ["fares.txt"]}),
    (shell("pytest"), shell("echo done")),
    (shell("pytest"), shell("pytest --version")),
    (shell("git add . && git push"), shell("git add .")),
    (shell("git -C app push"), shell("git -C app fetch")),
    (shell("bash -c 'pytest -q'"), shell("bash -c 'git diff'")),
    (shell("make lint"), shell("ls -la")),
    (shell("git push"), shell("git status")),
    (shell("cd app && pytest | tail"), shell("cd app && cat pytest.ini | tail")),
    (shell("python fares.py"), shell("python seed.py")),
]


@pytest.mark.parametrize(("first", "second"), SAME_THING + ANOTHER_THING, ids=str)
@pytest.mark.parametrize("traced", [True, False])
def test_only_the_same_thing_done_again_is_a_recovery(first, second, traced):
    root = agent(("use_ticket", first, "Error: refused"), ("use_ticket", second, "done"), traced=traced)
    assert check_summary(root) == ("answered", ("tool_error", (first, second) in SAME_THING))


def test_a_recovery_is_found_behind_many_other_calls():
    others = [("refund", {"order_id": number}, "done") for number in range(2, 130)]
    root = agent(("refund", {"order_id": 1}, "Error: busy"), *others, ("refund", {"order_id": 1}, "done"))
    assert check_summary(root) == ("answered", ("tool_error", True))


@pytest.mark.parametrize("second", ["T-881", "T-882"])
def test_the_tree_calls_recovered_what_check_does(empty_server, second):
    root = agent(("refund", {"order_id": "T-881"}, KeyError("busy")), ("refund", {"order_id": second}, "done"))
    for target in (save_trace(root), empty_server.workspace.add("p", root).id):
        assert ("Recovered" in cli("tree", target).out) == (second == "T-881")


@pytest.mark.parametrize(
    ("outputs", "outcome", "answer", "problem"),
    [
        ({"success": False, "message": "No berth is free"}, "failed", None, ("exception", "No berth is free")),
        ({"output": {"status": "failed"}}, "failed", None, ("exception", '"status":"failed"')),
        ({"statusCode": 502, "answer": "At ten."}, "failed", None, ("exception", '"statusCode":502')),
        ({"error": {"message": "No berth"}, "question": "When?"}, "failed", None, ("exception", "No berth")),
        ({"error": "No berth", "answer": ""}, "failed", None, ("exception", "No berth")),
        ({"note": "  "}, "failed", None, ("empty_answer", '"note":"  "')),
        ({"final_answer": "", "sources": ["a"]}, "failed", None, ("empty_answer", '"final_answer":""')),
        ({"messages": [QUESTION, says("")]}, "failed", None, ("empty_answer", "")),
        ({"error": "the first try failed", "reply": "At nine."}, "answered", "At nine.", None),
        ({"error": "stale", "messages": [QUESTION, says("At nine.")]}, "answered", "At nine.", None),
        ({"messages": [QUESTION, says("")], "structured_response": {"hour": 9}}, "answered", '{"hour":9}', None),
        ({"error": None, "status": "ok"}, "answered", "At ten.", None),
        ({"draft": "", "count": 2}, "answered", "At ten.", None),
        ({"output": []}, "answered", "[]", None),
        ({"output": False}, "answered", "false", None),
        ({"output": 0}, "answered", "0", None),
        *((nothing, "answered", "At ten.", None) for nothing in ({}, None, {"output": None})),
    ],
    ids=str,
)
def test_the_answer_is_what_the_root_returned(outputs, outcome, answer, problem):
    verdict = run_check(agent(WORKS, outputs=outputs))
    assert (verdict["outcome"], verdict["answer"]) == (outcome, answer)
    assert [(one["kind"], one["evidence"]) for one in verdict["problems"]] == ([problem] if problem else [])


def ends_asking(name, *rounds, tool_choice=None, **fields):
    root = agent(*rounds, answer=None, **fields)
    history = agent(*rounds).children[-1].inputs["messages"]
    last = model(history, asks(name, {"pier": 3}, "last"), "tool_calls")
    last.inputs["tool_choice"] = tool_choice
    root.children.append(last)
    return root


NOTICE = "Agent stopped due to iteration limit or time limit."


@pytest.mark.parametrize(
    ("root", "outcome"),
    [
        (ends_asking("timetable", WORKS), "cut"),
        (ends_asking("Departure"), "answered"),
        (ends_asking("Departure", WORKS, tool_choice="required"), "answered"),
        (ends_asking("Departure", WORKS, outputs={"pier": 3}), "answered"),
        (ends_asking("transfer_to_harbour_master", WORKS), "answered"),
        (ends_asking("timetable", WORKS, outputs={"__interrupt__": ["Go on?"]}), "paused"),
        (agent(WORKS, answer=None, outputs={"output": NOTICE}), "cut"),
        (agent(WORKS, answer=None, outputs={"stop_reason": "max_steps", "steps": 8}), "cut"),
        (agent(WORKS, answer="Raise the recursion limit to 50."), "answered"),
        (agent(WORKS, answer=None, outputs={"output": NOTICE, "status": "error"}), "failed"),
    ],
)
def test_a_limit_on_steps_cuts_a_trace(root, outcome):
    assert run_check(root)["outcome"] == outcome
    cli("check", save_trace(root), "--exit-code", code=int(outcome in ("cut", "failed")))


@pytest.mark.parametrize(
    ("root", "outcome"),
    [
        (Step("harbour", children=[llm(), tool("timetable"), llm()]), "unknown"),
        (Step("harbour", children=[llm(inputs={"messages": [QUESTION]})], inputs={"question": "When?"}), "unknown"),
        (agent(WORKS, answer=None, lost=True), "unknown"),
        (agent(WORKS, answer=None, pending=True), "pending"),
        (Step("harbour", children=[llm(), Step("ask", ms=5, error="GraphInterrupt(())")]), "paused"),
    ],
)
def test_what_is_not_known_is_not_healthy(root, outcome):
    verdict = cli("check", save_trace(root), "--exit-code", "--json", code=2).json
    assert verdict["outcome"] == outcome and verdict["unchecked"]
    assert "No problems found" not in cli("check", save_trace(root)).out
    assert "No problems found" not in cli("runs", "triage", "--from", save_trace(root)).out


def test_a_saved_conversation_is_unknown_and_a_tool_may_return_nothing():
    conversation = cli("trace", save_trace(agent(WORKS)), "--json").json
    assert (
        cli("check", as_file([conversation], "said.json"), "--exit-code", "--json", code=2).json["outcome"] == "unknown"
    )
    root = agent(WORKS)
    root.children.insert(0, tool("log", inputs={"line": "asked"}))
    assert cli("check", save_trace(root), "--exit-code", "--json").json["unchecked"] == []


def test_runs_that_a_share_link_left_unread_give_2(serve):
    server = serve("v2", Workspace())
    trace = server.workspace.add("p", agent(*(("timetable", {"pier": number}, "10:00") for number in range(40))))
    assert "share link" in cli("check", server.share_link(trace), "--exit-code", "--json", code=2).json["unchecked"][0]
    assert cli("check", trace.id, "--exit-code", "--json").json["unchecked"] == []


def test_feedback_is_shown_and_changes_no_exit_code(empty_server):
    root = agent(WORKS, feedback={"right": 0, "tone": "curt"}, comments={"right": "It leaves at nine."})
    trace = empty_server.workspace.add("p", root)
    assert cli("check", trace.id, "--exit-code", "--json").json["feedback"] == [
        {"key": "right", "score": 0, "value": None, "comment": "It leaves at nine."},
        {"key": "tone", "score": None, "value": "curt", "comment": None},
    ]
    assert "right 0: It leaves at nine." in cli("check", trace.id).out
    for target in (trace.id, save_trace(root)):
        assert "Scores: right 0, tone curt" in cli("tree", target).out


def test_ignore_takes_any_text_and_says_when_it_matched_nothing():
    file = save_trace(agent(("timetable", {"pier": 9}, "Error: pier 9 is SHUT")))
    for text in ("is shut", "pier * is"):
        assert "Passed over 1" in cli("check", file, "--exit-code", "--ignore", text).out
    printed = cli("check", file, "--exit-code", "--ignore", "tool_errors", code=1).out
    assert "'tool_errors' matched nothing. Did you mean tool_error?" in printed


def test_masking_comes_before_the_cut_and_changes_no_verdict():
    failure = {"status": 503, "error": "x" * 280 + " password=correct-horse-battery-staple"}
    file = save_trace(agent(("login", {"user_id": 7001}, failure), ("login", {"user_id": 7002}, "ok")))
    [real] = cli("check", file, "--json").json["problems"]
    for options in (["--redact"], ["--redact-pattern", r"\d{3,}"], ["--redact-pattern", "error|status"]):
        [masked] = cli("check", file, "--json", "--exit-code", *options, code=1).json["problems"]
        assert (masked["kind"], masked["id"], masked["recovered"]) == (real["kind"], real["id"], False)
        assert "correct" in real["evidence"] and "correct" not in masked["evidence"]


def test_a_tree_from_a_server_masks_previews_and_keeps_its_marks(empty_server):
    root = agent(("login", {"password": "tide-table-7"}, "Error: locked out"), WORKS)
    target = empty_server.workspace.add("p", root).id
    plain, masked = cli("tree", target).out, cli("tree", target, "--redact").out
    assert "tide-table-7" in plain and "No payloads were read" in plain.splitlines()[-1]
    assert "tide-table-7" not in masked and "! login" in masked
    for source in (target, save_trace(root)):
        errors = cli("tree", source, "--errors").out
        assert "! login" in errors and "timetable" not in errors


@pytest.mark.parametrize(
    ("outputs", "outcome"),
    [
        ({"status": "timed_out"}, "failed"),
        ({"status": {"state": "failed"}}, "failed"),
        ({"has_error": True}, "failed"),
        ({"output": '{"status": "error", "error": "no ferry"}'}, "failed"),
        ({"output": {"result": {"error": "no ferry"}}}, "failed"),
        ({"data": {"answer": ""}}, "failed"),
        ({"text": "When?", "error": "no ferry"}, "failed"),
        ({"exit_status": "LimitsExceeded", "submission": ""}, "cut"),
        ({"output": '{"pier": 2}'}, "answered"),
        ({"content": "", "summary": "It leaves at ten."}, "answered"),
        ({"answer": "Your plan has a call limit of 100 a day."}, "answered"),
        ({"message": "At ten.", "error": "an old timeout"}, "answered"),
    ],
    ids=str,
)
def test_a_roots_result_is_read_through_its_wrappers(outputs, outcome):
    root = Step("agent", inputs={"question": "When?"}, outputs=outputs, children=[model([QUESTION], says("At ten."))])
    assert check_summary(root)[0] == outcome


def test_a_root_that_recorded_nothing_and_has_no_reply_is_unknown():
    assert check_summary(Step("agent", inputs={"question": QUESTION}, outputs={"output": None})) == ("unknown",)


def test_a_second_failure_of_one_cause_is_a_difference():
    def refunds(second, file):
        rounds = [("refund", {"order_id": 1}, "Error: declined"), ("refund", {"order_id": 2}, second)]
        return save_trace(agent(*rounds), file)

    a, b = refunds("paid", "a.jsonl"), refunds("Error: declined", "b.jsonl")
    problems = cli("diff", a, b, "--exit-code", "--json", code=1).json["problems"]
    assert (problems["a"], len(problems["b"])) == ([], 1)


def test_a_root_that_returned_a_failure_has_no_tick():
    file = save_trace(Step("agent", outputs={"error": "no ferry"}, children=[model([QUESTION], says("At ten."))]))
    assert cli("tree", file, "--errors").out.startswith("! agent")
    listed = cli("runs", "list", "--from", file, "--problem", "exception").out
    assert "✗ agent" in listed and "✓" not in listed
