"""`tokens` and `runs tokens`."""

import json
from datetime import timedelta
from pathlib import Path

import pytest

from tests.agents import QUESTION, agent, asks, model, offer, says, workspace_of
from tests.conftest import FIXTURES, cli, commands_in, run_printed, save_trace
from tests.loopback.saved import write_lines
from tests.loopback.workspace import Step, Workspace, tool

RULES = "Be brief, and name the pier. " * 300
TOOLS = offer("tide", "book", "refund")
PAGE = "Low water at six, high water at noon. " * 400


def counted(history, reply, offered, cached):
    prompt = len(json.dumps([history, offered])) // 4
    call = model(history, reply, "tool_calls" if reply.get("tool_calls") else "stop", offered, prompt=prompt)
    details = {} if cached is None else {"input_token_details": {"cache_read": cached}}
    call.outputs["usage_metadata"] = {
        "input_tokens": prompt,
        "output_tokens": 20,
        "total_tokens": prompt + 20,
    } | details
    return call


def conversation(change=None, *, reads=True, rules=RULES, page=PAGE):
    """Three model calls. `change` edits the last one's history and tools, and it then reads nothing from the cache."""
    history, steps, cached = [{"role": "system", "content": rules}, QUESTION], [], 0
    for number, result in enumerate((page, "Noted.", None)):
        offered = TOOLS
        if change and not result:
            (history, offered), cached = change(history, offered), 0
        reply = asks("tide", {"try": number}, f"c{number}") if result else says("At six.")
        steps.append(counted(history, reply, offered, cached if reads else reads))
        cached = steps[-1].tokens[0]
        if result:
            steps.append(tool("tide", inputs={"try": number}, outputs={"output": result}))
            history = [*history, reply, {"role": "tool", "tool_call_id": f"c{number}", "content": result}]
    return Step("harbour", children=steps, outputs={"answer": "At six."})


def with_a_clock(history, tools):
    return [{"role": "system", "content": f"It is 09:41. {RULES}"}, *history[1:]], tools


def tokens(root, *options):
    return cli("tokens", save_trace(root), "--json", *options).json


def test_a_large_result_that_is_sent_again(source_of):
    workspace = workspace_of([conversation()])
    target = (*workspace.traces, *source_of(workspace))
    found = cli("tokens", *target, "--json").json
    total = cli("tree", *target, "--format", "jsonl").records[0]["prompt_tokens"]
    assert sum(source["tokens"] for source in found["sources"]) == found["prompt_tokens"] == total
    assert [(source["kind"], source["name"]) for source in found["sources"][:2]] == [
        ("tool_result", "tide"),
        ("system", None),
    ]
    largest = found["largest"][0]
    assert (largest["name"], largest["times_sent"]) == ("tide", 2)
    assert largest["tokens"] == pytest.approx(2 * len(PAGE) / 4, rel=0.1)
    assert found["cache"]["read"] > 0 and found["cache"]["misses"] == []
    printed = cli("tokens", *target).out
    assert "estimated" in printed and "Low water" in run_printed(commands_in(printed)[0]).out


@pytest.mark.parametrize(
    ("change", "cause", "quoted"),
    [
        (with_a_clock, "system_changed", "09:41"),
        (lambda history, tools: (history, tools[::-1]), "tools_changed", "refund"),
        (lambda history, tools: ([history[0], *history[4:]], tools), "history_changed", "ferry"),
        (lambda history, tools: (history, tools), "not_cached", ""),
    ],
)
def test_the_cause_of_a_miss(source_of, change, cause, quoted):
    workspace = workspace_of([conversation(change)])
    [miss] = cli("tokens", *workspace.traces, *source_of(workspace), "--json").json["cache"]["misses"]
    assert (miss["cause"], miss["id"]) == (cause, list(workspace.runs)[-1])
    assert quoted in miss["evidence"] and miss["tokens"] > 1024


def test_what_is_no_miss():
    assert tokens(conversation(with_a_clock, reads=None))["cache"] == {"read": None, "written": None, "misses": []}
    assert tokens(conversation(reads=0, rules="Be brief.", page="Low."))["cache"] | {"written": 0} == {
        "read": 0,
        "written": 0,
        "misses": [],
    }
    another_model = conversation(with_a_clock)
    another_model.children[-1].model = "small-1"
    assert tokens(another_model)["cache"]["misses"] == []


