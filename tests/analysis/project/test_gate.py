"""The rates that `runs triage --baseline` tests, and the statistics behind the gates."""

import random
from datetime import timedelta
from functools import partial
from itertools import combinations
from pathlib import Path
from statistics import fmean

import pytest

from langsmith_cli.analysis.project.permutation_tests import paired_permutation
from langsmith_cli.analysis.project.significance import changes_in_share, holm, mann_whitney
from langsmith_cli.analysis.project.threads import ThreadCounts, p_value_by_thread
from tests.agents import agent
from tests.conftest import cli, commands_in, run_printed
from tests.loopback.saved import write_lines
from tests.loopback.workspace import Step, Workspace

WORKS, FAILS = ("tide", {}, "low"), ("tide", {}, "Error: the gauge is silent")


def gate(before, now, *options, code):
    workspace = Workspace()
    for hours, roots in ((30, before), (1, now)):
        for number, root in enumerate(roots):
            workspace.add("p", root, age=timedelta(hours=hours, minutes=number))
    file = write_lines(Path("days.jsonl"), workspace.runs.values())
    return cli("runs", "triage", "--from", file, "--last", "1d", "--baseline", "1d", "--exit-code", *options, code=code)


def worse(found):
    assert all(group["change"] == "same" for group in found["groups"])
    return [
        (rate["name"], rate["baseline_traces"], rate["traces"]) for rate in found["rates"] if rate["change"] == "worse"
    ]


def test_a_tool_that_fails_in_a_new_way_each_time():
    words = ["".join(letters) for letters in combinations("bcdfgh", 3)]
    now = [agent(("tide", {}, f"Error: gauge {word} says no"), WORKS) for word in words]
    assert worse(gate([agent(WORKS)] * 20, now, "--json", code=1).json) == [("tool:tide", 0, 20)]


def test_the_same_failures_with_no_retry():
    found = gate([agent(FAILS, WORKS)] * 20, [agent(FAILS)] * 20, "--json", code=1).json
    assert worse(found) == [("not_recovered", 0, 20)]
    gate([agent(FAILS, WORKS)] * 20, [agent(FAILS)] * 20, "--ignore", "gauge", code=0)


def test_traces_that_are_cut_with_no_problem():
    now = [agent(WORKS, answer=None, error="CancelledError()")] * 20
    assert worse(gate([agent(WORKS)] * 20, now, "--json", code=1).json) == [("failed_or_cut", 0, 20)]
    assert "No problems found" not in gate([agent(WORKS)] * 20, now, code=1).out


@pytest.mark.parametrize(
    ("before", "change", "words"), [(2, "same", "4 expected: too early"), (10, "better", "20 expected")]
)
def test_a_problem_that_only_the_baseline_had(before, change, words):
    days = [agent(FAILS)] * before + [agent(WORKS)] * (20 - before), [agent(WORKS)] * 40
    [group] = gate(*days, "--json", code=0).json["groups"]
    assert (group["traces"], group["change"], group["expected_traces"]) == (0, change, 2 * before)
    assert words in gate(*days, code=0).out


def test_a_groups_example_is_an_unrecovered_one():
    found = gate([agent(WORKS)], [*[agent(FAILS, WORKS)] * 4, agent(FAILS)], code=0)
    assert "not recovered" in run_printed(commands_in(found.out)[0]).out.splitlines()[4]


def test_two_like_days_pass_19_times_in_20():
    rng, alarms = random.Random(1), 0
    for _ in range(300):
        days = [[{tool for tool in range(6) if rng.random() < 0.04 * (tool + 1)} for _ in range(100)] for _ in "ab"]
        groups = {tool: tuple(sum(tool in trace for trace in day) for day in days) for tool in range(6)}
        rates = groups | {"any": tuple(sum(map(bool, day)) for day in days)}
        alarms += any("worse" in changes_in_share(family, (100, 100)).values() for family in (groups, rates))
    assert alarms <= 15


def test_one_system_passes_though_one_side_has_more_repetitions():
    rng, alarms = random.Random(2), 0
    for _ in range(200):
        pairs = [tuple([rng.random() < 0.9 for _ in range(times)] for times in (1, 3)) for _ in range(60)]
        alarms += paired_permutation(pairs) <= 0.05 and sum(fmean(b) - fmean(a) for a, b in pairs) < 0
    assert alarms <= 10


