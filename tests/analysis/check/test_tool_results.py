"""What `check`, `tree` and signatures make of wrapped results, shell tools and names from a call's arguments."""

import json

import pytest

from benchmarks.result_forms import FORMS
from langsmith_cli.analysis.check.signature import signature
from langsmith_cli.analysis.tool_results.error_causes import raised_error_line
from langsmith_cli.analysis.trajectory.previews import server_previews
from langsmith_cli.schemas.records import to_run
from langsmith_cli.text.lenient_json import parse_leniently
from langsmith_cli.tree import build_trace
from tests.agents import agent, check_summary, run_check
from tests.conftest import cli, save_trace


@pytest.mark.parametrize("traced", [True, False])
@pytest.mark.parametrize("form", ["result-as-json", "printed-result", "envelope"])
def test_evidence_is_the_message_and_its_path_holds_it(form, traced):
    message = """Error: pier "North" isn't open"""
    file = save_trace(agent(("tides", {}, FORMS[form](message)), traced=traced))
    [problem] = cli("check", file, "--json").json["problems"]
    assert problem["evidence"] == message
    assert problem["path"].startswith("outputs.output" if traced else "inputs.messages[2].content")
    assert f"{message}\n" in cli("tree", file).out


def test_a_validators_list_gives_its_message_and_its_field():
    issues = json.dumps([{"path": ["trip", "pier"], "message": "Required"}], indent=2)
    root = agent(("tides", {}, f"Error: invalid arguments: {issues}"), ("book", {}, ValueError()))
    root.children[3].error = f"book got invalid arguments: {issues}"
    assert [problem["evidence"] for problem in run_check(root)["problems"]] == ["Required", "Required"]
    assert cli("check", save_trace(root)).out.count("trip.pier: Required") == 2
    assert raised_error_line(root.children[3].error) == "Required"


@pytest.mark.parametrize(
    ("result", "is_loop"),
    [
        ('{"rows": [], "elapsed_ms": 1#}', True),
        ('{"rows": [], "requestId": "ab#f"}', True),
        ("Nothing new at 2031-03-02T09:14:0#Z (0.# s)", True),
        ('{"rows": [], "page": #}', False),
        ('{"id": "ab#f"}', False),
    ],
)
def test_a_loop_ignores_times_durations_and_request_ids(result, is_loop):
    rounds = [("tides", {"pier": "North"}, result.replace("#", str(number))) for number in range(5)]
    assert (("stuck_loop", False) in check_summary(agent(*rounds))) == is_loop


@pytest.mark.parametrize(
    ("arguments", "result", "shown"),
    [
        (
            {"cmd": "date +%Y", "workdir": "/srv"},
            "Exit code: 0\nWall time: 1 seconds\nOutput:\n2031",
            "date +%Y → 2031",
        ),
        ({"command": ["sh", "-c", "pwd"], "timeout_ms": 9}, {"stdout": "/srv\n", "exit_code": 0}, "pwd → /srv"),
        ({"command": "view", "path": "a"}, "hello", "command=view, path=a → hello"),
    ],
)
def test_a_shell_tools_preview_is_its_command_and_what_it_printed(arguments, result, shown):
    assert shown in cli("tree", save_trace(agent(("run", arguments, result)))).out


@pytest.mark.parametrize(
    ("preview", "last_step", "is_answer"),
    [
        ("At ten.", "llm", True),
        ("At ten.", "tool", False),
        ("done", "llm", False),
        ('{"answer": "At nine."}', "tool", True),
        ('{"messages": [{"role": "assistant", "content": "At nine."}]}', "llm", True),
        ('{"messages": [{"role": "tool", "content": "At ten."}]}', "llm", False),
        ('{"status": "ok", "rows": 3}', "llm", False),
    ],
)
def test_a_servers_preview_is_an_answer_only_if_that_shows(preview, last_step, is_answer):
    root = {"id": "a", "trace_id": "a", "run_type": "chain", "outputs_preview": preview}
    step = {"id": "b", "trace_id": "a", "parent_run_id": "a", "run_type": last_step, "outputs_preview": "At ten."}
    trace = build_trace([to_run(root), to_run(step)])
    assert server_previews(trace)[trace.root].is_answer == is_answer


@pytest.mark.parametrize(
    ("template", "asked"),
    [
        ('column "#" does not exist', "select # from piers"),
        ("no such table: #", "select * from #"),
        ("No forecast for #.", "weather in #"),
        ("KeyError: '#'", "#"),
    ],
)
def test_a_name_from_the_arguments_is_a_variable(template, asked):
    def signatures(with_arguments):
        calls = [(template.replace("#", name), {"q": asked.replace("#", name)}) for name in ("bergen", "oslo")]
        return {signature(text, json.dumps(arguments) if with_arguments else "") for text, arguments in calls}

    assert len(signatures(with_arguments=True)) == 1
    assert len(signatures(with_arguments=False)) == 2


