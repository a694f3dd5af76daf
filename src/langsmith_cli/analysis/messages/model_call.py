"""Read a model call's offered tools, its settings and its stop reason."""

from langsmith_cli.analysis.messages.parsing import FORMATS
from langsmith_cli.analysis.messages.stop_reasons import read_stop
from langsmith_cli.schemas.run import Run
from langsmith_cli.text.jsonio import (
    Json,
    JsonObject,
    as_list,
    as_object,
    dig,
    first_present,
    first_truthy,
    is_object,
)

_TOOL_LIST_PATHS = [place for one in FORMATS for place in one.tool_list_paths]
_TOOL_CHOICE_PATHS = [place for one in FORMATS for place in one.tool_choice_paths]
_FREE_TOOL_CHOICES = ("auto", "none", "validated", "mode_unspecified")
_KEPT_HISTORY_KEYS = (
    *("previous_response_id", "previousResponseId", "previous_interaction_id"),
    *("conversation", "conversation_id", "cached_content"),
)
_NON_SETTING_KEYS = ("_type", "model", "model_name", "tools", "functions", "toolConfig")


def stop_reason(run: Run) -> str | None:
    """Return why the model stopped, in the provider's own word, or None if that was not recorded."""
    stop = read_stop(run)
    return stop.reason if stop else None


def _invocation_params(run: Run) -> JsonObject:
    return as_object(run.metadata.get("ls_invocation_params")) | as_object(dig(run.raw, "extra", "invocation_params"))


def offered_tools(run: Run) -> dict[str, Json]:
    """Return the schema of each offered tool's arguments, or None where it has none, by name."""
    entries = tool_definitions(run)
    return {name: schema for entry in entries for name, schema in parse_tool_entry(entry) if isinstance(name, str)}


def tool_definitions(run: Run) -> list[JsonObject]:
    """Return the entries of the request's list of tools, as they were sent. One entry may hold several tools."""
    holders = filter(None, (run.inputs, _invocation_params(run)))
    lists = (dig(holder, *place) for holder in holders for place in _TOOL_LIST_PATHS)
    listed = as_list(first_truthy(map(as_list, lists)))
    if not listed:
        return []
    # In the Responses API, an item of the history may offer more.
    added = [tool for item in as_list(dig(run.inputs, "input")) for tool in _tools_added_by(item)]
    return list(filter(is_object, listed + added))


def _tools_added_by(item: Json) -> list[Json]:
    adds_tools = dig(item, "type") in ("additional_tools", "tool_search_output", "configuration_update")
    return as_list(dig(item, "tools")) if adds_tools else []


def parse_tool_entry(entry: JsonObject) -> list[tuple[Json, Json]]:
    """Return the name and the schema of each tool that one entry of a request's list defines."""
    readings = (one.parse_tool(entry) for one in FORMATS if one.parse_tool)
    return next(filter(None, readings), [(entry.get("name") or entry.get("type"), entry.get("parameters"))])


def is_tool_forced(run: Run) -> bool:
    """Return whether the request made the model call a tool, by `tool_choice` or by asking for structured output."""
    options = dig(run.raw, "extra", "options")
    # A response of OpenAI's repeats the request's settings.
    for settings in (run.inputs, _invocation_params(run), options, run.metadata, run.outputs):
        structured = first_present(as_object(settings), "ls_structured_output_format", "structured_output_format")
        if structured and dig(structured, "kwargs", "method") not in ("json_schema", "json_mode"):
            return True
        choice = first_truthy(dig(settings, *place) for place in _TOOL_CHOICE_PATHS)
        if choice:
            return _forces_a_tool(choice)
    return False


def _forces_a_tool(choice: Json) -> bool:
    if is_object(choice):
        # Bedrock's one key names the choice. A choice with only a name is that of a tool.
        mode = dig(choice, "allowed_tools", "mode") or first_present(choice, "mode", "type")
        choice = mode or next(iter(choice))
    return str(choice).lower().rpartition(".")[2] not in _FREE_TOOL_CHOICES


def model_settings(run: Run) -> JsonObject:
    """Return the invocation parameters that are set, such as the temperature, without the model and the tools."""
    return {
        key: value
        for key, value in _invocation_params(run).items()
        if key not in _NON_SETTING_KEYS and value is not None
    }


def has_history_at_provider(run: Run) -> bool:
    """Return whether the request goes on from messages that the provider keeps, which its prompt then lacks."""
    holders = as_object(run.inputs), _invocation_params(run), as_object(run.outputs)
    return any(holder.get(key) for holder in holders for key in _KEPT_HISTORY_KEYS)
