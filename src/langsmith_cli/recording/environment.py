"""The environment that points a program's tracing at the receiver, and at nothing else."""

from collections.abc import Mapping
from pathlib import Path

from langsmith_cli.text.jsonio import dumps

_PLACEHOLDER_KEY = "recording"
_NODE_PRELOAD = Path(__file__).with_name("node_preload.cjs")
_REMOVED = (
    "LANGSMITH_RUNS_ENDPOINTS",  # With an endpoint set too, the Python SDK raises.
    *("LANGSMITH_OTEL_ENABLED", "LANGSMITH_OTEL_ONLY", "LANGCHAIN_OTEL_ENABLED", "LANGCHAIN_OTEL_ONLY"),
    *("OTEL_EXPORTER_OTLP_HEADERS", "OTEL_EXPORTER_OTLP_TRACES_HEADERS"),  # They may hold a key.
)
_OTHER_ENDPOINTS = ("LANGCHAIN_ENDPOINT", "OTEL_EXPORTER_OTLP_ENDPOINT")


def tracing_variables(url: str) -> dict[str, str]:
    """Return the variables that send all traces to `url`."""
    # A `.env` file may put the real endpoint back, and this list overrules that.
    # With no project of its own, the entry keeps the run ids. So would `primary`, at the cost of a copy of each run.
    endpoints = [{"api_url": url, "api_key": _PLACEHOLDER_KEY}]
    return {
        "LANGSMITH_ENDPOINT": url,
        "LANGSMITH_API_KEY": _PLACEHOLDER_KEY,
        "LANGCHAIN_API_KEY": _PLACEHOLDER_KEY,
        "LANGCHAIN_RUNS_ENDPOINTS": dumps(endpoints),
        "LANGSMITH_TRACING": "true",
        "LANGSMITH_TRACING_V2": "true",  # It wins over the other, which a `.env` file may turn off.
        "LANGSMITH_TRACING_MODE": "langsmith",
        "LANGSMITH_TRACING_SAMPLING_RATE": "1",
        "OTEL_EXPORTER_OTLP_TRACES_ENDPOINT": f"{url}/v1/traces",
        "OTEL_EXPORTER_OTLP_TRACES_PROTOCOL": "http/protobuf",
        "OTEL_TRACES_SAMPLER": "always_on",
    }


def recording_environment(environment: Mapping[str, str], url: str) -> dict[str, str]:
    """Return a copy of an environment with which a program traces to `url`."""
    changed = {name: value for name, value in environment.items() if name not in _REMOVED}
    changed |= tracing_variables(url)
    changed |= {name: url for name in _OTHER_ENDPOINTS if name in environment}
    changed.setdefault("OTEL_BSP_SCHEDULE_DELAY", "500")  # By default, a crash would lose five seconds of spans.
    changed["NODE_OPTIONS"] = f'{environment.get("NODE_OPTIONS", "")} --require "{_NODE_PRELOAD.as_posix()}"'.strip()

    # Otherwise a company's proxy would get the runs.
    exempt = environment.get("no_proxy") or environment.get("NO_PROXY") or ""
    if exempt != "*":
        exempt = f"{exempt},127.0.0.1".lstrip(",")
    return changed | {"NO_PROXY": exempt, "no_proxy": exempt}
