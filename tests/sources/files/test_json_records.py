import codecs
import gzip
import json
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from langsmith.schemas import Run

from langsmith_cli.sources.files import documents
from tests.conftest import as_file, cli, commands_in, fixture_json, run_installed, run_printed
from tests.loopback import v2
from tests.loopback.samples import checkout
from tests.loopback.workspace import USAGE, Workspace
from tests.strategies import json_values

RUNS = fixture_json("sample_runs_flat")
TREE = fixture_json("expected_tree")
LINES = "".join(json.dumps(run) + "\n" for run in RUNS)


def tree_of(content, **options):
    Path("data.txt").write_bytes(content.encode() if isinstance(content, str) else content)
    return cli("tree", "data.txt", "--json", **options)


def without(run, *keys):
    return {key: value for key, value in run.items() if key not in keys}


def sdk_dump():
    models = {run["id"]: Run(**run) for run in RUNS}
    for model in models.values():
        model.child_runs = [child for child in models.values() if child.parent_run_id == model.id]
    return models[TREE["id"]].model_dump_json()


def official_export(run):
    is_model = run["run_type"] == "llm"
    return {
        "run_id": run["id"],
        **{key: run[key] for key in ("trace_id", "parent_run_id", "name", "run_type", "error", "start_time")},
        "status": "",
        "duration_ms": {"agent": 5000, "search": 2000, "fetch_page": 250, "ChatModel": 800}[run["name"]],
        "token_usage": {key: run[key] for key in USAGE[:3]} if is_model else None,
        "costs": {"total_cost": 0.0006} if is_model else None,
        "custom_metadata": run.get("extra", {}).get("metadata"),
    }


