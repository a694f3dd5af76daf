"""Play one framework's scenarios and save what it uploaded."""

import asyncio
import gzip
import inspect
import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
from contextlib import chdir, suppress
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

from langsmith.run_trees import get_cached_client
from opentelemetry import trace
from opentelemetry.exporter.otlp.proto.http.trace_exporter import OTLPSpanExporter
from opentelemetry.sdk.trace import TracerProvider
from opentelemetry.sdk.trace.export import SimpleSpanProcessor

from scripts.collector import Collector
from scripts.recorder.script import SCENARIOS
from scripts.recorder.server import Server

ROOT = Path(__file__).resolve().parents[2]
FOLDER = ROOT / "tests" / "fixtures" / "recordings"
MODEL_ENDPOINTS = ("ANTHROPIC_BASE_URL", "GOOGLE_GEMINI_BASE_URL")
TRACING_ENDPOINTS = ("LANGSMITH_ENDPOINT", "OTEL_EXPORTER_OTLP_ENDPOINT", "TRACELOOP_BASE_URL")
KEYS = ("LANGSMITH_API_KEY", "OPENAI_API_KEY", "ANTHROPIC_API_KEY", "GOOGLE_API_KEY")


def isolate(url, tracing_url, home, otlp):
    """Replaces the whole environment, so that no real key, proxy or endpoint is within a framework's reach."""
    settings = {"PATH": os.environ["PATH"], "HOME": home, "OPENAI_BASE_URL": f"{url}/v1"}
    settings |= {"LANGSMITH_TRACING": "false" if otlp else "true", "LANGSMITH_PROJECT": "recordings"}
    settings |= {"DO_NOT_TRACK": "1", "CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC": "1"}
    settings |= {"TRACELOOP_TELEMETRY": "false", "TRACELOOP_METRICS_ENABLED": "false"}
    settings |= dict.fromkeys(MODEL_ENDPOINTS, url) | dict.fromkeys(TRACING_ENDPOINTS, tracing_url)
    os.environ.clear()
    os.environ.update(settings | dict.fromkeys(KEYS, "scripted"))


def export_spans():
    provider = TracerProvider()
    provider.add_span_processor(SimpleSpanProcessor(OTLPSpanExporter()))
    trace.set_tracer_provider(provider)


def node(program, *arguments):
    """Runs a copy of the program beside a link to the packages, as Node.js looks for them only from there upwards."""
    shutil.copytree(Path(__file__).with_name("javascript"), ".", dirs_exist_ok=True)
    with suppress(FileExistsError):
        os.symlink(Path(sys.prefix, "node_modules"), "node_modules")
    subprocess.run(["node", program, *arguments], check=True, timeout=60)


def portable(records, url, home):
    """As JSON lines, without what tells of the machine that recorded them."""
    for extra in (record.get("extra", {}) for record in records):
        extra.pop("runtime", None)
        for key in [key for key in extra.get("metadata", {}) if re.match("LANGSMITH_|revision_id", key)]:
            del extra["metadata"][key]
    text = "".join(json.dumps(record) + "\n" for record in records).replace(url, "http://localhost")
    for folder in (sysconfig.get_path("purelib"), sysconfig.get_path("stdlib"), sys.prefix, home, ROOT):
        text = text.replace(f"file://{folder}/", "").replace(f"{folder}/", "")
    return text.replace(home, ".")


def record(framework, wanted):
    server = Server()
    entries = {}
    otlp = framework.startswith("otel_")
    with Collector() as collector, TemporaryDirectory() as home, chdir(home):
        isolate(server.url, collector.url, home, otlp)
        module = import_module(f"scripts.recorder.frameworks.{framework}")
        for run_scenario, replies, raises, scripted in SCENARIOS:
            name = f"{framework}_{run_scenario.__name__}"
            if wanted not in (framework, name):
                continue
            server.begin(replies)
            with suppress(raises):
                if inspect.iscoroutine(result := run_scenario(scripted["question"])):
                    asyncio.run(result)
                assert not raises, f"{name} did not raise {raises}"
            get_cached_client().flush()
            uploaded = collector.take_records() if otlp else collector.take_runs()
            text = portable(uploaded, server.url, home)
            missing = [problem for problem in scripted["problems"] if json.dumps(problem["text"])[1:-1] not in text]
            strayed = server.replies + server.unscripted + missing
            assert text and not strayed, f"{name} left its script: {strayed}"
            file = f"{name}.otlp.jsonl.gz" if otlp else f"{name}.jsonl.gz"
            (FOLDER / file).write_bytes(gzip.compress(text.encode(), mtime=0))
            entries[file] = {"framework": module.__doc__.rstrip("."), **scripted}
            print(file)
    return entries
