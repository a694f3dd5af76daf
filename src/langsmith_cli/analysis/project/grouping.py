"""Assign runs to groups by tag, metadata, feedback, time or a plain field.

A run is in at most one group, so groups and strata never overlap.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from langsmith_cli.errors import InputError, NoMatchError
from langsmith_cli.filters.conditions import (
    Condition,
    FieldComparison,
    format_condition,
    has_tag,
    metadata_matches_text,
)
from langsmith_cli.hints import Hint, Option
from langsmith_cli.schemas.error_text import error_class
from langsmith_cli.schemas.feedback import feedback_label
from langsmith_cli.schemas.metadata import metadata_value
from langsmith_cli.schemas.records import as_run
from langsmith_cli.schemas.run import Run
from langsmith_cli.text.jsonio import Json, as_object, as_text
from langsmith_cli.text.phrases import list_some, pluralize
from langsmith_cli.tree import flaw_notes

TIME_FORMATS = {"day": "%Y-%m-%d", "hour": "%Y-%m-%dT%H"}
PLAIN_KINDS = ("name", "run_type", "model", "status", "error", *TIME_FORMATS)
_KEYED_KINDS = ("tag", "metadata", "feedback")
_FORMAT_HINT = f"Use tag:FIELD, metadata:FIELD, feedback:KEY, {', '.join(PLAIN_KINDS)}."
_RECORD_FIELD = {"tag": "tags", "feedback": "feedback_stats", "day": "start_time", "hour": "start_time"}
_MAX_RUNS_FOR_HINT = 1000

GroupKey = tuple[str, ...]


class GroupField(NamedTuple):
    """A field to group by, such as `tag:env` (kind `tag`, name `env`) or `model` (both `model`)."""

    kind: str
    name: str

    @property
    def record_field(self) -> str:
        """The field of a run record that must be read to group by this."""
        return _RECORD_FIELD.get(self.kind, self.kind)

    def __str__(self) -> str:
        return self.kind if self.kind in PLAIN_KINDS else f"{self.kind}:{self.name}"


def parse_group_field(text: str) -> GroupField:
    """Parse text such as `metadata:tier` or `status`, or raise `InputError`."""
    kind, colon, name = (part.strip() for part in text.partition(":"))
    if not colon and kind in PLAIN_KINDS:
        return GroupField(kind, kind)
    if not colon:
        raise InputError(f"Invalid grouping format: {text!r}.", _FORMAT_HINT)
    if kind not in _KEYED_KINDS:
        raise InputError(f"Invalid grouping type: {kind!r}.", _FORMAT_HINT)
    if not name:
        raise InputError("Field name cannot be empty.", _FORMAT_HINT)
    return GroupField(kind, name)


def extract_group_value(run: Json, grouping_type: str, field_name: str) -> str | None:
    """Return the run's value for a grouping field, or None. Of several tags for one field, the first counts."""
    is_keyed = grouping_type in _KEYED_KINDS
    group_field = GroupField(grouping_type, field_name) if is_keyed else parse_group_field(grouping_type)
    return _group_value(as_run(run), group_field)


def _group_value(run: Run, group: GroupField) -> str | None:
    kind, name = group
    if kind == "tag":  # As `_tag_values`, without a list for each of a million runs.
        prefix = name + ":"
        for tag in run.tags:
            if tag.startswith(prefix):
                return tag[len(prefix) :]
        return None
    if kind == "metadata":
        value = metadata_value(run.metadata, name)
        return None if value is None else as_text(value)
    if kind == "feedback":
        return feedback_label(run, name)
    if kind in TIME_FORMATS:
        return run.start_time and run.start_time.strftime(TIME_FORMATS[kind])
    if kind == "error":
        return error_class(run.error or "") if run.failed else None
    return getattr(run, kind)


def _tag_values(run: Run, field_name: str) -> list[str]:
    prefix = field_name + ":"
    return [tag[len(prefix) :] for tag in run.tags if tag.startswith(prefix)]


def group_condition(group: GroupField, value: str) -> Condition | None:
    """Return the condition that selects one group on the server, or None if no filter can express it."""
    if group.kind == "tag":
        return has_tag(f"{group.name}:{value}")
    if group.kind == "metadata":
        return None if value.startswith(("[", "{")) else metadata_matches_text([group.name], value)
    if group.kind in ("name", "run_type") or (group.kind == "status" and value not in ("interrupted", "cancelled")):
        return FieldComparison("eq", group.kind, value)
    return None


