"""What else lies in a folder of runs, and files that were left unfinished."""

import gzip
import json
import os
from pathlib import Path

import duckdb
import pytest

from langsmith_cli.sources.files.record_cache import RecordCache
from tests.agents import agent, save_traces
from tests.conftest import as_file, cli, posix_only, save_trace
from tests.loopback.samples import said
from tests.loopback.workspace import Step, llm, tool

RUN = {"id": "a", "run_type": "tool", "name": "first"}
STRAYS = {
    "examples.jsonl": {"id": "e", "dataset_id": "d", "inputs": {"q": 1}, "outputs": {}, "name": "#e"},
    "examples.json": [{"id": "e", "inputs": {"q": 1}, "outputs": {"a": 2}, "metadata": {}}],
    "downloaded.jsonl": {"inputs": {"q": 1}, "outputs": {"a": 2}},
    "examples.csv": "id,inputs,outputs\n1,a,b\n",
    "notes.ipynb": {"cells": [{"id": "c", "outputs": [], "metadata": {}}], "metadata": {}, "nbformat": 4},
    "langfuse.json": {"id": "l", "name": "chat", "observations": []},
    "package.json": {"id": "p", "name": "app", "tags": []},
    "settings.json": '{\n  // Wide.\n  "width": 120\n}',
    "agent.log": '[2026-01-10 09:30:00] DEBUG sent {"id": "b", "run_type": "llm"}\n[2026-01-10 09:30:01] done\n',
    "server.log": {"level": "info", "message": "started", "name": "app", "run_id": "r", "trace_id": "t"},
    "steps.log": {"level": "info", "msg": "started", "run_type": "llm"},
    "empty.json": "",
    "photo.png": b"\x89PNG\r\n\x1a\n\0\0\xff",
    "broken.zip": b"PK\x03\x04 and no more",
    "old.log.gz": gzip.compress(b"started\n")[:-4],
}


@pytest.fixture(autouse=True)
def folder():
    Path("in").mkdir()
    fields = {
        "inputs": said("Tea, " * 40) | {"password": "hunter2", "shop": "north"},
        "metadata": {"thread_id": "t1", "api_key": "abc"},
    }
    save_trace(
        Step("root", children=[llm(**fields), tool("pay", error="Declined, token=abc123")], **fields), "in/m.jsonl"
    )


def everything(source="in"):
    fields = "id,trace_id,parent_run_id,name,status,error,start_time,total_tokens,inputs,outputs,metadata"
    return cli("runs", "list", "--from", source, "--fields", fields, "--json")


def assert_passed_over(name):
    outcome = everything()
    assert outcome.json == everything("in/m.jsonl").json
    assert "Passed over 1 file" in outcome.err and name in outcome.err


@pytest.mark.parametrize("name", STRAYS)
def test_a_stray_file_is_passed_over_and_named(name):
    content = STRAYS[name] if isinstance(STRAYS[name], str | bytes) else json.dumps(STRAYS[name])
    Path("in", name).write_bytes(content.encode() if isinstance(content, str) else content)
    assert_passed_over(name)


def test_an_unrelated_parquet_file():
    duckdb.sql("SELECT 1 AS id, 'tea' AS name").write_parquet("in/prices.parquet")
    assert_passed_over("prices.parquet")


@posix_only
@pytest.mark.parametrize("make", [os.mkfifo, lambda at: os.symlink("gone", at), lambda at: os.symlink("odd", at)])
def test_what_cannot_be_opened(make):
    make("in/odd")
    assert_passed_over("odd")


@posix_only
def test_a_linked_folder_is_read_once():
    Path("outer").mkdir()
    os.symlink("../in", "outer/linked")
    os.symlink("../outer", "in/back")
    assert everything("outer").json == everything("in/m.jsonl").json


