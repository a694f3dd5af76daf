"""Split a selection's conditions into those sent to the server and those it would get wrong, checked here."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from langsmith_cli.filters.conditions import (
    BooleanCondition,
    Condition,
    FieldComparison,
    KeyValueCondition,
    combine_filters,
    format_condition,
    is_function_syntax,
    is_one_of,
    join_conditions,
)
from langsmith_cli.filters.search_syntax import searches_usage, split_usage_terms
from langsmith_cli.filters.selection import Selection
from langsmith_cli.schemas.metadata import metadata_prefixes
from langsmith_cli.schemas.usage import USAGE_FIELDS
from langsmith_cli.text.jsonio import is_list

_STRING = re.compile(r""""(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'""", re.DOTALL)
_ON_USAGE = re.compile(rf"\(\s*(?:{'|'.join(USAGE_FIELDS)})\s*,")
_TYPED_VALUE = re.compile(r"\bmetadata_value\s*,\s*(?:\[[^\]]*?)?[\w-]")
_ON_METADATA = re.compile(r"\w+\s*\(\s*metadata_(?:key|value)\b")


class ServerQuirks(NamedTuple):
    """The ways in which a server's filters differ from what this tool's filters mean."""

    sees_own_usage: bool
    """Its filters see a run's own tokens and cost, and ours mean the subtree's."""
    refuses_typed_metadata: bool

    def affects(self, text: str) -> bool:
        """Return whether the server would reject this filter or evaluate it wrongly."""
        return (self.sees_own_usage and filters_on_usage(text)) or (
            self.refuses_typed_metadata and has_typed_value(text)
        )


class FilterSplit(NamedTuple):
    """The filter to send to the server, and the condition to check locally on its results."""

    sent: str | None
    local: Condition | None
    is_narrow: bool
    """Most of the runs that the server sends will pass."""


def filters_on_usage(text: str) -> bool:
    """Return whether a filter has a condition on tokens or cost."""
    return bool(_ON_USAGE.search(_without_strings(text))) if is_function_syntax(text) else searches_usage(text)


def has_typed_value(text: str) -> bool:
    """Return whether a filter compares a metadata value with something other than a string."""
    return bool(_TYPED_VALUE.search(_without_strings(text)))


def split_filters(selection: Selection, quirks: ServerQuirks) -> FilterSplit:
    """Split the selection's conditions on the run itself between the server and a local check."""
    sent = list[str]()
    local = list[Condition]()
    for text in selection.filters:
        kept = _sendable_part(text, quirks, local)
        sent += [kept] if kept else []
    ours = selection.options_condition()
    is_loose = ours is not None and relax_condition(ours, quirks) != ours
    is_narrow = not local and not is_loose
    if any(not is_function_syntax(text) for text in sent):  # Nothing can be joined to the search syntax.
        local += [ours] if ours else []
    elif ours:
        statuses = selection.statuses
        # Servers tell these apart in their own ways.
        if not {"error", "interrupted", "cancelled"}.isdisjoint(statuses):
            local.append(is_one_of("status", statuses))
            also = ("error", "interrupted") if "cancelled" in statuses else ("error",)
            selection = selection._replace(statuses=tuple(dict.fromkeys([*statuses, *also])))
        local += [ours] if is_loose else []
        sent.append(format_condition(relax_condition(selection.options_condition() or ours, quirks)))
    local_condition = join_conditions("and", local) if local else None
    return FilterSplit(combine_filters(sent), local_condition, is_narrow)


def relax_condition(condition: Condition, quirks: ServerQuirks) -> Condition:
    """Return a condition that the server can evaluate, and that matches at least the same runs.

    Where the server cannot compare a metadata entry, it is asked only for the runs that have the key.
    """
    if isinstance(condition, BooleanCondition):
        parts = {format_condition(part): part for part in (relax_condition(one, quirks) for one in condition.parts)}
        is_same = all(part in condition.parts for part in parts.values())
        return condition if is_same else join_conditions(condition.operator, list(parts.values()))
    if not isinstance(condition, KeyValueCondition) or condition.family != "metadata":
        return condition
    named = [part.value for part in condition.parts if part.field == "metadata_key"]
    keys: list[str] = [key for value in named for key in (value if is_list(value) else [value])]
    heads = [head for key in keys for head in metadata_prefixes(key)]
    if heads == keys and not quirks.affects(format_condition(condition)):
        return condition
    # Said twice, it has an and() of its own, and is not taken for the same entry as a key beside it.
    return KeyValueCondition("metadata", (FieldComparison("in", "metadata_key", heads),) * 2)


def _sendable_part(text: str, quirks: ServerQuirks, local: list[Condition]) -> str | None:
    """Return the part of a user's filter that can be sent, and append the other parts to `local`."""
    if not quirks.affects(text):
        return text
    from langsmith_cli.filters.parser import parse_filter

    text = text.strip()
    if not is_function_syntax(text):
        rest, on_usage = split_usage_terms(text)
        local += on_usage
        return rest
    whole = re.fullmatch(r"and\s*\((.*)\)", text, re.DOTALL)
    if not whole:
        local.append(parse_filter(text))
        return None
    parts = list(_split_arguments(whole[1]))
    entry = [part for part in parts if _ON_METADATA.match(part)]
    if any(map(quirks.affects, entry)):  # A key and a value in one and() describe the same entry.
        local.append(parse_filter(f"and({', '.join(entry)})"))
        parts = [part for part in parts if part not in entry or not quirks.affects(part)]
    sent = list(filter(None, (_sendable_part(part, quirks, local) for part in parts)))
    if len(sent) == 1 and _ON_METADATA.match(sent[0]):
        return combine_filters(sent * 2)  # It keeps its own and().
    return combine_filters(sent)


def _split_arguments(text: str) -> Iterator[str]:
    """Split the text at the commas outside all brackets and strings."""
    depth = start = 0
    for mark in re.finditer(r"[(\[)\],]", _without_strings(text)):
        if mark[0] != ",":
            depth += 1 if mark[0] in "([" else -1
        elif not depth:
            yield text[start : mark.start()].strip()
            start = mark.end()
    yield text[start:].strip()


def _without_strings(text: str) -> str:
    """Blank out the string literals, and keep every other character at its position."""
    return _STRING.sub(lambda string: '"' * len(string[0]), text)
