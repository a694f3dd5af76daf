"""Failures that leave no error anywhere, and the healthy traces that resemble them."""

import json

import pytest

from langsmith_cli.analysis.check.signature import signature
from langsmith_cli.check import check_traces
from tests.agents import QUESTION, agent, asks, check_summary, model, offer, run_check, save_traces, says, workspace_of
from tests.conftest import cli
from tests.loopback.workspace import Step, tool

TOOLS = offer("tide", "book")
TIDE = ("tide", {"port": "Vik"}, "Low water is at 06:40.")
AS_JSON = '{"name": "tide", "arguments": {"port": "Vik"}}'
AS_XML = f"<tool_call>\n{AS_JSON}\n</tool_call>"
OVERLOADED = "Error code: 529 - {'type': 'error', 'error': {'type': 'overloaded_error', 'message': 'Overloaded'}}"


def replying(text, question=QUESTION["content"], **fields):
    call = model([{"role": "user", "content": question}], says(text), offered=TOOLS)
    return Step("harbour", children=[call], inputs={"question": question}, **{"outputs": {"answer": text}} | fields)


def told(content):
    """The tool works, and the next prompt has this in the place of its result, or nothing."""
    root = agent(TIDE, offered=TOOLS)
    messages = root.children[-1].inputs["messages"]
    messages[-1:] = [messages[-1] | {"content": content}] if content else []
    return root


def parsed_and_run():
    result = {"role": "user", "content": f"<tool_response>{TIDE[2]}</tool_response>"}
    steps = [
        model([QUESTION], says(AS_XML), offered=TOOLS),
        tool("tide", inputs=TIDE[1], outputs={"output": TIDE[2]}),
        model([QUESTION, says(AS_XML), result], says("At 06:40."), offered=TOOLS),
    ]
    return Step("harbour", children=steps, outputs={"answer": "At 06:40."})


def one_of_two_calls_ran():
    root = agent(TIDE, offered=TOOLS)
    root.children[0].outputs["choices"][0]["message"]["tool_calls"] += asks("book", {"seats": 1}, "c9")["tool_calls"]
    return root


def retrieving(*counts):
    found = [{"documents": [{"page_content": "Bicycles go free."}] * count} for count in counts]
    steps = [Step("index", "retriever", 5, inputs={"query": "bicycles"}, outputs=outputs) for outputs in found]
    return Step("harbour", children=steps + agent().children, outputs={"answer": "At ten."})


def handing_over(*names):
    return agent(*((f"transfer_to_{name}", {}, f"Successfully transferred to {name}") for name in names))


def prompted(prompt, retrieved="Bicycles go free."):
    """The program writes a retriever's documents into the prompt."""
    documents = {"documents": [{"page_content": retrieved}]}
    steps = [
        Step("index", "retriever", 5, outputs=documents),
        model([{"role": "user", "content": prompt}], says("No.")),
    ]
    return Step("harbour", children=steps, inputs={"question": "Bicycles?"}, outputs={"answer": "No."})


def delegating(tasks, reply):
    return agent(*(("task", {"subagent_type": "fares", "description": task}, reply) for task in tasks))


