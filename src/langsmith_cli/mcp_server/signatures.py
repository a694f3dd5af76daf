"""Flatten a tool's signature into the arguments that a client sees, and convert them back."""

import inspect
from collections.abc import Callable, Iterator
from inspect import Parameter
from typing import Any

from langsmith_cli.text.jsonio import JsonObject

# Other ways to say what the rest already says, which would only lengthen the list of tools.
_HIDDEN_PARAMETERS = (
    *("project_id", "project_name_exact", "project_name", "project_name_pattern", "project_name_regex"),
    *("last_n_minutes", "max_runs"),
)


def _visible_parameters(function: Callable[..., Any]) -> list[Parameter]:
    parameters = inspect.signature(function).parameters.values()
    return [parameter for parameter in parameters if parameter.name not in ("call", *_HIDDEN_PARAMETERS)]


def _is_bundle(parameter: Parameter) -> bool:
    return hasattr(parameter.annotation, "_fields")


def flatten_parameters(function: Callable[..., Any]) -> Iterator[Parameter]:
    """Yield the parameters that a client sees, each keyword-only.

    A parameter that is a named tuple is replaced by its fields.
    """
    for parameter in _visible_parameters(function):
        if _is_bundle(parameter):
            yield from flatten_parameters(parameter.annotation)
        else:
            yield parameter.replace(kind=Parameter.KEYWORD_ONLY)


def bundle_arguments(function: Callable[..., Any], arguments: JsonObject) -> JsonObject:
    """Return a client's flat arguments as the function takes them, with its named tuples rebuilt."""
    bundled: JsonObject = {}
    for parameter in _visible_parameters(function):
        if _is_bundle(parameter):
            fields = bundle_arguments(parameter.annotation, arguments)
            bundled[parameter.name] = parameter.annotation(**fields)
        else:
            bundled[parameter.name] = arguments[parameter.name]
    return bundled
