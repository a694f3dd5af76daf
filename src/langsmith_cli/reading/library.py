"""What the Python functions share. They take an address and a key, and read no other setting but the workspace."""

import os
from datetime import datetime

from langsmith_cli.analysis.focus import Focus
from langsmith_cli.core.addresses import CLOUD, api_address
from langsmith_cli.core.fields import record
from langsmith_cli.core.jsonio import JsonObject
from langsmith_cli.core.links import Reference, is_link, parse_trace_link, require_uuid
from langsmith_cli.core.reporting import Reporter
from langsmith_cli.core.settings import Flags, Setting, resolve
from langsmith_cli.core.times import UTC
from langsmith_cli.errors import InputError
from langsmith_cli.sources.api.source import ApiSource
from langsmith_cli.sources.base import OpenTrace
from langsmith_cli.views.trace import TraceView

_VARIABLES = ("LANGSMITH_WORKSPACE_ID", "LANGCHAIN_WORKSPACE_ID", "LANGSMITH_FETCH_TIMEOUT")


def connect(base_url: str | None, api_key: str | None, reporter: Reporter | None = None) -> ApiSource:
    environment = {name: os.environ[name] for name in _VARIABLES if name in os.environ}
    settings = resolve(Flags(), {}, environment, {}, datetime.now(UTC))._replace(
        endpoint=Setting(api_address(base_url or CLOUD), "base_url"),
        key=Setting(api_key and api_key.strip(), "api_key"),
        no_key_hint="Pass api_key.",
    )
    return ApiSource(settings, reporter or Reporter())


def reference_to(id_or_link: object) -> Reference:
    text = str(id_or_link)
    return parse_trace_link(text) if is_link(text) else Reference(require_uuid(text))


def tree_result(opened: OpenTrace, max_runs: int | None) -> JsonObject:
    if max_runs is not None and max_runs < 1:
        raise InputError("max_runs must be at least 1.", "Pass None for the whole trace.")
    document = TraceView(opened.trace, opened.origin, Focus(max_runs=max_runs), datetime.now(UTC)).structure()
    root = opened.trace.root
    return {
        **{key: document[key] for key in ("trace_id", "total_runs", "truncated", "runs_by_id", "tree", "summary")},
        "root": record(root.run, root.usage),
        "runs_flat": list(document["runs_by_id"].values()),
    }