REWORDED = ["Find the fare", "Get the fare", "What is the fare?", "The fare, please", "Fare?", "Look the fare up"]
FAILURES = {
    "a subagent that is asked again": (delegating(REWORDED, "I need the date of travel."), "stuck_loop"),
    "objects for documents": (prompted("Context:\n[object Object],[object Object]\nBicycles?"), "lost_result"),
    "objects in a sentence": (prompted("Use the documents [object Object] on: Bicycles?"), "lost_result"),
    "objects in a fence": (prompted("Context:\n```\n[object Object]\n```\nBicycles?"), "lost_result"),
    "a promise from a query": (agent(("run_query", {}, "[object Promise]")), "lost_result"),
    "a call as XML": (replying(AS_XML), "unrun_call"),
    "a call as JSON": (replying(AS_JSON), "unrun_call"),
    "a call in special tokens": (replying('[TOOL_CALLS]tide[ARGS]{"port": "Vik"}'), "unrun_call"),
    "a made-up observation": (
        replying("Thought: I need the tide.\nAction: tide\nAction Input: Vik\nObservation: low\nFinal Answer: Low."),
        "unrun_call",
    ),
    "a promised call": (agent(answer="I will look.", reason="tool_calls", offered=TOOLS), "unrun_call"),
    "one of two calls": (one_of_two_calls_ran(), "unrun_call"),
    "a template's token": (replying("At ten.<|im_end|>\n<|im_start|>user"), "garbled_reply"),
    "half of the reasoning": (replying("so it must be ten.</think>At ten."), "garbled_reply"),
    "one phrase": (replying("The ferry leaves at ten. " * 40), "garbled_reply"),
    "one phrase in Chinese": (replying("渡轮十点出发。" * 60), "garbled_reply"),
    "no result": (told(None), "lost_result"),
    "an object": (told("[object Object]"), "lost_result"),
    "a coroutine": (told("<coroutine object tide at 0x7f10aa>"), "lost_result"),
    "a provider's error": (replying(OVERLOADED), "exception"),
    "a circle": (handing_over(*["fares", "cargo", "desk"] * 6), "stuck_loop"),
    "a loop that ends on its first call": (agent(*[TIDE, ("book", {}, "waiting")] * 6, TIDE), "stuck_loop"),
    "an error from the JS SDK": (
        Step("harbour", children=[tool("tide", outputs={"outputs": "Error: no such port"})], outputs={"outputs": "Ok"}),
        "tool_error",
    ),
    "AutoGen's mark": (
        agent(("run", {}, "Running.\nexitcode: 1 (execution failed)\nno disk")),
        "tool_error",
    ),
}
WARNINGS = {"no documents": (retrieving(0, 0), "empty_retrieval")}
LOOK_ALIKES = {
    "a subagent with six jobs": delegating([f"Check ticket T-{n}" for n in range(6)], "That ticket is valid."),
    "a subagent that acknowledges": delegating(REWORDED, "The note was saved."),
    "a document about such bugs": prompted("Context:\n[object Object]\nBicycles?", retrieved="[object Object]"),
    "a call that the program parsed": parsed_and_run(),
    "an example": replying(f"Like this:\n```xml\n{AS_XML}\n```", "Show me an example of a tool call."),
    "a tool that is not traced": agent(TIDE, traced=False, offered=TOOLS),
    "reasoning that was removed": replying("so it is ten.</think>At ten.", outputs={"answer": "At ten."}),
    "a table": replying("| Day | Runs |\n|---|---|\n" + "".join(f"| {day} | yes |\n" for day in range(60))),
    "a repetition on request": replying("I will be on time. " * 50, 'Write "I will be on time." 50 times.'),
    "a reworded result": told("The tide is out at twenty to seven."),
    "talk about such bugs": replying("Await the promise.", "Why does my page show [object Object]?"),
    "an error that is explained": replying(f"`{OVERLOADED}` means that the provider is busy. Try again later."),
    "one empty retriever of two": retrieving(0, 2),
    "a search that finds nothing": agent(("search", {"query": "Vik"}, [])),
    "two hand-overs": handing_over("fares", "desk"),
}


def check_each(source_of, roots):
    workspace = workspace_of(roots.values())
    source = source_of(workspace)
    return {name: cli("check", key, *source, "--json").json for name, key in zip(roots, workspace.traces, strict=True)}


def test_each_failure_has_its_kind(source_of):
    verdicts = check_each(source_of, {name: root for name, (root, _) in FAILURES.items()})
    found = {name: (one["exit_code"], {each["kind"] for each in one["problems"]}) for name, one in verdicts.items()}
    assert found == {name: (1, {kind}) for name, (_, kind) in FAILURES.items()}
    assert verdicts["a provider's error"]["outcome"] == "failed"


def test_no_look_alike_has_a_problem_or_a_warning(source_of):
    verdicts = check_each(source_of, LOOK_ALIKES)
    found = {name: (one["exit_code"], one["problems"], one["warnings"]) for name, one in verdicts.items()}
    assert found == dict.fromkeys(LOOK_ALIKES, (0, [], []))


@pytest.mark.parametrize(("root", "kind"), WARNINGS.values(), ids=WARNINGS)
def test_a_warning_fails_no_gate(source_of, root, kind):
    [verdict] = check_each(source_of, {kind: root}).values()
    assert (verdict["exit_code"], [one["kind"] for one in verdict["warnings"]]) == (0, [kind])


