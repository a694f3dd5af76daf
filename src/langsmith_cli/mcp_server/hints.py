"""Word the options and commands in a hint as the MCP tools' arguments and calls."""

from collections.abc import Mapping
from typing import NamedTuple

from langsmith_cli.hints import CommandLineOnly, CommandName, HintPart, Invocation, Option
from langsmith_cli.text.jsonio import Json, dumps


class _Tool(NamedTuple):
    name: str
    positional: tuple[str, ...] = ()
    """The arguments that take the command's positional ones."""
    presets: Mapping[str, Json] = {}


_TOOL_BY_COMMAND = {
    "tree": _Tool("get_trace_tree", ("target",)),
    "check": _Tool("check_trace", ("target",)),
    "tokens": _Tool("explain_tokens", ("target",)),
    "run": _Tool("get_run", ("target",)),
    "trace": _Tool("get_conversation", ("target",)),
    "thread": _Tool("get_thread_history", ("thread_id",)),
    "threads": _Tool("fetch_runs", presets={"roots": True, "fields": "thread_id"}),
    "runs list": _Tool("fetch_runs"),
    "runs triage": _Tool("triage_runs"),
    "projects list": _Tool("list_projects"),
    "experiments compare": _Tool("compare_experiments", ("a", "b")),
}
_ARGUMENT_BY_OPTION = {"from": "source", "tag": "tags"}
# These are set where the server is started, and not by a call.
_SERVER_SETTINGS = {
    "endpoint": "LANGSMITH_ENDPOINT",
    "workspace": "LANGSMITH_WORKSPACE_ID",
    "profile": "LANGSMITH_PROFILE",
    "policy": "--policy where the MCP server is started",
    "no-policy": "--no-policy where the MCP server is started",
    "api": "--api where the MCP server is started",
}


def format_call(tool: str, arguments: Mapping[str, Json]) -> str:
    """Return a tool call as text, such as `get_run(target="demo")`."""
    return f"{tool}({', '.join(f'{name}={dumps(value)}' for name, value in arguments.items())})"


def format_part(part: HintPart) -> str:
    """Return one part of a hint in the terms of the tools."""
    if isinstance(part, Option):
        return _format_option(part)
    if isinstance(part, CommandName):
        return _TOOL_BY_COMMAND[part.name].name
    if isinstance(part, Invocation) and part.command in _TOOL_BY_COMMAND:
        return _format_invocation(part)
    if isinstance(part, CommandLineOnly):
        return ""
    return str(part)


def _argument_name(option: Option) -> str:
    return _ARGUMENT_BY_OPTION.get(option.name) or option.name.replace("-", "_")


def _format_option(option: Option) -> str:
    if setting := _SERVER_SETTINGS.get(option.name):
        return setting if option.value is None else f"{setting}={option.value}"
    name = _argument_name(option)
    if option.value is None:
        return f"`{name}`"
    return f"`{name}={dumps(option.value)}`"


def _format_invocation(invocation: Invocation) -> str:
    tool = _TOOL_BY_COMMAND[invocation.command]
    given: dict[str, list[Json]] = {}
    for option in invocation.options:
        if option.name in _SERVER_SETTINGS:
            continue
        value = True if option.value is None else option.value
        given.setdefault(_argument_name(option), []).append(value)

    arguments: dict[str, Json] = dict(zip(tool.positional, invocation.arguments, strict=False))
    arguments.update(tool.presets)
    for name, values in given.items():
        arguments[name] = values[0] if len(values) == 1 else values
    return format_call(tool.name, arguments)
