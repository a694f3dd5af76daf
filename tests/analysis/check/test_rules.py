"""Each rule on an agent that has its problem, and on healthy ones that look like it."""

import importlib

import pytest

from langsmith_cli.analysis.check.verdict import built_in_rules
from tests.agents import QUESTION, agent, asks, check_summary, model, run_check, says
from tests.analysis.check.test_hidden_failures import FAILURES, WARNINGS
from tests.conftest import cli, save_trace
from tests.loopback.workspace import Step, Workspace, llm, tool

WORKS = "timetable", {"pier": 2}, "10:00"
FAILS = "timetable", {"pier": 9}, "Error: no pier 9"
RAISES = "timetable", {"pier": 9}, KeyError("pier 9")
IDLES = "timetable", {"pier": 2}, "nothing yet"
SCHEMA = {
    "type": "object",
    "properties": {"pier": {"type": "integer"}, "day": {"type": "string"}},
    "required": ["pier"],
}
OFFERED = [{"type": "function", "function": {"name": "timetable", "parameters": SCHEMA}}]
TRIPPED = "{'message': 'Guardrail tripwire triggered', 'data': {'guardrail': 'no_cards'}}"
SEARCH = {"type": "server_tool_use", "id": "s1", "name": "web_search", "input": {"query": "ferry"}}
PAUSE = "GraphInterrupt((Interrupt(value='Book it?'),))"


def steps(*children, **fields):
    return Step("harbour", children=list(children), **fields)


def reply(text="At ten.", reason="stop", **fields):
    return model([QUESTION], says(text), reason, **fields)


def clock():
    return tool("clock", inputs={"zone": "UTC"}, outputs={"output": "Tuesday"})


def subagent(number):
    inner = agent(("clock", {"zone": "UTC"}, "Tuesday"), answer=None)
    return Step("task", "tool", children=[inner], inputs={"pier": number}, outputs={"output": f"pier {number}"})


def fan_out():
    calls = [asks("task", {"pier": number}, f"t{number}")["tool_calls"][0] for number in range(6)]
    request = says(None, tool_calls=calls)
    results = [{"role": "tool", "tool_call_id": f"t{number}", "content": f"pier {number}"} for number in range(6)]
    last = model([QUESTION, request, *results], says("At ten."))
    return steps(model([QUESTION], request), *map(subagent, range(6)), last)


HEALTHY = {
    "a tool that works": agent(WORKS, offered=OFFERED),
    "a tool that is not traced": agent(WORKS, traced=False),
    "null for an argument left out": agent(("timetable", {"pier": 2, "day": None}, "10:00"), offered=OFFERED),
    "a tool that works though it was not listed": agent(("tides", {}, "low"), offered=OFFERED),
    "a schema that is broken": agent(WORKS, offered=[{"name": "timetable", "input_schema": {"type": 7}}]),
    "four repeats": agent(*[IDLES] * 4),
    "polling that ends": agent(*[IDLES] * 8, WORKS),
    "polling with waits": agent(*[("wait", {"s": 5}, "ok"), IDLES] * 6, WORKS),
    "one result for other arguments": agent(*(("timetable", {"pier": n}, "none") for n in range(8))),
    "repeats with progress between": agent(*(one for n in range(6) for one in (IDLES, ("note", {"n": n}, "ok")))),
    "a tool that the program calls for each item": steps(*(s for n in range(6) for s in (clock(), reply(f"{n}")))),
    "subagents that each look up the same": fan_out(),
    "a model that says that it cannot": agent(answer="I cannot help with that."),
    "a classifier with one token": steps(reply("y", "length", completion=1), reply()),
    "an image for an answer": agent(answer=says([{"type": "image_url", "image_url": {"url": "a.png"}}])),
    "an empty reply before the last": steps(reply(""), reply()),
    "a guardrail that let it pass": steps(tool("no_cards", metadata={"triggered": False}), reply()),
    "a handover": steps(Step("route", ms=5, error="ParentCommand(Command(goto='b'))"), reply()),
    "a pause that was resumed": steps(Step("ask", ms=5, error=PAUSE), reply()),
    "a loser of a race": steps(llm(error="CancelledError()"), reply()),
}


