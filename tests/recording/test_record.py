"""`record`, with real agents whose models are scripted, and with uploads that are written out here."""

import gzip
import json
import os
import shutil
import signal
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import pytest

from tests.conftest import COMMAND, ROOT, cli, posix_only, run_installed, start_interruptible
from tests.loopback.server import KEY
from tests.sources.files.test_otlp import CALL, GENAI, document, span
from tests.sources.files.test_otlp import ROOT as ROOT_SPAN

EXAMPLE = ROOT / "examples" / "refund_agent"
AGENT = (sys.executable, EXAMPLE / "agent.py")
SENDING = """
import json, os, sys, time, urllib.error, urllib.request
def send(path, body, method="POST", **headers):
    data = body if isinstance(body, bytes) else json.dumps(body).encode()
    headers = {"Content-Type": "application/json"} | {name.replace("_", "-"): one for name, one in headers.items()}
    request = urllib.request.Request(os.environ["LANGSMITH_ENDPOINT"] + path, data, headers, method=method)
    try:
        return urllib.request.urlopen(request).status
    except urllib.error.HTTPError as error:
        return error.code
STARTED = {"id": "00000000-0000-4000-8000-000000000001", "name": "desk", "run_type": "chain"}
STARTED |= {"start_time": "2026-01-05T10:00:00Z", "inputs": {"question": "A seat?"}}
ENDED = STARTED | {"end_time": "2026-01-05T10:00:01Z", "outputs": {"answer": "Yes."}}
"""


def program(source, prelude=""):
    Path("program.py").write_text(prelude + textwrap.dedent(source))
    return sys.executable, "program.py"


def record(command, *options, **expected):
    return run_installed("record", *options, "--", *command, **expected)


def saved(path="last"):
    return cli("tree", path, "--format", "jsonl").records


def test_a_traceable_agent_from_the_first_run_to_the_gate():
    first = record(AGENT)
    assert first.out == "I have refunded order A-1.\n"
    assert "No problems found in 3 model calls and 2 tool calls" in first.err and "view last" in first.err
    runs = saved()
    assert [run["name"] for run in runs] == ["support_agent", "model", "lookup_order", "model", "issue_refund", "model"]
    assert runs[0]["total_tokens"] == saved(EXAMPLE / "good.jsonl")[0]["total_tokens"] == 357
    assert Path(".langsmith-fetch/.gitignore").read_text().strip().endswith("*")

    gate = ("--like", EXAMPLE / "good.jsonl", "--policy", EXAMPLE / "langsmith-fetch.toml", "--exit-code")
    record(AGENT, *gate)
    assert "wrong_action" in record((*AGENT, "Refund order A-2"), *gate, code=1).err


def test_last_is_the_newest_recording_here_or_above(monkeypatch):
    assert "record" in cli("check", "last", code=None).err
    for answer in ("First.", "Second."):
        record(program(f"send('/runs', ENDED | {{'outputs': {{'answer': '{answer}'}}}})", SENDING))
    Path("below").mkdir()
    monkeypatch.chdir("below")
    assert cli("check", "last", "--json").json["answer"] == "Second."
    assert len(cli("runs", "list", "--from", "last", "--json").json) == 1
    shutil.copy(EXAMPLE / "good.jsonl", "last")
    assert len(saved()) == 6


def test_a_langgraph_agent():
    source = """
        from scripts.demo_agent import Scenario, make_agent
        scenario = Scenario("Where is order A-7?", [[("track_parcel", {"order_id": "A-7"})]], "Delivered.")
        state = make_agent(scenario).invoke({"messages": [("user", scenario.question)]})
        print(sum(one.usage_metadata["total_tokens"] for one in state["messages"] if one.type == "ai"))
    """
    printed = record(program(source), "--exit-code", "--output", "runs.jsonl", PYTHONPATH=str(ROOT)).out
    runs = saved("runs.jsonl")
    assert [run["run_type"] for run in runs if run["run_type"] != "chain"] == ["llm", "llm", "tool", "tool", "llm"]
    of_the_agent = [run["total_tokens"] for run in runs if run["model"] == "scripted-large"]
    assert runs[0]["total_tokens"] > sum(of_the_agent) == int(printed) > 0
    assert len(Path("runs.jsonl").read_text().splitlines()) == len(runs)