POSTS = [without(run, "end_time", "status", "error") for run in RUNS]
PATCHES = [{key: run[key] for key in ("dotted_order", "end_time", "error")} for run in RUNS]
SHAPES = {
    "lines": LINES,
    "list": json.dumps(RUNS),
    "indented": json.dumps(RUNS, indent=2),
    "indented one after another": "\n".join(json.dumps(run, indent=1) for run in RUNS),
    "v1 reply": json.dumps({"runs": RUNS, "cursors": {"next": None}}),
    "pages": json.dumps({"items": RUNS[:2]}) + "\n" + json.dumps({"items": RUNS[2:]}) + '\n{"items": []}',
    "wrapped": json.dumps([{"trace_id": TREE["id"], "steps": RUNS}]),
    "root beside its runs": json.dumps({"trace": RUNS[3], "runs": RUNS[:3], "project": {"id": 1, "name": "p"}}),
    "root with steps": json.dumps(RUNS[3] | {"steps": RUNS[:3]}),
    "nested SDK dump": sdk_dump(),
    "official export": "\n".join(json.dumps(official_export(run)) for run in RUNS),
    "upload": json.dumps({"post": POSTS, "patch": PATCHES}),
    "upload lines": "\n".join(map(json.dumps, PATCHES + POSTS)),
    "no parent ids": json.dumps([without(run, "parent_run_id", "trace_id") for run in RUNS]),
    "None as text": json.dumps(
        [without(run, "dotted_order") | {"parent_run_id": str(run["parent_run_id"])} for run in RUNS]
    ),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_shapes(shape):
    assert tree_of(SHAPES[shape]).json["tree"] == TREE


@pytest.mark.parametrize("shape", ["lines", "indented"])
@pytest.mark.parametrize(
    "encode",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
        lambda text: text.encode("utf-16-le"),
        lambda text: text.encode("utf-32"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: b"\n\n" + text.encode() + b"\n\n\x1a",
        lambda text: gzip.compress(text.encode("utf-16")),
    ],
)
def test_encodings(shape, encode):
    assert tree_of(encode(SHAPES[shape].replace("search", "sök 🙂"))).json["tree"]["children"][1]["name"] == "sök 🙂"


@pytest.mark.parametrize(
    "time",
    ["2026-01-10T09:30:00.5Z", "2026-01-10 09:30:00.500", "2026-01-10T18:30:00.500000000+09:00", 1768037400500],
)
def test_times(time):
    [record] = tree_of(json.dumps({"id": "a", "start_time": time})).json["runs_by_id"].values()
    assert record["start_time"] == "2026-01-10T09:30:00.500000+00:00"


@pytest.mark.parametrize(
    "outputs",
    [
        {"usage_metadata": {"input_tokens": 7, "output_tokens": "2", "total_tokens": "many"}},
        {"llm_output": {"token_usage": {"prompt_tokens": 7, "completion_tokens": 2, "total_tokens": 9}}},
        {"generations": [[{"message": {"kwargs": {"usage_metadata": {"total_tokens": 9}}}}]]},
    ],
)
def test_usage_that_only_the_outputs_hold(outputs):
    assert tree_of(json.dumps({"id": "a", "run_type": "llm", "outputs": outputs})).json["tree"]["tokens"] == 9


def test_v2_records():
    records = v2.records(Workspace().add("p", checkout()).runs, [*v2.FIELDS, *USAGE])
    assert tree_of(json.dumps({"items": records}, default=str)).json["summary"]["total_tokens"] == 1100


def test_the_web_pages_download():
    file = as_file([{"inputs": {"q": "a"}, "outputs": {"r": "b"}, "metadata": {}, "langsmith": {}}])
    assert cli("run", file, "--extract", "outputs.r").out == "b\n"
    assert run_printed(commands_in(cli("tree", file).out)[-1]).out.startswith("✓ (downloaded run)")


@pytest.mark.parametrize(
    ("command", "count"),
    [
        (["tree", "demo", "--json"], 18),
        (["tree", "demo", "--format", "jsonl"], 18),
        (["run", "demo", "--json"], 1),
        (["runs", "list", "--from", "demo", "--json"], 20),
        (["runs", "sample", "--from", "demo", "--stratify-by", "status"], 20),
    ],
)
def test_the_tools_own_output(command, count):
    assert len(cli("runs", "list", "--from", "-", "-n", 0, "--json", stdin=cli(*command).out).json) == count


def test_folders_globs_and_standard_input():
    Path("in/deeper").mkdir(parents=True)
    as_file(RUNS[:2], "in/a.jsonl")
    as_file(RUNS[2:], "in/deeper/b.jsonl")
    Path("in/notes.md").write_text("# Notes")
    in_folder = cli("tree", "in", "--json")
    assert "Passed over 1 file with no runs" in in_folder.err
    assert in_folder.json["tree"] == cli("tree", "in/**/*.jsonl", "--json").json["tree"] == TREE
    assert run_installed("tree", "-", "--json", stdin=gzip.compress(LINES.encode())).json["tree"] == TREE


def test_several_traces_are_listed_with_their_commands():
    file = as_file([*RUNS, {"id": "other", "name": "second"}])
    outcome = cli("tree", file, code=1)
    assert "holds 2 traces" in outcome.err
    assert [run_printed(command).out.split()[1] for command in commands_in(outcome.err)] == ["agent", "second"]
    assert "has no run absent" in cli("run", "absent", "--from", file, code=1).err
    assert "The other 5" in cli("tree", as_file({"id": n + 1, "name": "a"} for n in range(25)), code=1).err


@pytest.mark.parametrize("command", [["tokens"], ["run"], ["trace", "--json"], ["grep", "-i", "x"]], ids=" ".join)
def test_several_traces_are_listed_with_the_command_that_was_typed(command):
    run = {"name": "a", "inputs": {"question": "x"}, "outputs": {"answer": "y"}}
    file = as_file([run | {"id": "one"}, run | {"id": "two"}])
    error = cli(*command, file, code=None).err
    printed = commands_in(json.loads(error)["error"]["hint"] if "--json" in command else error)
    assert [line.split()[1] for line in printed] == [command[0]] * 2
    assert all(run_printed(line).out for line in printed)


def test_a_diff_of_files_with_several_traces_is_narrowed_one_side_at_a_time():
    Path("one.jsonl").write_text('{"id": "only", "name": "a"}')
    several = as_file([{"id": "one", "name": "a"}, {"id": "two", "name": "a"}])
    first, _ = commands_in(cli("diff", "one.jsonl", several, code=1).err)
    assert first.startswith("langsmith-fetch diff one.jsonl ") and run_printed(first).out


def test_missing_payloads_are_mentioned():
    assert "no inputs or outputs for 4 runs" in cli("grep", "x", as_file(RUNS), code=1).err


def test_projects_in_files(monkeypatch):
    monkeypatch.setenv("LANGSMITH_PROJECT", "elsewhere")
    assert (
        cli("runs", "list", "--from", "demo").out
        == cli("runs", "list", "--from", "demo", "--project", "prd/support").out
    )
    assert "It holds prd/support" in cli("runs", "list", "--from", "demo", "--project", "other", code=1).err


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "data.txt: there are no runs in it"),
        ("name,colour\n", "data.txt, line 1: this is not JSON"),
        ("name,id\n", "data.txt: there are no runs in it"),
        ('{"colour": "red"}', "data.txt, line 1: there are no runs in it"),
        (LINES.replace("}", "", 1), "data.txt, line 1: the JSON is cut off"),
        (gzip.compress(b"PAR1", mtime=0), "Parquet cannot be read"),
        (LINES[:-40] + "\n" + LINES, "data.txt, line 4: the JSON is cut off"),
        ('[\n  {"id": "a",\n   "name": "b', "data.txt, line 3: the JSON is cut off"),
        (LINES + "{oops}\n" + LINES, "data.txt, line 5: the JSON is not valid"),
        (LINES + '{"name": "x", "run_type": "llm"}', "data.txt, line 5: the run 'x' has no id"),
        (LINES + '{"level": "info"}', "data.txt, line 5: there is no run with an id"),
        (json.dumps({"post": POSTS, "patch": [{"outputs": {}, "tags": []}]}), "has no id"),
        (json.dumps([*RUNS, 7]), "'7' stands among the runs"),
        ('{"id": "a", "start_time": "noon"}', "line 1: Run a has a value that cannot be read: 'noon'"),
        ('{"id": "a", "name": "b", "total_cost": "free"}', "'free' is not a number"),
        (LINES.encode() + b'{"id": "caf\xe9"}', "line 5: the byte 0xe9 is not UTF-8"),
        (gzip.compress(LINES.encode())[:-20], "the gzip data is cut off"),
        (LINES.encode("utf-16")[:-1], "UTF-16 or UTF-32 text is cut off"),
        ("[" * 900 + "]" * 900, "at most 800 levels"),
        ("[" * 200_000, "at most 800 levels"),
        ('{"format_version": 99, "runs_by_id": {}}', "needs a newer langsmith-fetch"),
    ],
    ids=lambda value: "" if len(value) > 70 else None,
)
def test_a_bad_file_names_the_place_and_the_cause(content, message):
    assert message in json.loads(tree_of(content, code=1).err)["error"]["message"]