@pytest.mark.parametrize("name", HEALTHY)
def test_a_healthy_agent_gets_no_alarm(name):
    assert check_summary(HEALTHY[name]) == ("answered",)


WITH_PROBLEMS = {
    "calls with hidden payloads": (steps(*(one for _ in range(6) for one in (llm(), tool("timetable")))), "unknown"),
    "returned": (agent(FAILS), "answered", ("tool_error", False)),
    "returned, then worked": (agent(FAILS, WORKS), "answered", ("tool_error", True)),
    "worked, then returned": (agent(WORKS, FAILS), "answered", ("tool_error", False)),
    "another tool worked": (agent(FAILS, ("tides", {}, "low")), "answered", ("tool_error", False)),
    "not traced": (agent(FAILS, WORKS, traced=False), "answered", ("tool_error", True)),
    "raised": (agent(RAISES, WORKS), "answered", ("tool_error", True)),
    "raised to the root": (agent(RAISES, answer=None, error="KeyError('pier 9')"), "failed", ("tool_error", False)),
    "raised and swallowed": (agent(RAISES, answer=None), "failed", ("tool_error", False)),
    "no such tool": (
        agent(("tides", {}, "Error: shut"), traced=False, offered=OFFERED),
        "answered",
        ("bad_call", False),
    ),
    "no JSON": (agent(("timetable", '{"pier', "Error: shut"), WORKS, traced=False), "answered", ("bad_call", True)),
    "wrong type": (
        agent(("timetable", {"pier": "two"}, TypeError("no")), offered=OFFERED),
        "answered",
        ("bad_call", False),
    ),
    "missing": (
        agent(("timetable", {"day": "Mo"}, "Error: shut"), WORKS, offered=OFFERED),
        "answered",
        ("bad_call", True),
    ),
    "429, then worked": (steps(llm(error="RateLimitError('429')"), reply()), "answered", ("exception", True)),
    "429 at the end": (steps(reply(), llm(error="RateLimitError('429')")), "failed", ("exception", False)),
    "caught": (
        steps(Step("cache", ms=5, error="KeyError(1)"), Step("work", ms=5), outputs={"sum": 3}),
        "answered",
        ("exception", False),
    ),
    "a title cut after the answer": (
        steps(reply(), reply("Fer", "length"), outputs={"final": "At ten."}),
        "answered",
        ("cut_reply", False),
    ),
    "five repeats": (agent(*[IDLES] * 5), "answered", ("stuck_loop", False)),
    "five repeats, not traced": (agent(*[IDLES] * 5, traced=False), "answered", ("stuck_loop", False)),
    "two calls in turn": (agent(*[IDLES, ("tides", {}, "low")] * 6), "answered", ("stuck_loop", False)),
    "repeats that no model asked for": (steps(*(clock() for _ in range(5))), "answered", ("stuck_loop", False)),
    "out of the loop": (agent(*[IDLES] * 5, ("timetable", {"pier": 3}, "10:00")), "answered", ("stuck_loop", True)),
    "cut": (agent(answer="At t", reason="length"), "cut", ("cut_reply", False)),
    "cut, then whole": (steps(reply("At t", "length"), reply()), "answered", ("cut_reply", True)),
    "filtered": (agent(answer="", reason="content_filter"), "failed", ("refusal", False)),
    "refused": (agent(answer=says(None, refusal="No.")), "failed", ("refusal", False)),
    "empty": (agent(WORKS, answer=" \n"), "failed", ("empty_answer", False)),
    "tripped": (steps(Step("turn", ms=5, error=TRIPPED)), "failed", ("guardrail", False)),
    "tripped at the provider": (
        agent(answer="Blocked.", reason="guardrail_intervened"),
        "failed",
        ("guardrail", False),
    ),
    "paused": (steps(reply(), Step("ask", ms=5, error=PAUSE)), "paused"),
    "paused in the outputs": (steps(reply(), outputs={"__interrupt__": [{"value": "Book it?"}]}), "paused"),
    "cancelled": (agent(WORKS, answer=None, error="GeneratorExit()"), "cut"),
    "running": (agent(FAILS, answer=None, pending=True), "pending", ("tool_error", False)),
}


