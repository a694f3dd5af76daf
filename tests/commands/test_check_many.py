"""`check` of a file, a folder or a glob that holds many traces."""

import subprocess
from pathlib import Path

import pytest

from tests.agents import agent, save_traces
from tests.conftest import COMMAND, cli, commands_in, posix_only, run_printed, save_trace
from tests.loopback.workspace import Step

HEALTHY = agent(("book", {}, "booked"))
BROKEN = agent(("book", {}, "Error: the ferry is full"), inputs={"question": "Two seats, please."})
UNKNOWN = Step("harbour", ms=10)
NOTHING_RETRIEVED = Step(
    "harbour", children=[Step("index", "retriever", 5, outputs={"documents": []})], outputs={"answer": "At ten."}
)


def test_each_trace_has_a_row_and_a_bad_one_is_shown_in_full():
    printed = cli("check", save_traces([HEALTHY, BROKEN, HEALTHY])).out
    assert printed.count("When is the next ferry?") == 2 and "Asked    Two seats, please." in printed
    assert "the ferry is full" in run_printed(commands_in(printed)[0]).out
    assert "No problems found" not in printed and "3 traces" in printed


@pytest.mark.parametrize(
    ("roots", "codes", "code"),
    [
        ([HEALTHY, HEALTHY], [0, 0], 0),
        ([HEALTHY, UNKNOWN], [0, 2], 2),
        ([UNKNOWN, BROKEN, HEALTHY], [2, 1, 0], 1),
        ([HEALTHY, NOTHING_RETRIEVED], [0, 0], 0),
    ],
)
def test_json_has_a_line_for_each_trace_and_the_gate_takes_the_worst(roots, codes, code):
    lines = cli("check", save_traces(roots), "--json", "--exit-code", code=code).records
    assert [line["exit_code"] for line in lines] == codes


def test_a_folder_and_a_glob():
    Path("suite").mkdir()
    lines = Path(save_traces([HEALTHY, BROKEN])).read_text().splitlines(keepends=True)
    Path("suite/later.jsonl").write_text("".join(lines[4:]))
    Path("suite/sooner.jsonl").write_text("".join(lines[:4]))
    for target in ("suite", "suite/*.jsonl"):
        assert [line["exit_code"] for line in cli("check", target, "--json").records] == [0, 1]


def test_no_trace_does_not_pass():
    Path("empty.jsonl").touch()
    Path("none").mkdir()
    for target in ("empty.jsonl", "none", "none/*.jsonl"):
        cli("check", target, "--exit-code", code=2)


def test_only_a_few_bad_traces_are_shown_in_full():
    printed = cli("check", save_traces([BROKEN] * 12)).out
    assert 1 < printed.count("Asked    ") < 6 and printed.count("Two seats") > 12


def test_a_warning_is_shown_matched_and_grouped():
    file = save_trace(NOTHING_RETRIEVED)
    assert "empty_retrieval" in cli("check", file, "--exit-code").out
    assert cli("check", file, "--ignore", "empty_retrieval", "--json").json["warnings"] == []
    [listed] = cli("runs", "list", "--from", file, "--problem", "empty_retrieval", "--json").json
    assert listed["outcome"] == "answered"
    [group] = cli("runs", "triage", "--from", file, "--json").json["groups"]
    assert (group["kind"], group["warning"]) == ("empty_retrieval", True)


@posix_only
@pytest.mark.parametrize("options", [(), ("--json",)])
@pytest.mark.parametrize("roots", [[BROKEN], [*[HEALTHY] * 300, BROKEN]], ids=["one", "many"])
def test_a_closed_pipe_changes_no_gate(roots, options):
    arguments = [COMMAND, "check", save_traces(roots), "--exit-code", *options]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE) as process:
        process.stdout.close()
    assert process.returncode == 1


def test_a_trace_that_is_known_to_be_partial_does_not_pass():
    file = save_trace(agent(("book", {}, "booked"), ("pay", {}, "paid")))
    cli("check", file, "--exit-code")

    cli("tree", file, "--max-runs", 3, "--payloads", "--output-dir", "part")
    cli("check", "part", "--exit-code", code=2)

    Path("cut.jsonl").write_text(Path(file).read_text()[:-40])
    assert cli("check", "cut.jsonl", "--exit-code", "--json", code=2).json["unchecked"]

    hidden = agent(("book", {}, "booked"))
    for step in hidden.children:
        step.inputs, step.outputs = {}, {}
    cli("check", save_trace(hidden), "--exit-code", code=2)