def test_an_agent_that_exports_otlp():
    source = """
        from opentelemetry.exporter.otlp.proto.http.trace_exporter import OTLPSpanExporter
        from opentelemetry.sdk.trace import TracerProvider
        from opentelemetry.sdk.trace.export import BatchSpanProcessor
        provider = TracerProvider()
        provider.add_span_processor(BatchSpanProcessor(OTLPSpanExporter()))
        tracer = provider.get_tracer("desk")
        usage = {"gen_ai.request.model": "m-1", "gen_ai.usage.input_tokens": 40, "gen_ai.usage.output_tokens": 6}
        with tracer.start_as_current_span("desk"), tracer.start_as_current_span("chat", attributes=usage):
            pass
    """
    record(program(source))
    assert [(run["name"], run["total_tokens"]) for run in saved()] == [("desk", 46), ("chat", 46)]


@pytest.mark.parametrize("is_multipart", [False, True])
def test_batches_and_multipart_bring_the_same_and_attachments_are_not_dropped_in_silence(is_multipart):
    source = f"""
        from langsmith import Client, trace
        from langsmith_cli.recording.receiver import INFO
        INFO["batch_ingest_config"]["use_multipart_endpoint"] = {is_multipart}
        client = Client(info=INFO | {{"version": "0.12.0"}})
        attachments = {{"ticket": ("text/plain", b"12A")}}
        with trace("desk", inputs={{"question": "A seat?"}}, attachments=attachments, client=client) as run:
            run.end(outputs={{"answer": "Yes."}})
        client.create_feedback(run.id, "helpful", score=1, trace_id=run.id, session_id=run.id)
        client.flush()
    """
    assert "attachment" in record(program(source), "--exit-code").err.lower()
    verdict = cli("check", "last", "--json").json
    assert (verdict["question"], verdict["answer"], verdict["feedback"][0]["score"]) == ("A seat?", "Yes.", 1)


def test_otlp_as_compressed_json():
    Path("spans").write_bytes(gzip.compress(json.dumps(document(span(ROOT_SPAN, {}), span(CALL, GENAI))).encode()))
    record(program("send('/v1/traces', open('spans', 'rb').read(), Content_Encoding='gzip')", SENDING))
    assert [run["total_tokens"] for run in saved()] == [46, 46]


def test_runs_and_feedback_go_nowhere_else_and_reads_are_passed_on(server):
    source = f"""
        import os
        os.environ |= {{"LANGSMITH_ENDPOINT": "{server.url}", "LANGSMITH_API_KEY": "{KEY}"}}  # As a .env file would.
        from langsmith import Client, traceable
        traceable(lambda key: "Yes.", name="default")("{KEY}")
        traceable(lambda: "Yes.", name="own", client=Client(api_url="{server.url}"))()
    """
    assert KEY not in record(program(source), "--output", "runs.jsonl").err
    assert all(request.method == "GET" for request in server.log)
    assert {run["name"] for run in cli("runs", "list", "--from", "runs.jsonl", "--json").json} == {"default", "own"}
    assert KEY not in Path("runs.jsonl").read_text()

    source = """
        from langsmith import Client, trace
        client = Client()
        with trace("desk", client=client) as run:
            run.end(outputs={"answer": "Yes."})
        client.create_feedback(run.id, "helpful", score=0, trace_id=run.id, session_id=run.id)
        print(client.request_with_retries("GET", "/api/v1/sessions").json()[0]["name"])
        try:
            client.create_dataset("new")
        except Exception as error:
            print(error)
    """
    server.log.clear()
    name, refusal = record(program(source)).out.split("\n", 1)
    assert name in server.workspace.projects and "langsmith-fetch record" in refusal
    assert {request.method for request in server.log} == {"GET"}
    assert cli("check", "last", "--json").json["feedback"][0]["score"] == 0