@pytest.mark.parametrize("name", WITH_PROBLEMS)
def test_the_outcome_and_the_problems(name):
    root, *expected = WITH_PROBLEMS[name]
    assert list(check_summary(root)) == expected


@pytest.mark.parametrize(("traced", "path"), [(True, "outputs.output"), (False, "inputs.messages[2].content")])
def test_a_problem_is_where_it_began_and_not_in_the_prompts_that_repeat_it(traced, path):
    root = agent(FAILS, WORKS, WORKS, traced=traced)
    ids = [run.id for run in Workspace().add("p", root).runs]
    assert run_check(root) == {
        "trace_id": ids[0],
        "outcome": "answered",
        "question": "When is the next ferry?",
        "answer": "At ten.",
        "problems": [
            {"kind": "tool_error", "id": ids[2], "name": "timetable", "asked_by": ids[1]}
            | {"evidence": "Error: no pier 9", "path": path, "recovered": True}
        ],
        "warnings": [],
        "unchecked": [],
        "feedback": [],
        "exit_code": 0,
    }


def test_a_tool_that_passes_on_a_failure_from_inside_it_is_not_blamed():
    inner = tool("gauge", inputs={"pier": 2}, error="TimeoutError('the gauge is silent')")
    outer = Step("tides", "tool", children=[inner], outputs={"output": "Error: the gauge is silent"})
    assert [one["name"] for one in run_check(steps(outer, reply()))["problems"]] == ["gauge"]


@pytest.mark.parametrize("outputs", [None, {"answer": "At ten."}])
def test_a_reply_with_a_tool_that_the_provider_ran_is_the_answer(outputs):
    call = llm(inputs={"messages": [QUESTION]}, outputs=says([SEARCH, {"type": "text", "text": "At ten."}]))
    root = steps(call, inputs={"messages": [QUESTION]}, outputs=outputs)
    assert run_check(root)["answer"] == "At ten."
    assert cli("trace", save_trace(root), "--json").out.count("At ten.") == 1


def test_a_cut_reply_comes_before_the_parser_error_that_it_caused():
    error = "JSONDecodeError('Unterminated string')"
    root = steps(reply('{"at": "te', "length"), Step("parse", "parser", 5, error=error), error=error)
    assert check_summary(root) == ("failed", ("cut_reply", False), ("exception", False))
    printed = cli("check", save_trace(root)).out
    assert printed.index("cut_reply") < printed.index("exception")


def test_an_exception_names_the_model_call_inside_its_step():
    root = steps(Step("plan", children=[reply()], error="ValueError('no plan')"), error="ValueError('no plan')")
    _, plan, call = Workspace().add("p", root).runs
    assert [(one["id"], one["asked_by"]) for one in run_check(root)["problems"]] == [(plan.id, call.id)]


@pytest.mark.parametrize("kind", built_in_rules())
def test_a_rule_says_what_it_finds_and_why_with_an_example_and_is_tested(kind):
    assert len(importlib.import_module(f"langsmith_cli.analysis.check.rules.{kind}").__doc__.split("\n\n")) == 4
    tested = {problem[0] for _, _, *problems in WITH_PROBLEMS.values() for problem in problems}
    assert kind in tested | {kind for _, kind in (*FAILURES.values(), *WARNINGS.values())}
