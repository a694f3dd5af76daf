"""Mask secrets by their position in JSON: under a key, in a name-value pair, or after a command's option."""

import re
from collections.abc import Callable
from itertools import pairwise

from langsmith_cli.redaction.masks import MASK
from langsmith_cli.redaction.names import Sensitivity, is_secret, is_secret_pair, name_sensitivity
from langsmith_cli.text.jsonio import Json, JsonObject, as_list, is_list, is_object, rewrite

_ALWAYS_SECRET = ("share_token", "presigned_url")
_NAME_KEYS = {"name", "key", "header", "field", "label", "selector", "parameterkey"}
_VALUE_KEYS = {"value", "values", "val", "parametervalue"}
_LISTS_OF_NAMES = ("required", "enum", "tags", "fields", "columns", "keys", "loc", "path", "id")
_SCHEMA_EXAMPLE_KEYS = ("default", "const", "example", "examples")
_SCHEMA_KEYS = {"$ref", "anyOf", "oneOf", "allOf"}
_SCHEMA_TYPES = ("string", "integer", "number", "boolean", "array", "object", "null")
# Sibling keys which show that a `token` is a piece of a model's output.
_MODEL_TOKEN_KEYS = {"logprob", "logprobs", "log_probability", "logProbability", "token_id", "bytes"}
_LOGIN_OPTIONS = ("-u", "--user", "-U", "--proxy-user")
_LOGIN = re.compile(r"([^\s:]*:)(?!//|\\)(.+)")
_CONTAINER_COMMANDS = ("docker", "podman", "run", "exec")  # There, `-u a:b` is a user and a group.
_PASSWORD_OPTIONS = {"mysql": "-p", "sshpass": "-p", "login": "-p", "mongosh": "-p", "redis-cli": "-a", "curl": "-b"}


class _ModelToken(str):
    """A streamed piece of a model's output, which is called a token but is not a secret."""


def mask_structure(root: Json, mask_text: Callable[[str], str]) -> Json:
    """Return a JSON value with secrets masked by their position, and `mask_text` applied to strings and keys."""

    def change(value: Json, key: str | int | None, _depth: int) -> Json:
        if isinstance(value, str):
            return mask_text(str(value))
        if is_list(value):
            return value if key in _LISTS_OF_NAMES else _mask_list(value, key)
        if not is_object(value):
            return value
        masked: JsonObject = {}
        for name, item in _mask_object(value).items():
            label = mask_text(name)
            masked[f"{label} {len(masked)}" if label in masked else label] = item
        return masked

    return rewrite(root, change)


def mask_secret_field(name: str, value: Json) -> Json:
    """Return `MASK` for a string in a field that always grants access, such as `share_token`, or else the value."""
    return MASK if name in _ALWAYS_SECRET and isinstance(value, str) else value


def _mask_object(fields: JsonObject) -> JsonObject:
    event = fields.get("kwargs")
    if fields.get("name") == "new_token" and is_object(event):
        return fields | {
            "kwargs": {key: _ModelToken(one) if isinstance(one, str) else one for key, one in event.items()}
        }
    names = (item for key, item in fields.items() if isinstance(item, str) and key.lower() in _NAME_KEYS)
    declared_name = max(names, key=name_sensitivity, default="")
    is_model_token = "token" in fields and not _MODEL_TOKEN_KEYS.isdisjoint(fields)
    masked: JsonObject = {}
    for key, item in fields.items():
        if is_model_token and key == "token":
            masked[key] = item
            continue
        name = declared_name if declared_name and key.lower() in _VALUE_KEYS else key
        masked[key] = _mask_by_name(name, mask_secret_field(key, item))
    return masked


def _mask_by_name(name: str, value: Json) -> Json:
    """Mask a value as far as its name calls for. Lists and objects keep their shape and their keys."""
    sensitivity = name_sensitivity(name)
    if not sensitivity:
        return value
    if name == "auth" and is_list(value):
        sensitivity = Sensitivity.IF_TEXT

    def hide(item: Json, _key: object, _depth: int) -> Json:
        if isinstance(item, bool | _ModelToken) or not isinstance(item, str | int | float):
            return item
        return MASK if is_secret(str(item), sensitivity, name) else item

    if is_object(value) and _describes_a_secret(value):
        return value | {key: rewrite(value[key], hide) for key in _SCHEMA_EXAMPLE_KEYS if key in value}
    if sensitivity < Sensitivity.IF_TEXT:
        return [hide(item, None, 0) for item in value] if is_list(value) else hide(value, None, 0)
    return rewrite(value, hide)


def _describes_a_secret(fields: JsonObject) -> bool:
    """Return whether an object is a JSON Schema, or LangChain's note of the variable that holds a secret."""
    if not _VALUE_KEYS.isdisjoint(fields):
        return False
    kind = next(iter(as_list(fields.get("type"))), fields.get("type"))
    is_schema = (isinstance(kind, str) and kind.lower() in _SCHEMA_TYPES) or not _SCHEMA_KEYS.isdisjoint(fields)
    only_describes = fields.keys() <= {"title", "description", "enum", "default"}
    return is_schema or only_describes or ("lc" in fields and kind == "secret")


def _mask_list(items: list[Json], key: str | int | None) -> list[Json]:
    words = [item if isinstance(item, str) else "" for item in items]
    is_flat_headers = isinstance(key, str) and key.lower() in ("rawheaders", "raw_headers")
    programs = {word.rpartition("/")[2] for word in words[:3]}
    options = {option for program, option in _PASSWORD_OPTIONS.items() if program in programs}
    masked = list(items)
    for index, (name, word) in enumerate(pairwise(words), 1):
        takes_a_login = name in _LOGIN_OPTIONS and programs.isdisjoint(_CONTAINER_COMMANDS)
        login = takes_a_login and _LOGIN.fullmatch(word)
        if login:
            masked[index] = login[1] + MASK
        elif name in options:
            masked[index] = _mask_by_name("password", items[index])
        elif word.startswith("-p") and len(word) > 2 and programs & {"mysql", "mysqldump"}:
            masked[index] = "-p" + MASK
        elif name.startswith("-"):
            masked[index] = (
                items[index]
                if word.startswith("--") or "=" in name or " " in name
                else _mask_by_name(name, items[index])
            )
        elif (is_flat_headers and index % 2) or (
            len(items) == 2 and is_secret_pair(name, word, among_pairs=isinstance(key, int))
        ):
            masked[index] = _mask_by_name(name, items[index])
    return masked