def test_the_size_limit_is_for_one_document_and_not_for_json_lines(monkeypatch):
    monkeypatch.setattr(documents, "MAX_DOCUMENT_BYTES", 700)
    assert "at most 700 bytes" in tree_of(SHAPES["indented"], code=1).err
    assert tree_of(LINES).json["total_runs"] == 4


@settings(max_examples=300)
@given(st.sampled_from(sorted(SHAPES)), st.integers(0, 3000), st.integers(0, 40), st.binary(max_size=4))
def test_damage_gives_an_answer_or_names_the_file(shape, position, length, junk):
    data = SHAPES[shape].encode()
    outcome = tree_of(data[:position] + junk + data[position + length :], code=None)
    assert outcome.json["total_runs"] if outcome.code == 0 else "data.txt" in outcome.err


FIELDS = [*RUNS[2], "run_id", "runs", "child_runs", "inputs", "outputs", "metadata", "tags", "runs_by_id", "llm"]
FIELDS += ["parent_run_ids", "duration_ms", "token_usage", "custom_metadata", "feedback_stats", "events", "post"]


@settings(max_examples=300)
@given(st.dictionaries(st.sampled_from(FIELDS), json_values(st.sampled_from(FIELDS), max_leaves=6), max_size=4))
def test_any_values_give_an_answer_or_name_the_file(fields):
    file = as_file([RUNS[2] | fields])
    for command in (["tree", file], ["run", file], ["trace", file], ["runs", "list", "--from", file]):
        outcome = cli(*command, code=None)
        assert outcome.out if outcome.code == 0 else file in outcome.err


@pytest.mark.parametrize("order", [("inputs", "outputs"), ("outputs", "inputs")])
def test_a_reply_is_read_apart_from_a_long_prompt(order):
    def model_call(number, reason):
        reply = {"choices": [{"message": {"role": "assistant", "content": "Sö"}, "finish_reason": reason}]}
        payloads = {"inputs": {"messages": [{"role": "user", "content": "é" * 5000}]}, "outputs": reply}
        run = {"id": f'"{number}', "parent_run_id": "root", "name": "m", "run_type": "llm", "status": "success"}
        return run | {"start_time": f"2026-01-01T00:00:0{number}"} | {key: payloads[key] for key in order}

    root = {"id": "root", "name": "agent", "run_type": "chain", "status": "success"}
    file = as_file([root, model_call(1, "stop"), model_call(2, "length"), model_call(3, "stop")])
    assert [one["id"] for one in cli("check", file, "--json").json["problems"]] == ['"2']
