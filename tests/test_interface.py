"""What programs may rely on. A line of the record may be added, and never changed or removed."""

import asyncio
import importlib
import inspect
import os

import click
import requests

from langsmith_cli import check, errors, fetchers, public
from langsmith_cli.mcp_server.replies import ToolRunner
from langsmith_cli.mcp_server.tools import make_server
from langsmith_cli.trace_recorder import TraceRecorder
from scripts.make_reference import commands
from tests.conftest import FIXTURES, cli
from tests.loopback.server import KEY

RECORD = FIXTURES / "interface.txt"
MODULES = ("check", "commands.runs", "config", "errors", "fetchers", "formatters", "public", "tree")
USERS_DATA = (
    *("inputs", "outputs", "custom_metadata", "run_types", "feedback_stats"),
    *("extra", "events", "children", "reference"),
)
CAUGHT_AS = (errors.LangSmithFetchError, ValueError, requests.HTTPError, requests.RequestException)
SUPPORT = "--project prd/support --roots"
METRICS = "count,error_rate,p50_latency,p95_latency,p99_latency,avg_latency,total_tokens,total_cost,avg_cost"
OUTPUTS = (
    "tree FAILED",
    "tree SMALL",
    "tree FAILED --format summary",
    "tree FAILED --format jsonl",
    "tree SMALL --max-chars 3000",
    "run FAILED",
    "run ODD --max-chars 3000",
    "grep TEA FAILED",
    "diff HEALTHY FAILED --payloads",
    "diff HEALTHY SMALL",
    "projects list",
    "config show",
    f"runs list {SUPPORT}",
    f"runs list {SUPPORT} --max-chars 3000",
    f"runs list {SUPPORT} --fields inputs,outputs,events,duration_ms,thread_id,project_id,feedback_stats,extra",
    f"runs sample {SUPPORT} --stratify-by name",
    f"runs analyze {SUPPORT} --group-by name,run_type,status,error,day,hour --metrics {METRICS},feedback:helpful",
    "runs analyze --from demo --metrics cached_tokens,p50_first_token,p95_first_token,p99_first_token",
    "check demo",
    "check demo-before --format jsonl",
    "tokens demo",
    "runs tokens --from demo --since 2026-12-18 --baseline 1d",
    "runs triage --from demo --since 2026-12-18 --baseline 1d",
    "runs triage --from demo -n 3 --format jsonl",
    "runs compare --from demo --split status=error",
    "runs grep cents --from demo -n 3",
    "experiments compare demo-before demo-after",
    "doctor",
    "trace demo --include-metadata",
    "traces --project prd/support --include-feedback",
    "thread ticket-007 --from demo",
    "threads --from demo -n 2",
)


def command_line():
    for path, command in commands():
        yield path
        arguments = [one for one in command.params if isinstance(one, click.Argument)]
        yield from (
            f"{path}: argument {n} {'required' if one.required else 'optional'}" for n, one in enumerate(arguments, 1)
        )
        for one in command.params:
            for flag in one.opts if isinstance(one, click.Option) and not one.hidden else ():
                usual = ",".join(one.default) if isinstance(one.default, tuple) else one.default
                default = f" = {usual}" if type(usual) in (str, int) else ""
                kind = "flag" if one.is_flag else "values" if one.multiple else "value"
                yield f"{path}: {flag} {kind}{' required' * one.required}{default}"
                yield from (f"{path}: {flag} {choice}" for choice in getattr(one.type, "choices", ()))


def keys(value, path):
    for item in value if isinstance(value, list) else ():
        yield from keys(item, f"{path}[]")
    for key, item in value.items() if isinstance(value, dict) else ():
        step = f"{path}.{'*' if path.endswith('runs_by_id') else key}"
        yield step
        if key not in USERS_DATA and not (key == "metadata" and "custom_metadata" not in item):
            yield from keys(item, step)


def json_keys(server, traces):
    ids = {label.upper(): traces[label].id for label in ("failed", "healthy", "small")} | {
        "ODD": traces["odd"].runs[1].id
    }
    for line in OUTPUTS:
        outcome = cli("--json", *(ids.get(word, word) for word in line.split()))
        name = " ".join(line.split()[: 2 if line.startswith(("runs", "experiments")) else 1])
        name += "".join(f" {word}" for word in ("summary", "jsonl", "--max-chars") if word in line.split())
        if "--max-chars" in line:  # What lies deeper depends on the room.
            yield from (f"json of {name}: .{key}" for key in outcome.json)
            continue
        yield from keys(
            outcome.records[0] if "jsonl" in line or "sample" in line else outcome.json, f"json of {name}: "
        )
    yield from keys(fetchers.fetch_trace_tree(ids["FAILED"], base_url=server.url, api_key=KEY), "fetch_trace_tree: ")
    yield from keys(public.parse_langsmith_url(server.link(traces["failed"])), "parse_langsmith_url: ")


def python():
    for module in MODULES:
        found = importlib.import_module(f"langsmith_cli.{module}")
        for name in found.__all__:
            member = getattr(found, name)
            for position, one in enumerate(inspect.signature(member).parameters.values(), 1):
                place = "keyword" if one.kind is one.KEYWORD_ONLY else position
                yield f"{module}.{name}: {place} {one.name}" + (
                    "" if one.default is one.empty else f" = {one.default!r}"
                )
            yield f"{module}.{name}"
            if found is errors:
                yield from (f"{module}.{name}: is {base.__name__}" for base in CAUGHT_AS if issubclass(member, base))
                yield f"{module}.{name}: code {member.code}"


def python_objects():
    for one in (check.CheckedTrace, check.CheckedProblem, check.CheckedToolCall, TraceRecorder):
        names = {*vars(one), *getattr(one, "__dataclass_fields__", ())}
        yield from (f"{one.__name__}.{name}" for name in names if not name.startswith("_"))
    for method in (TraceRecorder.check, TraceRecorder.save):
        yield from (f"{method.__qualname__}: {name}" for name in list(inspect.signature(method).parameters)[1:])


def mcp_tools():
    for tool in asyncio.run(make_server(ToolRunner(None, 0)).list_tools()):
        for name, schema in tool.input_schema["properties"].items():
            yield f"mcp {tool.name}: {name}" + (f" = {schema['default']!r}" if "default" in schema else "")


def test_nothing_on_offer_has_changed_or_gone(server, traces):
    offered = {*command_line(), *json_keys(server, traces), *python(), *python_objects(), *mcp_tools()}
    recorded = set(RECORD.read_text("utf-8").splitlines())
    if os.environ.get("ADD_TO_INTERFACE"):
        RECORD.write_text("\n".join(sorted(recorded := recorded | offered)) + "\n", "utf-8")
    assert sorted(recorded - offered) == [], "Programs that rely on these would break."
    assert sorted(offered - recorded) == [], "To offer these for good, run this test with ADD_TO_INTERFACE=1."