def test_the_tests_give_the_textbook_values():
    assert paired_permutation([([1], [0])] * 9 + [([0], [1])] + [([1], [1])] * 5) == pytest.approx(22 / 1024)
    assert paired_permutation([([0], [n**0.5]) for n in range(1, 41)]) < 1e-6
    assert mann_whitney([1, 2, 3, 4, 5], [6, 7, 8, 9, 10]) == pytest.approx(0.01219, abs=1e-5)
    assert (mann_whitney([3, 3], [3]), mann_whitney([], [1])) == (1, None)
    assert holm({"a": 0.04, "b": 0.01, "c": 0.03}) == pytest.approx({"b": 0.03, "c": 0.06, "a": 0.06})


def test_unknown_traces_change_only_their_own_rate():
    failing, hidden = [agent(FAILS)] * 20, [Step("agent")] * 20
    for before, now, code in ((failing * 2, failing + hidden, 1), (failing + hidden, failing * 2, 0)):
        found = gate(before, now, "--json", code=code).json
        changed = [one.get("name") for one in found["groups"] + found["rates"] if one["change"] != "same"]
        assert changed == ["unfinished"]


def test_a_cut_trace_with_no_problem_has_an_example():
    cut = agent(WORKS, answer=None, error="CancelledError()")
    [command] = commands_in(gate([agent(WORKS)] * 20, [cut] * 20, code=1).out)
    assert "cancelled" in run_printed(command).out


def test_shares_are_compared_and_not_counts():
    assert changes_in_share({"tide": (30, 100)}, (40, 1000)) == {"tide": "worse"}
    assert changes_in_share({"tide": (100, 30)}, (1000, 40)) == {"tide": "better"}


def test_traces_whose_root_never_arrived_are_in_the_window():
    crashes = [agent(WORKS, answer=None, lost=True)] * 10
    found = gate([agent(WORKS)] * 30, [agent(WORKS)] * 20 + crashes, "--json", code=1).json
    assert (found["traces_read"], worse(found)) == (30, [("unfinished", 0, 10)])


def test_traces_that_never_ended_are_a_rate_unless_they_may_still_run():
    hanging = [agent(WORKS, answer=None, pending=True)] * 10
    gate([agent(WORKS)] * 30, [agent(WORKS)] * 20 + hanging, code=1)

    workspace = Workspace()
    for number in range(30):
        workspace.add("p", agent(WORKS), age=timedelta(hours=30, minutes=number))
        workspace.add("p", agent(WORKS), age=timedelta(hours=1, minutes=number))
    for root in hanging:
        workspace.add("p", root, age=timedelta(0))
    file = write_lines(Path("days.jsonl"), workspace.runs.values())
    cli("runs", "triage", "--from", file, "--last", "1d", "--baseline", "1d", "--exit-code")


def test_a_baseline_that_failed_before_any_step_can_be_compared():
    outage = [Step("harbour", ms=5, error="ConnectionError('no route')")] * 20
    gate(outage, [agent(WORKS)] * 20, code=0)


def test_the_turns_of_one_thread_are_not_independent():
    def day(name, bad_threads):
        rounds = [FAILS] * bad_threads + [WORKS] * (12 - bad_threads)
        return [agent(one, metadata={"thread_id": f"{name}{at}"}) for at, one in enumerate(rounds) for _ in range(10)]

    gate(day("a", 0), day("b", 1), code=0)
    gate(day("a", 0), day("b", 8), code=1)


def test_a_small_new_group_comes_first():
    new = agent(("book", {}, "Error: the till is shut"))
    found = gate([agent(FAILS)] * 40, [agent(FAILS)] * 40 + [new] * 12, "--json", code=1).json
    assert found["groups"][0]["change"] == "new"


def test_two_like_days_of_threads_pass_19_times_in_20():
    rng, alarms = random.Random(3), 0
    for _ in range(100):
        days, counts, sizes = (ThreadCounts(), ThreadCounts()), [0, 0], [0, 0]
        for side, day in enumerate(days):
            for thread in range(30):
                is_bad, turns = rng.random() < 0.2, rng.randint(1, 12)
                for _ in range(turns):
                    day.add(str(thread), ["tide"] * is_bad)
                counts[side] += turns * is_bad
                sizes[side] += turns
        alarms += changes_in_share({"tide": counts}, sizes, partial(p_value_by_thread, *days))["tide"] == "worse"
    assert alarms <= 5
