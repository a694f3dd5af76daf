"""Say why a recording may be empty, for the kind of program that was run."""

import re
from collections.abc import Sequence
from pathlib import Path

_MAX_SCRIPT_BYTES = 200_000
_JAVASCRIPT = r"(?:node|npx|npm|pnpm|yarn|tsx|ts-node|bun|deno)(?:\.\w+)?|.*\.[cm]?[jt]s"
_AGENTS_SDK = "The OpenAI Agents SDK traces to LangSmith only once its code adds LangSmith's trace processor."
_OPENTELEMETRY = "Pydantic AI and others on OpenTelemetry need a tracer provider with an OTLP/HTTP exporter."
_SIGNS = {
    _AGENTS_SDK: r"from agents\b|import agents\b|@openai/agents",
    _OPENTELEMETRY: "pydantic_ai|openinference|opentelemetry",
}


def likely_causes(command: Sequence[str], exit_code: int, *, was_contacted: bool) -> list[str]:
    """Return the likely reasons why no run arrived, the likeliest first. `was_contacted` says that a tracer called."""
    is_javascript = any(re.fullmatch(_JAVASCRIPT, Path(word).name) for word in command[:3])
    causes: list[str] = []
    if exit_code:
        causes.append(f"The command exited with {exit_code}, perhaps before the agent ran.")
    if is_javascript:
        flush = "process.exit() drops the runs that are still queued. Await the client's awaitPendingTraceBatches()."
        untraced = "Nothing is traced. LangChain.js, LangGraph.js, traceable and wrapOpenAI need nothing more."
    else:
        flush = "os._exit, or the end of a forked worker, drops the runs that are still queued. Flush the client first."
        untraced = "Nothing is traced. LangChain, LangGraph, @traceable and wrap_openai need nothing more."
    source = "\n".join(map(_script_text, command[1:]))
    frameworks = [advice for advice, sign in _SIGNS.items() if re.search(sign, source)]
    if was_contacted:
        return [*causes, flush, *frameworks]
    if frameworks:
        return [*causes, *frameworks, flush]
    return [*causes, untraced, *_SIGNS, flush]


def _script_text(argument: str) -> str:
    """Return the source of a script that an argument names, or else the argument, which may be code itself."""
    if not re.search(r"\.(?:py|[cm]?[jt]s)$", argument):
        return argument
    try:
        with open(argument, encoding="utf-8", errors="replace") as file:
            return file.read(_MAX_SCRIPT_BYTES)
    except OSError:
        return ""