def test_evidence_is_masked():
    [miss] = tokens(conversation(with_a_clock), "--redact-pattern", r"\d\d:\d\d")["cache"]["misses"]
    assert miss["cause"] == "system_changed" and "41" not in miss["evidence"]


def test_what_the_text_cannot_explain_is_not_spread_over_it():
    sources = tokens(Step("harbour", children=[model([QUESTION], says("At ten."), prompt=5000)]))["sources"]
    assert [source["kind"] for source in sources] == ["unexplained", "user"] and sources[1]["tokens"] < 30


def test_no_all_clear_is_given_for_prompts_that_are_mostly_unexplained():
    file = save_trace(Step("harbour", children=[model([QUESTION], says("At ten."), prompt=5000)]))
    assert cli("tokens", file).out.startswith("Too little is known")


def test_each_costly_message_has_a_command():
    file = save_trace(agent(*(("tide", {"day": day}, f"Low water on day {day}. " * 9) for day in range(6))))
    printed = cli("tokens", file).out
    ids = {message["id"] for message in cli("tokens", file, "--json").json["largest"]}
    assert len(ids) > 3 and all(f"run {run_id}" in printed for run_id in ids)


def test_an_images_bytes_are_not_text():
    image = {"type": "image_url", "image_url": {"url": "data:image/png;base64," + "QUJD" * 50_000}}
    history = [{"role": "system", "content": RULES}, {"role": "user", "content": [image]}]
    sources = tokens(Step("harbour", children=[model(history, says("A pier."), prompt=3000)]))["sources"]
    assert sources[0]["kind"] == "system" and sources[0]["tokens"] > 2000


def test_with_no_usage_or_no_prompts():
    call = model([QUESTION], says("At ten."))
    call.tokens = None
    assert "characters" in cli("tokens", save_trace(Step("harbour", children=[call]))).out
    assert tokens(Step("harbour", children=[call]))["sources"][0]["characters"] == len(QUESTION["content"])
    call.inputs, call.tokens = {}, (900, 10)
    assert "nothing can be told" in cli("tokens", save_trace(Step("harbour", children=[call]))).out


@pytest.mark.parametrize("file", sorted(FIXTURES.glob("recordings/*.gz")), ids=lambda file: file.name)
def test_the_parts_add_up_on_every_recording(file):
    for root in cli("runs", "list", "--from", file, "--roots", "--json").json:
        found = cli("tokens", root["trace_id"], "--from", file, "--json").json
        assert sum(source["tokens"] or 0 for source in found["sources"]) == (root["prompt_tokens"] or 0)


def test_what_a_release_did_to_the_bill(source_of):
    workspace = Workspace()
    for number in range(6):
        workspace.add("p", conversation(page="Low."), age=timedelta(hours=30, minutes=number))
        later = conversation(reads=0, rules=f"It is 09:4{number}. {RULES}")
        workspace.add("p", later, age=timedelta(hours=1, minutes=number))
    arguments = ("runs", "tokens", *source_of(workspace), "--last", "1d", "--baseline", "1d")
    found = cli(*arguments, "--json").json
    assert (found["traces_read"], found["baseline_traces_read"]) == (6, 6)
    assert found["prompt_tokens"] == sum(step.tokens[0] for step in later.children if step.tokens)
    grown = found["sources"][0]
    assert grown["name"] == "tide" and grown["tokens"] > 100 * grown["baseline_tokens"]
    assert sorted(one["name"] for one in found["unused_tools"]) == ["book", "refund"]
    misses = {miss["cause"]: (miss["traces"], miss["baseline_traces"]) for miss in found["cache"]["misses"]}
    assert misses["system_changed"] == (5, 0)
    assert "never called" in cli(*arguments).out


def test_no_traces_to_count():
    file = write_lines(Path("old.jsonl"), workspace_of([conversation()]).runs.values())
    assert "No " in cli("runs", "tokens", "--from", file, "--last", "1h", code=None).err
