"""`experiments compare` and `experiments list`, on a server and on files."""

import uuid
from datetime import timedelta
from pathlib import Path

import pytest

from tests.agents import agent
from tests.conftest import cli, commands_in, run_printed
from tests.loopback.saved import write_lines
from tests.loopback.server import Fault
from tests.loopback.workspace import Workspace

LOOKS, BOOKS, FULL = ("timetable", {}, "10:00"), ("book", {}, "booked"), ("book", {}, "Error: ferry 12 is full")


def example_id(number):
    return str(uuid.UUID(int=number + 1))


def attempt(number, *rounds, score=1, **fields):
    defaults = {
        "inputs": {"question": f"Book seat {number}."},
        "reference_example_id": example_id(number),
        "feedback": {} if score is None else {"right": score, "tone": "calm"},
        "comments": {"right": "No ticket was issued."},
    }
    return agent(*(rounds or (LOOKS, BOOKS)), **defaults | fields)


def broken(number):
    if number < 7:
        return attempt(number, LOOKS, FULL, score=0)
    return attempt(number, LOOKS, score=0) if number < 10 else attempt(number, score=None if number == 10 else 1)


def crashed(number):
    return attempt(number, LOOKS, score=None, answer=None, error="MemoryError()") if number < 8 else attempt(number)


def ferries():
    workspace = Workspace()
    workspace.examples = {example_id(number): {"answer": f"Seat {number} is booked."} for number in range(31)}
    experiments = {
        "base": [attempt(number) for number in range(30)],
        "again": [attempt(number, score=int((number, again) != (3, 1))) for number in range(30) for again in range(2)],
        "broken": [broken(number) for number in (*range(28), 30)],
        "crashed": [crashed(number) for number in range(30)],
    }
    for days, (name, roots) in zip((50, 20, 3, 2), experiments.items(), strict=True):
        workspace.add_experiment(name, "ferries", roots, age=timedelta(days=days))
    workspace.add_experiment("other", "buses", [attempt(0)], age=timedelta(days=1))
    return workspace


FERRIES = ferries()


@pytest.fixture(params=["v1", "v2"])
def server(request, serve):
    return serve(request.param, FERRIES)


def compare(*arguments, code=0):
    return cli("experiments", "compare", *arguments, "--exit-code", "--json", code=code).json


def saved(name, roots):
    workspace = Workspace()
    for root in roots:
        workspace.add(name, root, age=timedelta(hours=ord(name)))  # So that the two files have different ids.
    return write_lines(Path(f"{name}.jsonl"), workspace.runs.values())


def link(server, *names):
    selected = "%2C".join(FERRIES.projects[name] for name in names)
    return f"{server.url}/o/{FERRIES.id}/datasets/{FERRIES.datasets['ferries']}/compare?selectedSessions={selected}"


def test_what_broke_and_why(server):
    found = compare("base", "broken", code=1)
    assert len(server.log) <= 25
    assert (found["a"]["name"], found["pairs"], found["only_in_a"], found["only_in_b"]) == ("base", 28, 2, 1)
    assert found["scores"] == [
        {"key": "right", "a": 1, "b": pytest.approx(17 / 27), "better": 0, "worse": 10, "same": 17, "missing": 1}
        | {"p_value": 0.00195, "change": "worse", "evaluator_failures": 0}
    ]
    assert found["causes"] == [
        {"cause": "tool_error in book: Error: ferry * is full", "regressions": 7},
        {"cause": "book was called in A, and not in B", "regressions": 3},
    ]
    first = found["regressions"][0]
    assert (first["example"], first["a"]["score"], first["b"]["answer"]) == (example_id(0), 1, "At ten.")
    assert (first["question"], first["reference"]) == ("Book seat 0.", {"answer": "Seat 0 is booked."})
    assert (first["comment"], len(found["regressions"])) == ("No ticket was issued.", 10)

    printed = cli("experiments", "compare", link(server, "base", "broken"))
    assert "A  base (the baseline)" in printed.out and "7 more regressions" in printed.out and "tone" in printed.err
    assert "ferry 12 is full" in run_printed(commands_in(printed.out)[0]).out


def test_the_other_way_round_is_better_and_a_key_can_be_turned(server):
    assert compare("broken", "base")["scores"][0]["change"] == "better"
    assert compare("base", "broken", "--lower-is-better", "right")["scores"][0]["change"] == "better"
    assert "names no score" in cli("experiments", "compare", "base", "again", "--lower-is-better", "rude").err


def test_repetitions_are_averaged_and_chance_passes(server):
    found = compare(FERRIES.projects["base"], link(server, "again"))
    assert (found["pairs"], found["scores"][0]["change"]) == (30, "same")
    assert [one["b"]["score"] for one in found["regressions"]] == [0.5]