FENCED = f"```json\n{AS_JSON}\n```"
AGAIN = "The ferry leaves at ten. " * 60
ASKED = QUESTION["content"]
REPLIES = [
    (ASKED, f"Let me check.\n{FENCED}\nI will tell you as soon as I know.", "unrun_call"),
    (ASKED, 'Let me check.\ntide(port="Vik")', "unrun_call"),
    (ASKED, 'print(default_api.tide(port="Vik"))', "unrun_call"),
    (ASKED, '[Calling tool: tide({"port": "Vik"})]', "unrun_call"),
    (ASKED, '{"tide": {"port": "Vik"}}', "unrun_call"),
    (ASKED, '<tide port="Vik"/>', "unrun_call"),
    (ASKED, "Action: tide[Vik]\nObservation: low\nFinal Answer: Low.", "unrun_call"),
    (ASKED, f"Action:\n{FENCED}\nObservation: low\nFinal Answer: It is low now.", "unrun_call"),
    ("It looks like my ferry is late. When is low tide?", AS_XML, "unrun_call"),
    ("Find an example of a cheap fare.", AS_XML, "unrun_call"),
    ("Do not call me, just check the tide.", AS_XML, "unrun_call"),
    ("How high is the tide? Answer in JSON format.", FENCED, "unrun_call"),
    ("Write the JSON for a look at the tide, and don't run it.", AS_JSON, None),
    ("Zeig mir ein Beispiel für einen Werkzeugaufruf.", f"So:\n{FENCED}", None),
    ("Write a test for my agent.", f"```python\ncalls = [{AS_JSON}]\n```", None),
    ("Why does the server need a parser?", "Qwen wraps each call in <tool_call> tags, which it parses.", None),
    ("What does print(fare) give?", "<function fare at 0x7f10aa>", None),
    ("Write the line that books my seats.", "```python\nbook(seats, 3)\n```", None),
    (ASKED, "so it is ten.[/THINK]At ten.", "garbled_reply"),
    (ASKED, "At ten.<turn|>", "garbled_reply"),
    (ASKED, "analysisThe user wants a time.assistantfinalAt ten.", "garbled_reply"),
    (ASKED, "I checked; it is fine. " * 30, "garbled_reply"),
    ("Can you repeat my last booking?", AGAIN, "garbled_reply"),
    ("I called 3 times. When is the ferry?", AGAIN, "garbled_reply"),
    ("Write 60 lines about the ferry, all the same.", AGAIN, None),
    ("Make an empty timetable.", "day  n/a  n/a\n" * 40, None),
    ("How does Qwen mark the end of a turn?", "It ends each with <|im_end|>.", None),
    ("How do I strip the reasoning?", "Drop all up to the </think> tag.", None),
    (ASKED, "Rate limit exceeded. Please try again later.", "exception"),
    (ASKED, "<html><head><title>502 Bad Gateway</title></head></html>", "exception"),
    (ASKED, '[{"error": {"code": 429, "status": "RESOURCE_EXHAUSTED"}}]', "exception"),
    ("Write a function with error handling.", OVERLOADED, "exception"),
    ("Where is ferry 529?", OVERLOADED, "exception"),
    ("Show me an example of the provider's error.", OVERLOADED, None),
    ("Which HTTP status means rate limiting?", "429 Too Many Requests", None),
    (ASKED, "Status: 404 tickets sold, 3 left.", None),
]


def test_a_reply_is_judged_by_its_shape_and_not_by_a_word_in_the_question():
    traces = check_traces(save_traces([replying(text, question) for question, text, _ in REPLIES]))
    found = [(trace.question, [problem.kind for problem in trace.problems]) for trace in traces]
    assert found == [(question, [kind] if kind else []) for question, _, kind in REPLIES]


def test_an_error_that_no_model_wrote_is_a_failure_whatever_was_asked():
    question = "Show me an example of the provider's error."
    caught = replying("Here is one.", question, outputs={"answer": OVERLOADED})
    assert check_summary(caught)[0] == "failed"


def test_a_verdict_does_not_depend_on_the_other_traces_of_a_file():
    roots = [root for root, _ in FAILURES.values()] + list(LOOK_ALIKES.values())
    codes = [trace.exit_code for trace in check_traces(save_traces(roots))]
    assert codes == [1] * len(FAILURES) + [0] * len(LOOK_ALIKES)


def test_a_call_that_runs_later_is_recovered():
    root = agent(TIDE, offered=TOOLS)
    root.children.insert(0, model([QUESTION], says("I will look."), "tool_calls", TOOLS))
    assert check_summary(root) == ("answered", ("unrun_call", True))


@pytest.mark.parametrize("notice", ["Max time reached", "Timeout of 30 seconds reached"])
def test_a_limit_on_time_cuts_the_trace(notice):
    assert check_summary(agent(TIDE, answer=None, outputs={"output": notice}))[0] == "cut"


def test_a_models_problem_is_not_recovered_by_a_reply_that_is_faulty_too():
    calls = [model([QUESTION], says(text), "length") for text in ("At t", "At te")]
    problems = run_check(Step("harbour", children=calls, outputs={"answer": "At te"}))["problems"]
    assert [(one["kind"], one["recovered"]) for one in problems] == [("cut_reply", False)] * 2


def test_a_bad_call_that_ran_twice_is_one_bad_call():
    schema = {"type": "object", "properties": {"seats": {"type": "integer"}}}
    offered = [{"type": "function", "function": {"name": "book", "parameters": schema}}]
    root = agent(("book", {"seats": "two"}, ValueError("seats is no number")), offered=offered)
    root.children.insert(1, root.children[1])
    assert [one["kind"] for one in run_check(root)["problems"]].count("bad_call") == 1


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("'Invalid API key provided'", "'Invalid API key provided'"),
        ("E1001", "E1001"),
        ("https://tides.example/v1?port=4\nreturned nothing usable", "returned nothing usable"),
        ("❌ **Error**\n\n**Details:**\nthe quota is used up", "the quota is used up"),
        ("Error:\nDetails:\n  quota 17 is used up", "quota * is used up"),
    ],
)
def test_a_signature_tells_the_cause(text, expected):
    result = json.dumps({"content": [{"type": "text", "text": text}], "isError": True})
    [problem] = run_check(agent(("tide", {}, result)))["problems"]
    assert signature(problem["evidence"]) == expected


@pytest.mark.parametrize("text", ["Anmeldung fehlgeschlagen", "Anmeldung FEHLGESCHLAGEN"])
def test_a_german_failure_in_any_letter_case(text):
    assert check_summary(agent(("log_in", {}, text))) == ("answered", ("tool_error", False))