@pytest.mark.parametrize(
    "command",
    [
        "diff demo demo --json",
        "diff demo in --payloads --json",
        "diff demo in --json --max-chars 2000",
        "grep refund demo --json",
        "grep refund demo --json --max-chars 1000",
        "check demo --json",
        "runs triage --from in --json",
        "runs triage --from in --format jsonl",
        "runs compare --from demo -n 20 --split status=error --json",
        "runs grep Tea --from in --json",
        "runs grep Tea --from in --format jsonl",
        "tree demo",
        "tree demo --format html --payloads",
        "tree demo --format summary --json",
        "trace demo --json",
        "traces --from in -n 2 --include-metadata --json",
        "threads --from in -n 2 --json",
        "projects list --from in --json",
        "runs list --from in --fields id,name --json",
        "runs list --from in --fields name,run_type,status --json",
        "runs list --from in --fields name,run_type,status --format jsonl",
        "runs list --from in --format yaml",
        "runs analyze --from in --group-by run_type --json",
        "runs analyze --from in --group-by name --format csv",
    ],
)
def test_the_tools_own_answers_are_no_runs(command):
    Path("in/answer").write_text(cli(*command.split()).out, "utf-8")
    assert_passed_over("answer")


@pytest.mark.parametrize("name", ["a", "z"])
@pytest.mark.parametrize(
    "command",
    [
        "runs sample --from in --stratify-by status --redact",
        "runs list --from in --format csv --redact-pattern root",
        "runs list --from in --format csv",
        "runs list --from in --format jsonl --fields id,run_type,inputs --preview-chars 20",
        "tree in --json --redact",
        "run in --json --redact",
        "runs list --from in --format csv --fields id,run_type,inputs.shop,metadata.thread_id",
        "runs list --from in --format jsonl --fields id,run_type,inputs.shop,metadata.thread_id",
    ],
)
def test_a_masked_or_partial_copy_does_not_change_the_original(command, name):
    before = everything().json
    Path("in", name).write_text(cli(*command.split()).out, "utf-8")
    assert everything().json == before


@pytest.mark.parametrize(
    ("name", "what"), [("langfuse.json", "Langfuse"), ("notes.ipynb", "notebook"), ("examples.jsonl", "example")]
)
def test_given_by_name_it_is_refused_as_what_it_is(name, what):
    assert what in cli("tree", as_file([STRAYS[name]], name), code=1).err


@pytest.mark.parametrize("lines", [[RUN, "{oops}", RUN], [RUN, '{"id": "b", "na', RUN], ['{"id": "b", "na', RUN, RUN]])
def test_a_file_of_runs_that_is_damaged_in_the_middle_stops_the_command(lines):
    Path("in/b.jsonl").write_text("\n".join(line if isinstance(line, str) else json.dumps(line) for line in lines))
    assert "b.jsonl, line" in cli("runs", "list", "--from", "in", code=1).err


@pytest.mark.parametrize("ending", [b"", b"\n", b"\0\0"])
def test_a_last_line_that_is_cut_anywhere_is_left_out_with_a_notice(ending):
    last = '{"id": "b", "n": [-1.25e-10, true, null, -Infinity], "t": "é\\u00e9\\ud83d\\ude42\\""}'.encode()
    for size in range(1, len(last)):
        Path("cut.jsonl").write_bytes(json.dumps(RUN).encode() + b"\n" + last[:size] + ending)
        outcome = cli("run", "cut.jsonl", "--json")
        assert outcome.json["id"] == "a" and "cut off in its last line, line 2" in outcome.err


def test_the_sample_experiments_are_apart_from_each_other_and_from_the_sample():
    ids = [
        {run["id"] for run in cli("runs", "list", "--from", name, "--roots", "-n", 0, "--json").json}
        for name in ("demo", "demo-before", "demo-after")
    ]
    assert all(ids) and len(set().union(*ids)) == sum(map(len, ids))


def test_json_files_whose_traces_interleave_are_parsed_a_few_times_only(monkeypatch):
    runs = list(map(json.loads, Path(save_traces([agent(("book", {}, "booked"))] * 30)).read_text().splitlines()))
    Path("parts").mkdir()
    for part in range(7):
        Path(f"parts/{part}.json").write_text(json.dumps(runs[part::7]))
    parsed, parse = [], RecordCache._parse
    monkeypatch.setattr(RecordCache, "_parse", lambda *arguments: parsed.append(1) or parse(*arguments))
    assert len(cli("check", "parts", "--json", "--exit-code").records) == 30
    assert len(parsed) <= 14
