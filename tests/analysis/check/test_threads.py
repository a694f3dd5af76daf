"""`check --thread`, and the warnings that need a thread's turns side by side."""

import pytest

from tests.agents import agent, model, save_traces, says, workspace_of
from tests.conftest import cli
from tests.loopback.workspace import Step

THREAD = {"thread_id": "quay-1"}
TALK = [
    ("Which ferries go to Vik tomorrow?", "The ten o'clock and the four o'clock."),
    ("Does the early one take bicycles?", "It takes up to twelve bicycles."),
    ("Then what does a return cost?", "A return costs eighteen crowns."),
]


def user(text):
    return {"role": "user", "content": text}


def turns(prompt_of, talk=TALK, **inputs):
    """`prompt_of` takes the messages of the earlier turns and the new one, and returns what the model is sent."""
    earlier = []
    for question, answer in talk:
        call = model(prompt_of(earlier, user(question)), says(answer))
        call.inputs |= inputs
        yield Step("desk", children=[call], inputs={"question": question}, outputs={"answer": answer}, metadata=THREAD)
        earlier = [*earlier, user(question), says(answer)]


def whole(earlier, new):
    return [*earlier, new]


def summarised(earlier, new):
    summary = {"role": "system", "content": "Summary of the conversation so far: a trip to Vik, with a bicycle."}
    return [summary, new] if earlier else [new]


def warnings(roots, *source):
    source = source or ("--from", save_traces(roots))
    lines = cli("check", "--thread", "quay-1", *source, "--exit-code", "--json").records
    return {warning["kind"] for line in lines for warning in line["warnings"]}


@pytest.mark.parametrize(
    ("prompt_of", "kind"),
    [
        (lambda earlier, new: [new], "lost_history"),
        (lambda earlier, new: [*earlier[::2], new], "lost_history"),
        (lambda earlier, new: [*earlier, new, new], "repeated_history"),
        (lambda earlier, new: [*earlier, *earlier, new], "repeated_history"),
    ],
)
def test_history_that_is_lost_or_repeated(source_of, prompt_of, kind):
    roots = list(turns(prompt_of))
    assert warnings(roots, *source_of(workspace_of(roots))) == {kind}


@pytest.mark.parametrize(
    "roots",
    [
        turns(whole),
        turns(lambda earlier, new: [*earlier[-2:], new]),
        turns(summarised),
        turns(
            lambda earlier, new: [{"role": "system", "content": "Zusammenfassung: eine Reise." * bool(earlier)}, new]
        ),
        turns(lambda earlier, new: [new], previous_response_id="resp_1"),
        turns(whole, [("Book the ten o'clock.", "For one?"), ("yes", "And pay now?"), ("yes", "It is booked.")]),
    ],
    ids=["whole", "a window", "a summary", "a summary in German", "kept by the provider", "yes twice"],
)
def test_healthy_history(roots):
    assert warnings(list(roots)) == set()


def test_only_a_thread_gives_these_warnings():
    file = save_traces(turns(lambda earlier, new: [new]))
    assert not any(line["warnings"] for line in cli("check", file, "--json").records)


def test_the_first_bad_turn_is_shown_in_full(source_of):
    results = ("booked", "Error: the ferry is full", "Error: the till is shut")
    roots = [agent(("book", {}, result), metadata=THREAD, feedback={"helpful": 0}) for result in results]
    arguments = ("check", "--thread", "quay-1", *source_of(workspace_of(roots)), "--exit-code")
    assert [line["exit_code"] for line in cli(*arguments, "--json", code=1).records] == [0, 1, 1]
    printed = cli(*arguments, code=1).out
    assert printed.count("Asked    ") == 1 and "  Error: the ferry is full\n" in printed and "helpful" in printed


def test_a_threads_id_given_as_a_trace_gets_a_hint():
    file = save_traces(turns(whole))
    assert "--thread" in cli("check", "quay-1", "--from", file, code=None).err
    cli("check", "--thread", "quay-2", "--from", file, "--exit-code", code=2)


def test_a_failed_turn_is_neither_repeated_nor_given_a_reply():
    def turn(messages, **ending):
        return Step("desk", ms=5, inputs={"messages": messages}, metadata=THREAD, **ending)

    first, second = user("Is anyone there?"), user("I will wait.")
    roots = [
        turn([first], error="TimeoutError()", outputs={"output": None}),
        turn([second], outputs={"messages": [first, second, says("Here now.")]}),
    ]
    printed = cli("thread", "quay-1", "--from", save_traces(roots), "--format", "pretty").out
    assert printed.count("Is anyone there?") == 1 and "null" not in printed and "Here now." in printed


def test_model_calls_of_the_type_chat_model_are_read_in_full(source_of):
    root = agent(("book", {}, "booked"), ("pay", {}, "paid"), metadata=THREAD)
    for step in root.children[::2]:
        step.kind = "chat_model"
    [line] = cli("check", "--thread", "quay-1", *source_of(workspace_of([root])), "--json").records
    assert line["unchecked"] == []
