"""The gate of `experiments compare` passes only on evidence."""

import json

import pytest

from tests.analysis.experiments.test_compare import attempt, compare, saved
from tests.conftest import as_file, cli
from tests.loopback.workspace import Workspace

ALL_RIGHT = [attempt(number) for number in range(20)]


def gate(b, *options, code, a=ALL_RIGHT):
    return compare(saved("a", a), saved("b", b), *options, code=code)


def scoring(*scores):
    return [attempt(number, score=score) for number, score in enumerate(scores)]


def edited(name, roots, edit):
    runs = [json.loads(line) for line in saved(name, roots).read_text().splitlines()]
    for number, run in enumerate(run for run in runs if not run["parent_run_id"]):
        edit(number, run)
    return as_file(runs, f"{name}.jsonl")


@pytest.mark.parametrize(
    ("rest", "reason"),
    [
        ([], "3 absent from B"),
        ([attempt(number, score=None) for number in (17, 18, 19)], "3 not scored"),
        ([attempt(number, score=None, pending=True) for number in (17, 18, 19)], "3 still running"),
        ([attempt(number, score=None, error="MemoryError()") for number in (17, 18, 19)], "3 crashed"),
    ],
)
def test_more_than_a_tenth_of_the_scores_are_missing(rest, reason):
    b = ALL_RIGHT[:17] + rest
    assert reason in gate(b, code=2)["unchecked"][0]
    for key in ("right", "*"):
        gate(b, "--allow-missing", key, "--max-regressions", 3, code=0)


def test_what_is_no_reason_for_2():
    gate(ALL_RIGHT[:18], code=0)
    gate(ALL_RIGHT, a=ALL_RIGHT[:10], code=0)
    gate(scoring(*[0] * 10), code=1)


@pytest.mark.parametrize("mark", [{"error": True}, {"extra": {"error": True}}])
def test_an_evaluators_failure_is_no_score(mark):
    def fail(number, run):
        if number < 8:
            run["feedback_stats"] = None
            run["feedback"] = [{"key": "right", "score": 0, "comment": "KeyError('ticket')", **mark}]

    found = compare(saved("a", ALL_RIGHT), edited("b", ALL_RIGHT, fail), code=2)
    assert "the evaluator failed on 8 of 20, with KeyError('ticket')" in found["unchecked"][0]
    assert (found["scores"][0]["worse"], found["scores"][0]["evaluator_failures"]) == (0, 8)


def test_a_crash_that_lost_its_example_is_paired_by_its_inputs():
    crashes = [attempt(number, score=None, error="MemoryError()", reference_example_id=None) for number in range(10)]
    found = gate(crashes * 2 + ALL_RIGHT, code=1)
    assert (found["pairs"], found["failures"]["b"], found["failures"]["traces_b"]) == (20, 10, 20)


def test_pytest_tests_that_share_one_example_are_paired_by_name():
    def suite(failing):
        roots = []
        for number in range(16):
            error = "AssertionError('no seat')" if number in failing else None
            root = attempt(0, inputs={}, feedback={"pass": int(not error)}, error=error)
            root.name = f"test_seat_{number}"
            roots.append(root)
        return roots

    found = gate(suite(range(8)), a=suite(range(8, 16)), code=0)
    [score] = found["scores"]
    assert (found["pairs"], score["better"], score["worse"], found["failures"]["b"]) == (16, 8, 8, 0)


def test_a_suite_that_is_too_small_to_tell():
    five = ALL_RIGHT[:5]
    assert "--max-regressions" in gate(scoring(*[0] * 5), a=five, code=2)["unchecked"][0]
    gate(five, a=five, code=0)
    gate(scoring(0, 1, 1, 1, 1), "--max-regressions", 1, a=five, code=0)


def test_a_limit_on_regressions():
    b = scoring(*[0] * 4, *[1] * 16)
    gate(b, code=0)
    gate(b, "--max-regressions", 3, code=1)
    gate(b, "--max-regressions", 4, code=0)


def test_a_limit_on_the_increase():
    def spending(tokens):
        roots = scoring(*[1] * 20)
        for root in roots:
            for step in root.children[::2]:
                step.tokens = tokens
        return roots

    gate(spending((200, 40)), code=0)
    gate(spending((200, 40)), "--max-increase", 50, code=1)
    gate(spending((200, 40)), "--max-increase", 100, code=0)
    gate(spending(None), "--max-increase", 50, code=2)


def test_one_failure_in_five_repetitions_has_its_exact_chance():
    b = [attempt(0, score=int(again > 0)) for again in range(5)]
    found = gate(b, "--max-regressions", 1, a=[attempt(0)] * 30, code=0)
    assert found["scores"][0]["p_value"] == pytest.approx(1 / 7, abs=0.001)


def test_a_near_miss_of_a_key_is_an_error():
    files = saved("a", ALL_RIGHT), saved("b", ALL_RIGHT)
    assert "right, tone" in cli("experiments", "compare", *files, "--lower-is-better", "Right", code=2).err
    assert "toxicity" in cli("experiments", "compare", *files, "--lower-is-better", "toxicity").err


@pytest.mark.parametrize("written", ["0,25", ".25", "0.25"])
def test_a_score_that_is_written_as_text(written):
    def rewrite(_, run):
        run["feedback_stats"] = {"right": {"n": 1, "avg": written}}

    assert compare(saved("a", ALL_RIGHT), edited("b", ALL_RIGHT, rewrite), code=1)["scores"][0]["b"] == 0.25


def test_a_huge_score():
    assert gate(scoring(*(1e200 * number for number in range(1, 21))), code=0)["scores"][0]["change"] == "better"


@pytest.mark.parametrize("backend", ["v1", "v2"])
def test_summary_scores_are_said_to_be_left_out(serve, backend):
    workspace = Workspace()
    for name in "ab":
        workspace.add_experiment(name, "ferries", ALL_RIGHT[:8])
        workspace.experiments[workspace.projects[name]]["session_feedback_stats"] = {"f1": {"n": 1, "avg": 0.5}}
    server = serve(backend, workspace)
    assert "a whole experiment: f1" in cli("experiments", "compare", "a", "b").err
    assert any(request.query.get("include_stats") for request in server.log)