@pytest.mark.parametrize(
    ("text", "arguments", "expected"),
    [
        ("New York has no ferry", {"city": "New York"}, "* has no ferry"),
        ("码头青岛不存在", {"city": "青岛"}, "码头*不存在"),
        ("ticket VOIDED", {"ticket": "t1"}, "ticket VOIDED"),
        ("Error: table already exists", {"sql": "create table if not exists a"}, "Error: table already exists"),
        ("trip.pier_id should be set", {"day": "Monday"}, "trip.pier_id should be set"),
        ("column p.max_depth is unknown", {"sql": "select p.max_depth from piers p"}, "column * is unknown"),
        ("HTTP 404", {"page": 404}, "HTTP 404"),
        ("== 2 failed, 1 skipped in 3s ==", {}, "tests failed"),
        ("FAILED (errors=4)", {}, "tests failed"),
        ("FAILED test_tide.py::test_ebb - assert 0", {}, "tests failed"),
    ],
)
def test_a_signature_keeps_the_cause(text, arguments, expected):
    assert signature(text, json.dumps(arguments)) == expected


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("{'a': (1, -2.5), 'b': Decimal('3'), 'c': <Tide.LOW: 1>}", {"a": [1, -2.5], "b": "3", "c": "<Tide.LOW: 1>"}),
        ("type='text' text='é\\n\\'青\\'' meta=None", {"type": "text", "text": "é\n'青'", "meta": None}),
        ('{"a": "\\ud83d\\ude00", "b": [true, {"c": "d\\', {"a": "😀", "b": [True, {"c": "d"}]}),
        ('{"a": 1, "b', {"a": 1}),
        ('{"a": 1}\n{"a": 2}', None),
        ("{'a': b + 1}", None),
        ("Tide(level=3) is high", None),
    ],
)
def test_a_repr_and_what_is_cut_off_are_parsed(text, value):
    assert parse_leniently(text) == value


@pytest.mark.parametrize(("written", "value"), [(str(2**70 + 1), 2**70 + 1), ("NaN", None), ('"\\ud800"', "\ud800")])
def test_a_long_result_is_decoded_as_exactly_as_a_short_one(written, value):
    assert parse_leniently(f"[{written}]") == parse_leniently(f"[{written}{' ' * 2000}]") == [value]


PART = {"type": "text", "text": "Error: no such pier"}


@pytest.mark.parametrize(
    ("result", "evidence"),
    [
        ({"success": True, "message": "Tool executed", "result": {"content": [PART]}}, PART["text"]),
        ({"name": "timetable", "status": "success", "result": [PART]}, PART["text"]),
        ([[PART], None], PART["text"]),
        ([PART["text"]], PART["text"]),
        ({"type": "content", "value": [PART]}, PART["text"]),
        ({"type": "error-text", "value": "The pier is shut"}, "The pier is shut"),
        ({"toolUseId": "a", "status": "success", "content": [{"json": {"error": "no such pier"}}]}, "no such pier"),
        ({"data": {"pier": None}, "errors": [{"message": "Could not resolve the pier"}]}, "Could not resolve the pier"),
        ({"detail": [{"type": "missing", "loc": ["body", "pier"], "msg": "Field required"}]}, "Field required"),
        ([{"message": "unexpected token: FORM", "errorCode": "MALFORMED_QUERY"}], "unexpected token: FORM"),
        ({"Fehler": "Steg nicht gefunden"}, "Steg nicht gefunden"),
        ("Request denied by security policy", "Request denied by security policy"),
        ("no pier\n[The command completed with exit code 2.]\n[Current working directory: /w]", "no pier"),
        ("【错误】码头已关闭", "【错误】码头已关闭"),
        ({"id": "j1", "exit_code": 2, "author": "ann", "created_at": "2026-01-01"}, None),
        ("Directory piers already exists, nothing to do", None),
    ],
    ids=str,
)
def test_wrappers_and_shapes_of_well_known_servers(result, evidence):
    found = [problem["evidence"] for problem in run_check(agent(("timetable", {"pier": 2}, result)))["problems"]]
    assert found == ([evidence] if evidence else [])


def test_a_countdown_is_no_loop():
    polls = [("status", {}, f"Rendering, {seconds}s remaining") for seconds in range(60, 0, -10)]
    assert run_check(agent(*polls))["problems"] == []


def test_a_schema_whose_references_multiply_is_given_up():
    levels = {f"d{n}": {"allOf": [{"$ref": f"#/$defs/d{n + 1}"}] * 2} for n in range(40)} | {"d40": {"type": "object"}}
    schema = {"$schema": "https://json-schema.org/draft/2020-12/schema", "$ref": "#/$defs/d0", "$defs": levels}
    offered = [{"type": "function", "function": {"name": "timetable", "parameters": schema}}]
    assert run_check(agent(("timetable", {"pier": 2}, "10:00"), offered=offered))["problems"] == []