def test_the_command_keeps_its_streams_and_its_exit_code():
    command = program("send('/runs', ENDED); print(input()); print('aside', file=sys.stderr); sys.exit(7)", SENDING)
    done = record(command, "--exit-code", code=7, stdin=b"typed\n")
    assert done.out == "typed\n" and done.err.startswith("aside\n")
    assert "no-such-program" in record(["no-such-program"], code=127).err


@posix_only
def test_a_killed_agent_leaves_a_cut_trace():
    record(program("send('/runs', STARTED); os.kill(os.getpid(), 9)", SENDING), code=137)
    assert cli("check", "last", "--json").json["outcome"] == "cut"


@posix_only
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_reaches_the_agent_and_its_runs_are_saved(number):
    command = program("send('/runs', STARTED); open('ready', 'w'); time.sleep(60)", SENDING)
    process = start_interruptible("record", "--output", "runs.jsonl", "--", *command)
    while not Path("ready").exists() and process.poll() is None:
        time.sleep(0.02)
    process.send_signal(number)
    process.communicate(timeout=30)
    assert process.returncode == 128 + number
    assert sorted(os.listdir()) == ["program.py", "ready", "runs.jsonl"]
    assert cli("check", "runs.jsonl", "--json").json["outcome"] == "cut"


def test_an_empty_recording_replaces_no_file():
    Path("good.jsonl").write_text("earlier")
    command = program("pass")
    assert "likely causes" in record(command, "--output", "good.jsonl").err
    record(command, "--output", "good.jsonl", "--exit-code", code=2)
    assert (Path("good.jsonl").read_text(), sorted(os.listdir())) == ("earlier", ["good.jsonl", "program.py"])


@pytest.mark.parametrize(
    "options",
    [
        ("--like", "gone.jsonl", "--action", "book"),
        ("--like", EXAMPLE / "good.jsonl"),
        ("--policy", "gone.toml"),
        ("--pair-by", "metadata:task"),
        ("--output", "."),
    ],
)
def test_a_mistake_is_reported_before_the_command_starts(options):
    assert record(program("open('started', 'w')"), *options, code=None).code != 0
    assert not Path("started").exists()


@pytest.mark.parametrize(
    ("upload", "status"),
    [
        ("'/runs/batch', b'{'", 400),
        ("'/runs', {'name': 'no id'}", 400),
        ("'/runs/multipart', b'--x', Content_Type='multipart/form-data; boundary=x'", 400),
        ("'/runs/batch', b'plain', Content_Encoding='zstd'", 400),
        ("'/v1/traces', b'\\xff\\xff', Content_Type='application/x-protobuf'", 400),
        ("'/runs/batch', __import__('gzip').compress(b' ' * 100_000_001, 1), Content_Encoding='gzip'", 413),
    ],
)
def test_a_bad_upload_is_refused_and_the_gate_cannot_pass(upload, status):
    done = record(program(f"print(send({upload})); send('/runs', ENDED)", SENDING), "--exit-code", code=2)
    assert done.out == f"{status}\n" and "refused" in done.err and len(saved()) == 1


def test_a_masked_recording():
    command = program("send('/runs', ENDED | {'inputs': {'password': 'tiller-rope-9'}})", SENDING)
    record(command, "--redact", "--output", "runs.jsonl")
    assert "tiller" not in Path("runs.jsonl").read_text()


def test_two_recordings_at_once_do_not_mix():
    source = """
        send("/runs", ENDED | {"name": sys.argv[1]})
        open(sys.argv[1], "w")
        while not (os.path.exists("a") and os.path.exists("b")):
            time.sleep(0.01)
    """
    command = program(source, SENDING)
    processes = [subprocess.Popen([COMMAND, "record", "--", *command, name]) for name in "ab"]
    assert [process.wait(60) for process in processes] == [0, 0]
    assert sorted([run["name"] for run in saved(file)] for file in Path().glob(".*/*.jsonl*")) == [["a"], ["b"]]
