"""Every command gives the same verdict on a trace, with and without masking."""

import json
from datetime import timedelta
from pathlib import Path

from hypothesis import given, settings
from hypothesis import strategies as st

from langsmith_cli import config
from langsmith_cli.check import check_runs, check_traces
from langsmith_cli.params.run_filters import ANY_TRACE, RunFilterArgs
from langsmith_cli.redaction.redactor import Redactor
from langsmith_cli.reporting import Reporter
from langsmith_cli.settings import ConnectionFlags
from langsmith_cli.sources.session import Session
from langsmith_cli.tui.readers import ListReader
from tests.agents import agent, save_traces
from tests.conftest import as_file, cli, save_trace
from tests.loopback.saved import write_lines
from tests.loopback.workspace import Step, Workspace, tool

RESULTS = ["done", "Error: ticket 4471 is void", {"status": 503, "detail": "try later"}, TimeoutError("no answer")]
ROUNDS = st.tuples(
    st.sampled_from(["book", "cancel"]),
    st.sampled_from([{"ticket_id": 4471}, {"ticket_id": 9902}]),
    st.sampled_from(RESULTS),
)
ENDINGS = [
    *[{}] * 3,
    {"answer": ""},
    {"answer": None},
    {"reason": "length"},
    {"answer": "At ten.<|im_end|>"},
    {"outputs": {"status": 500, "error": "out of berths"}},
    {"outputs": {"__interrupt__": ["Book it?"]}},
    {"answer": None, "error": "ValueError('bad date')"},
    {"answer": None, "pending": True},
]
MASKS = [r"\d{3,}", "[Ee]rror|length|void", "book"]


def without_payloads(file):
    runs = map(json.loads, Path(file).read_text().splitlines())
    return as_file([run | {"inputs": {}, "outputs": {}} for run in runs], "bare.jsonl")


def facts(verdict):
    return verdict["outcome"], [(one["kind"], one["id"], one["recovered"]) for one in verdict["problems"]]


def as_the_viewer_lists_it(file, pattern):
    session = Session(lambda: config.load_settings(ConnectionFlags()), Reporter(), pattern and Redactor([pattern]))
    reader = ListReader(session, RunFilterArgs(source=file), ANY_TRACE, 0, None)
    [summary] = reader.check(reader.runs).values()
    return summary.outcome, summary.exit_code


@settings(max_examples=40)
@given(st.lists(ROUNDS, max_size=4), st.sampled_from(ENDINGS), st.sampled_from(MASKS))
def test_all_commands_agree(rounds, ending, mask):
    file = save_trace(agent(*rounds, **ending))
    healthy = save_trace(agent(*((name, arguments, "done") for name, arguments, _ in rounds)), "healthy.jsonl")
    real = cli("check", file, "--json", "--exit-code", code=None)
    outcome, problems = facts(real.json)

    for pattern in (None, mask):
        options = ("--json", *(("--redact-pattern", pattern) if pattern else ()))
        checked = cli("check", file, "--exit-code", *options, code=real.code)
        assert facts(checked.json) == (outcome, problems)

        triage = cli("runs", "triage", "--from", file, *options).json
        assert triage["outcomes"][outcome] == 1
        assert sum(group["count"] for group in triage["groups"]) == len(problems)
        assert sum(group["not_recovered"] for group in triage["groups"]) == sum(not one[2] for one in problems)

        diff = cli("diff", healthy, file, "--exit-code", *options, code=None)
        assert diff.json["b"]["outcome"] == outcome
        if not diff.json["unchecked"]:
            assert sorted(facts({"outcome": 0, "problems": diff.json["problems"]["b"]})[1]) == sorted(problems)
        assert diff.code == 1 or real.code != 1

        for kind in ("tool_error", "exception"):
            listed = cli("runs", "list", "--from", file, "--problem", kind, *options).json
            assert bool(listed) == any(one[0] == kind for one in problems)
        assert as_the_viewer_lists_it(file, pattern) == (outcome, real.code)

    assert cli("check", without_payloads(file), "--exit-code", code=None).code != 0


@settings(max_examples=15)
@given(st.lists(st.tuples(st.lists(ROUNDS, max_size=3), st.sampled_from(ENDINGS)), min_size=2, max_size=4))
def test_many_traces_and_python_agree_with_one_trace(plans):
    file = save_traces([agent(*rounds, **ending, metadata={"thread_id": "t"}) for rounds, ending in plans])
    many = cli("check", file, "--json", "--exit-code", code=None)
    singly = [cli("check", line["trace_id"], "--from", file, "--json").json for line in many.records]
    codes = [verdict["exit_code"] for verdict in singly]
    assert many.records == singly and len(singly) == len(plans)
    assert many.code == (1 if 1 in codes else max(codes))

    turns = cli("check", "--thread", "t", "--from", file, "--json", "--exit-code", code=many.code).records
    assert list(map(facts, turns)) == list(map(facts, singly))
    for traces in (check_traces(file), check_runs(map(json.loads, Path(file).read_text().splitlines()))):
        in_python = [{"outcome": trace.outcome, "problems": list(map(vars, trace.problems))} for trace in traces]
        assert list(map(facts, in_python)) == list(map(facts, singly))
        assert [trace.exit_code for trace in traces] == codes


@settings(max_examples=8)
@given(ROUNDS.filter(lambda one: one[2] != "done"), st.sampled_from(ENDINGS))
def test_taking_the_payloads_away_never_passes_a_failing_triage(failure, ending):
    workspace = Workspace()
    for number in range(12):
        workspace.add("p", agent(failure, **ending), age=timedelta(hours=1, minutes=number))
        workspace.add("p", agent(("book", {}, "done")), age=timedelta(hours=30, minutes=number))
    file = write_lines(Path("days.jsonl"), workspace.runs.values())
    gate = "runs", "triage", "--last", "1d", "--baseline", "1d", "--exit-code", "--from"
    cli(*gate, file, code=1)
    assert "Too little is known" in cli(*gate, without_payloads(file), code=2).err


def test_diff_counts_a_problem_on_one_side_and_says_when_it_saw_only_the_structure():
    good = save_trace(agent(("book", {}, "done")), "good.jsonl")
    bad = save_trace(agent(("book", {}, "Error: the ferry is full")), "bad.jsonl")
    printed = cli("diff", good, bad, "--exit-code", code=1).out
    assert "Only B has" in printed and "the ferry is full" in printed
    assert cli("diff", bad, bad, "--exit-code", "--json").json["problems"] == {"a": [], "b": []}
    assert "Only the structure was compared" in cli("diff", good, without_payloads(bad), "--exit-code").out


def test_masking_changes_no_figure_of_a_project():
    def figures(*options):
        release = "--from", "demo", "--since", "2026-12-17", "--baseline", "1d", "--json"
        found = cli("runs", "triage", *release, *options).json
        groups = sorted((one["traces"], one["not_recovered"], one["change"]) for one in found["groups"])
        return found["outcomes"], found["rates"], groups

    assert figures("--redact-pattern", r"\d{3,}|Error|cents") == figures()


def test_diff_names_the_tools_inside_a_graphs_step():
    def graph(*names):
        return Step("graph", children=[Step("tools", children=[tool(name)]) for name in names])

    longer = save_trace(graph("timetable", "book"), "longer.jsonl")
    assert "book" in cli("diff", save_trace(graph("timetable")), longer).out
