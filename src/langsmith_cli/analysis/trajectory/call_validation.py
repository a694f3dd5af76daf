"""Validate a model's tool call against the tools that it was offered."""

from contextvars import ContextVar
from functools import cache, lru_cache
from typing import Any

from langsmith_cli.analysis.messages.formats import RAW_TEXT
from langsmith_cli.analysis.messages.message import ToolCall
from langsmith_cli.analysis.trajectory.schema_patterns import remove_patterns
from langsmith_cli.text.jsonio import DECODER, Json, JsonObject, dumps, is_list, is_object
from langsmith_cli.text.paths import format_path

# With one of these, the model may call tools that the request does not name.
_OPEN_TOOLSETS = ("tool_search", "computer_use", "computerUse", "mcp_servers", "mcpServers")
# These can reject arguments because a part of the schema accepts too much.
_NON_MONOTONIC_KEYWORDS = ("not", "if", "contains", "unevaluatedProperties", "unevaluatedItems")
# References that each lead to several more take exponential time. A call that needs more than this is not validated.
_MAX_REFERENCES = 5000
_references_left = ContextVar[int]("references_left")


def validate_tool_call(call: ToolCall, offered: dict[str, Json], *, has_run: bool) -> str | None:
    """Return what is wrong with a tool call, in words, or None if it is valid.

    `offered` has each tool's schema by name. If it is empty, the tools were not recorded.
    """
    if call.is_provider_executed or call.is_builtin:
        return None
    schemas = _schemas_for(call, offered)
    if offered and not schemas and not has_run and offered.keys().isdisjoint(_OPEN_TOOLSETS):
        return "there is no such tool"
    if call.is_free_text or any(schema is RAW_TEXT for schema in schemas):
        return None
    schema = schemas[0] if len(schemas) == 1 and is_object(schemas[0]) else None
    return _argument_fault(call.arguments, schema)


def _schemas_for(call: ToolCall, offered: dict[str, Json]) -> list[Json]:
    """Return the schemas of the tools that a call may mean. Some libraries do not record a call's namespace."""
    for name in (f"{call.namespace}.{call.name}", str(call.name)):
        if name in offered:
            return [offered[name]]
    return [schema for name, schema in offered.items() if name.endswith(f".{call.name}")]


def _argument_fault(arguments_text: str, schema: JsonObject | None) -> str | None:
    try:
        arguments = DECODER.decode(arguments_text.strip() or "{}")
    except (ValueError, RecursionError):
        return "its arguments are not valid JSON"
    try:
        return _schema_violation(arguments, dumps(schema)) if schema else None
    except Exception:  # A broken schema can raise anything, and is not the model's fault.
        return None


def _schema_violation(arguments: Json, schema_text: str) -> str | None:
    """Describe the first way in which the arguments break the schema, or return None."""
    if '"pattern' in schema_text:  # What can be kept of such a schema depends on the arguments.
        schema = DECODER.decode(schema_text)
        validator = _make_validator(schema, lenient=remove_patterns(schema, arguments))
    else:
        validator = _cached_validator(schema_text)
    _references_left.set(_MAX_REFERENCES)
    for error in validator.iter_errors(arguments):
        if error.instance is not None:  # Models write null for an argument that they leave out.
            return ": ".join(filter(None, (format_path(tuple(error.absolute_path)), error.message)))
    return None


@lru_cache(maxsize=256)
def _cached_validator(schema_text: str) -> Any:
    schema = DECODER.decode(schema_text)
    return _make_validator(schema, lenient=remove_patterns(schema, None))


def _make_validator(schema: JsonObject, *, lenient: bool) -> Any:
    from referencing.jsonschema import EMPTY_REGISTRY

    # With an empty registry, a reference in the schema fetches nothing.
    return _validator_class(lenient=lenient)(schema, registry=EMPTY_REGISTRY)


@cache
def _validator_class(*, lenient: bool) -> Any:
    """Return the validator. A `lenient` one reports only what is wrong whatever the removed patterns would match."""
    from jsonschema import Draft202012Validator, validators

    keywords: Any = Draft202012Validator.VALIDATORS
    extend: Any = vars(validators)["extend"]

    def counted(keyword: str) -> Any:
        def follow(*arguments: Any) -> Any:
            left = _references_left.get()
            if not left:
                raise RecursionError("The schema's references multiply without end.")
            _references_left.set(left - 1)
            return keywords[keyword](*arguments)

        return follow

    bounded = extend(Draft202012Validator, {keyword: counted(keyword) for keyword in ("$ref", "$dynamicRef")})
    if not lenient:
        return bounded

    def skip(*_: object) -> tuple[()]:
        return ()

    def unless_nested(keyword: str) -> Any:
        def compare(validator: Any, expected: Json, instance: Json, schema: Json) -> Any:
            # An expected object may have lost a key named `pattern`.
            is_nested = is_object(instance) or is_list(instance)
            return () if is_nested else keywords[keyword](validator, expected, instance, schema)

        return compare

    changed = {"oneOf": keywords["anyOf"], "const": unless_nested("const"), "enum": unless_nested("enum")}
    return extend(bounded, dict.fromkeys(_NON_MONOTONIC_KEYWORDS, skip) | changed)
