"""The syntax tree of a filter, and its spelling in LangSmith's function syntax."""

import json
import re
from collections.abc import Sequence
from typing import NamedTuple

from langsmith_cli.errors import InputError
from langsmith_cli.text.jsonio import Json, Steps, as_list


class Compare(NamedTuple):
    operator: str
    field: str
    value: Json
    steps: Steps = ()
    """The path inside `field`, where that is JSON."""


class Entry(NamedTuple):
    """Comparisons that must all hold for one entry of the metadata, or of the feedback."""

    family: str
    parts: tuple[Compare, ...]

    @property
    def dotted_keys(self) -> list[str]:
        """The keys that it names and that may be paths into the metadata."""
        named = [part.value for part in self.parts if part.field == "metadata_key"]
        return [key for value in named for key in as_list(value) or [value] if isinstance(key, str) and "." in key]


class Search(NamedTuple):
    text: str


class Junction(NamedTuple):
    operator: str
    parts: "tuple[Condition, ...]"


Condition = Compare | Entry | Search | Junction

COMPARATORS = ("eq", "neq", "gt", "gte", "lt", "lte", "in", "has", "search", "contains")
TEXT_FIELDS = ("id", "trace_id", "parent_run_id", "name", "run_type", "status", "error", "thread_id", "model")
TIME_FIELDS = ("start_time", "end_time")
JSON_FIELDS = ("inputs", "outputs", "metadata")


def join(operator: str, parts: Sequence[Condition]) -> Condition:
    return parts[0] if len(parts) == 1 else Junction(operator, tuple(parts))


def render(condition: Condition) -> str:
    """Users' text is written as JSON strings, so it cannot become part of the filter."""
    if isinstance(condition, Compare):
        return f"{condition.operator}({condition.field}, {json.dumps(condition.value, ensure_ascii=False)})"
    if isinstance(condition, Search):
        return f"search({json.dumps(condition.text, ensure_ascii=False)})"
    operator = condition.operator if isinstance(condition, Junction) else "and"
    return f"{operator}({', '.join(map(render, condition.parts))})"


def is_function_syntax(text: str) -> bool:
    """False for the newer search syntax, as in `run_type:llm AND latency:>5`, which `and()` would break."""
    return bool(re.match(r"\s*(?!not\b)\w+\s*\(", text, re.IGNORECASE))


def all_hold(texts: Sequence[str]) -> str | None:
    """Several filters as the one that a server takes."""
    if len(texts) < 2:
        return next(iter(texts), None)
    in_function_syntax = set(map(is_function_syntax, texts))
    if len(in_function_syntax) > 1:
        raise InputError("These filters mix the function syntax and the search syntax.", "Write them all in one.")
    return f"and({', '.join(texts)})" if True in in_function_syntax else " AND ".join(f"({text})" for text in texts)


def spellings(text: str, *, any_case: bool) -> set[str]:
    """The text, and how JSON inside a string would write it. With `any_case`, all in lower case."""
    cases = (text, text.lower(), text.upper(), text.title()) if any_case else (text,)
    found = {text, *(json.dumps(one)[1:-1] for one in cases)}
    return {one.lower() for one in found} if any_case else found


def is_one_of(field: str, values: Sequence[Json]) -> Condition:
    return join("or", [Compare("eq", field, value) for value in values])


def has_tag(tag: str) -> Condition:
    return Compare("has", "tags", tag)


def metadata_equals(keys: Sequence[str], value: Json) -> Condition:
    return Entry("metadata", (Compare("in", "metadata_key", list(keys)), Compare("eq", "metadata_value", value)))


def readings(text: str) -> list[Json]:
    """The text, and the number or boolean that it spells: servers match metadata by type."""
    if re.fullmatch(r"true|false|-?(0|[1-9]\d{0,17})(\.\d{1,15})?", text):
        return [text, json.loads(text)]
    return [text]


def metadata_reads_as(keys: Sequence[str], text: str) -> Condition:
    return join("or", [metadata_equals(keys, value) for value in readings(text)])


def fields_used(condition: Condition | None) -> set[str]:
    if condition is None:
        return set()
    if isinstance(condition, Compare):
        return {condition.field}
    if isinstance(condition, Search):
        return {"name", "error", "inputs", "outputs"}
    if isinstance(condition, Entry):
        return {"metadata" if condition.family == "metadata" else "feedback_stats"}
    return {name for part in condition.parts for name in fields_used(part)}