def test_crashes_fail_the_gate_though_the_scores_are_the_same(server):
    found = compare("base", "crashed", code=1)
    assert (found["scores"][0]["change"], found["scores"][0]["missing"]) == ("same", 8)
    assert (found["failures"]["a"], found["failures"]["b"], found["failures"]["change"]) == (0, 8, "worse")
    [cause] = found["causes"]
    assert "MemoryError" in cause["cause"] and cause["regressions"] == len(found["regressions"]) == 8


def test_extras_that_are_refused_are_left_out(server):
    server.faults += [Fault("/examples", status=403), Fault("/feedback", status=403)]
    result = cli("experiments", "compare", "base", "broken", "--json")
    assert "reference outputs could not be read" in result.err and "comments" in result.err
    assert (result.json["regressions"][0]["reference"], len(result.json["causes"])) == (None, 2)


def test_the_list_the_doctor_and_a_link_as_a_project(server):
    listed = cli("experiments", "list", "--dataset", "ferries", "--json").json
    assert [one["name"] for one in listed] == ["crashed", "broken", "again", "base"]
    assert listed[0]["dataset_id"] == FERRIES.datasets["ferries"] and "other" in cli("experiments", "list").out
    assert "no dataset" in cli("experiments", "list", "--dataset", "trains", code=1).err
    assert cli("runs", "triage", "--project", link(server, "broken"), "--json").json["groups"][0]["traces"] == 7
    assert "several" in cli("runs", "list", "--project", link(server, "base", "broken"), code=2).err
    checks = cli("doctor", "--project", "base", "--json").json["checks"]
    assert [one["status"] for one in checks if one["check"] == "experiments"] == ["ok"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["base"], "Two experiments are needed"),
        (["base", "absent"], "no experiment 'absent'"),
        (["base", "absent.jsonl"], "no file"),
        (["base", "again", "--pair-by", "tag:x"], "metadata:KEY"),
        ([f"https://smith.langchain.com/public/{example_id(1)}/d/compare?selectedSessions=a,b"], "own workspace"),
    ],
)
def test_a_comparison_that_cannot_be_made(server, arguments, words):
    assert words in cli("experiments", "compare", *arguments, "--exit-code", code=2).err


def test_files_pair_by_equal_inputs_or_by_metadata():
    def roots(score, **fields):
        return [attempt(n, score=score, reference_example_id=None, metadata={"seat": n}, **fields) for n in range(8)]

    a, b = saved("a", roots(1)), saved("b", roots(0))
    assert compare(a, b, code=1)["pairs"] == 8
    assert "A  harbour" in run_printed(commands_in(cli("experiments", "compare", a, b).out)[0]).out

    a, b = saved("a", roots(1, inputs={})), saved("b", roots(0, inputs={}))
    error = cli("experiments", "compare", a, b, code=2).err
    assert "Nothing pairs" in error and "--pair-by" in error and "seat" in error
    assert compare(a, b, "--pair-by", "metadata:seat", code=1)["regressions"][0]["example"] in map(str, range(8))


def test_without_scores_the_gate_cannot_pass():
    a, b = saved("a", [attempt(0)]), saved("b", [attempt(0, score=None)])
    assert compare(a, b, code=2)["scores"][0]["change"] is None
    assert "so only crashes were" in cli("experiments", "compare", a, b, "--allow-missing", "right").out


def test_the_sample_and_masking():
    real, masked = (
        compare("demo-before", "demo-after", *more, code=1) for more in ([], ["--redact-pattern", r"A-\d+"])
    )
    assert [one["regressions"] for one in real["causes"]] == [one["regressions"] for one in masked["causes"]] == [10, 4]
    assert "A-30" in str(real["regressions"][0]["reference"]) and "A-30" not in str(masked)


def compare_files(a, b, code):
    for file, roots in (("a.jsonl", a), ("b.jsonl", b)):
        workspace = Workspace()
        for root in roots:
            workspace.add("p", root)
        write_lines(Path(file), workspace.runs.values())
    return cli("experiments", "compare", "a.jsonl", "b.jsonl", "--exit-code", "--json", code=code)


def test_a_side_that_is_mostly_missing_does_not_pass():
    good = [attempt(number) for number in range(12)]
    cancelled = [attempt(number, score=None, answer=None, error="CancelledError()") for number in range(1, 12)]
    assert compare_files(good, good[:1] + cancelled, 1).json["failures"]["b"] == 11
    for rest in ([attempt(number, score=None) for number in range(1, 12)], []):
        assert "B lacks 11 of A's 12 scores" in compare_files(good, good[:1] + rest, 2).err


def test_examples_that_no_id_pairs_are_paired_by_their_inputs():
    b = [attempt(0), *(attempt(number, score=0, reference_example_id=None) for number in range(1, 12))]
    assert compare_files([attempt(number) for number in range(12)], b, 1).json["pairs"] == 12