def build_grouping_fql_filter(grouping_type: str, field_name: str, value: Json) -> str:
    """Return the filter text that selects one group.

    Metadata that spells a number or a boolean is matched as both types.
    """
    condition = group_condition(GroupField(grouping_type, field_name), as_text(value))
    if condition is None:
        raise InputError(f"LangSmith's filter language cannot select {grouping_type} {value!r}.")
    return format_condition(condition)


def group_label(fields: Sequence[GroupField], key: GroupKey) -> str:
    """Return a group's display name, such as `env:prod, model:gpt-4o`, or `all` if there are no fields."""
    return ", ".join(f"{group.name}:{value}" for group, value in zip(fields, key, strict=True)) or "all"


def groupable_fields(run: Run) -> list[str]:
    """Return the tag fields, metadata keys and feedback keys by which this run could be grouped."""
    tags = [f"tag:{tag.partition(':')[0]}" if ":" in tag else f"{tag} (a plain tag)" for tag in run.tags]
    feedback = [f"feedback:{key}" for key in as_object(run.raw.get("feedback_stats"))]
    return [*tags, *(f"metadata:{key}" for key in run.metadata), *feedback]


@dataclass
class GroupCounts:
    """Assigns runs to groups, and counts what the user should be told about, such as runs that fit no group."""

    fields: Sequence[GroupField]
    preferred: Sequence[str] = ()
    """Values of a single field. Of a run's several tags, one of these counts before any other."""
    runs_read: int = 0
    left_out: int = 0
    roots: int = 0
    several_tags: int = 0
    fields_seen: Counter[str] = field(default_factory=Counter[str])
    """The fields of runs that were left out."""
    flaws: Counter[str] = field(default_factory=Counter[str])

    def assign(self, run: Run) -> GroupKey | None:
        """Count a run and return its group's key, or None if it lacks one of the fields."""
        self.runs_read += 1
        key: GroupKey = ()
        for group in self.fields:
            value = _group_value(run, group)
            if value is None:
                self.left_out += 1
                self.record_fields(run)
                return None
            key += (value,)
        self.roots += run.is_root
        if run.flaws:
            self.flaws.update(run.flaws)
        if len(run.tags) > 1:
            if self.preferred and self.fields[0].kind == "tag":
                key = next(((one,) for one in _tag_values(run, self.fields[0].name) if one in self.preferred), key)
            self.several_tags += any(g.kind == "tag" and len(set(_tag_values(run, g.name))) > 1 for g in self.fields)
        return key

    def record_fields(self, run: Run) -> None:
        """Record the groupable fields of a run that was left out, for the hint if no run fits a group."""
        if self.left_out <= _MAX_RUNS_FOR_HINT or not self.fields_seen:
            self.fields_seen.update(groupable_fields(run))

    def require_grouped_runs(self) -> None:
        """Raise `NoMatchError` if runs were read and every one of them was left out."""
        if self.runs_read and self.left_out == self.runs_read:
            seen = list_some((name for name, _ in self.fields_seen.most_common()), 30)
            hint = f"Seen on them: {seen}." if seen else "Group by another field, or widen the selection."
            if any(group.kind == "model" for group in self.fields):
                give = Hint("give ", Option("run-type", "llm"), ", and not ", Option("roots"))
                hint = Hint("Only model calls have a model: ", give, ". ", hint)
            raise NoMatchError(f"None of the {pluralize(self.runs_read, 'run')} has {self._field_names}.", hint)

    def notices(self) -> list[str]:
        """Return warnings about mixed roots and children, runs left out, ambiguous tags and malformed values."""
        found = mixed_population_notices(self.roots, self.runs_read - self.left_out)
        if self.left_out and not self.preferred:  # With values named, the rest were not wanted.
            found.append(
                f"Left out {self.left_out:,} of {pluralize(self.runs_read, 'run')} for lack of {self._field_names}."
            )
        if self.several_tags:
            found.append(f"{pluralize(self.several_tags, 'run')} had several such tags; each counts under its first.")
        return found + flaw_notes(self.flaws)

    @property
    def _field_names(self) -> str:
        return " and ".join(map(str, self.fields))


def mixed_population_notices(roots: int, runs: int) -> list[str]:
    """Return a warning if only some of the runs are roots, and otherwise an empty list."""
    if not 0 < roots < runs:
        return []
    mix = f"These runs mix {pluralize(roots, 'trace')} with {pluralize(runs - roots, 'step')} inside traces"
    return [Hint(mix, ", which inherit tags and metadata. Add ", Option("roots"), " for traces only.")]
