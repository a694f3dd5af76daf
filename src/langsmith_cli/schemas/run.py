"""`Run`, the normalized form of a LangSmith run that every source produces."""

import re
from dataclasses import dataclass, fields
from datetime import datetime, timedelta
from operator import attrgetter
from typing import NamedTuple

from langsmith_cli.schemas.error_text import HANDOFF_ERROR, error_class
from langsmith_cli.schemas.times import EPOCH, MILLISECOND
from langsmith_cli.schemas.usage import Usage
from langsmith_cli.text.jsonio import Json, JsonObject, as_text

KNOWN_RUN_TYPES = ("chain", "llm", "tool", "retriever", "embedding", "prompt", "parser")
MODEL_RUN_TYPES = ("llm", "embedding")
OWN_COST_RUN_TYPES = ("tool", "retriever")
STATUSES = ("success", "error", "pending", "interrupted", "cancelled")
STATUS_UNKNOWN = "status_unknown"
"""Marks the record of a conversation that was saved without its status."""
THREAD_KEYS = ("thread_id", "session_id", "conversation_id")
DOTTED_ORDER_SEGMENT = re.compile(r"\d{8}T\d{6,15}Z(.+)")


@dataclass(slots=True, eq=False)
class Run:
    """One span of a trace, such as a model call, a tool call or a chain."""

    id: str
    trace_id: str | None
    parent_run_id: str | None
    dotted_order: str | None
    name: str | None
    run_type: str | None
    status: str
    error: str | None
    start_time: datetime | None
    end_time: datetime | None
    first_token_time: datetime | None
    usage: Usage
    model: str | None
    tags: list[str]
    metadata: JsonObject
    project_id: str | None
    ancestor_ids: list[str] | None
    raw: JsonObject
    """The source's own record, with every field that it had."""
    elapsed: timedelta | None = None
    flaws: tuple[str, ...] = ()
    """What is impossible in its record. Those values are None here."""
    is_unlinked: bool = False
    """It is a step of its trace, in a file that does not say under which parent."""
    usage_in_metadata: Usage | None = None
    """What its `usage_metadata` says. Like all metadata, that may be inherited from the parent."""
    trace_gap: str | None = None
    """Why its trace is known to lack runs, if it is."""
    location: object = None
    """Where its source found it, for asking the same server about it again."""

    def with_raw(self, raw: JsonObject) -> "Run":
        """Return a copy with another record. It is several times as fast as `dataclasses.replace`."""
        copy = Run(*_field_values(self))
        copy.raw = raw
        return copy

    @property
    def trace_key(self) -> str:
        """The id by which the run's trace is known: its `trace_id`, or its own id if it names no trace."""
        return self.trace_id or self.id

    @property
    def is_root(self) -> bool:
        """Whether this is the top run of its trace."""
        return self.parent_run_id is None and not self.is_unlinked

    @property
    def may_inherit_usage(self) -> bool:
        """Whether its usage may be only a copy of its parent's, which the run alone cannot tell."""
        return self.usage_in_metadata is not None and self.run_type not in MODEL_RUN_TYPES and not self.is_root

    @property
    def inputs(self) -> Json:
        """The recorded inputs, or None if there are none or they were not loaded."""
        return self.raw.get("inputs")

    @property
    def outputs(self) -> Json:
        """The recorded outputs, or None if there are none or they were not loaded."""
        return self.raw.get("outputs")

    @property
    def failed(self) -> bool:
        """Whether the run ended in an error. An interrupt or a cancellation does not count."""
        return self.status == "error"

    @property
    def is_paused(self) -> bool:
        """Whether the run waits for a person. A handoff is `interrupted` too, but waits for nobody."""
        return self.status == "interrupted" and error_class(self.error or "") != HANDOFF_ERROR

    @property
    def duration_ms(self) -> int | None:
        """The duration in whole milliseconds, or None if unknown."""
        return None if self.elapsed is None else self.elapsed // MILLISECOND

    @property
    def latency(self) -> float | None:
        """The duration in seconds, or None if unknown."""
        return None if self.elapsed is None else self.elapsed.total_seconds()

    @property
    def first_token_latency(self) -> float | None:
        """The seconds from the start to the first streamed token, or None if unknown."""
        if not self.start_time or not self.first_token_time or self.first_token_time < self.start_time:
            return None
        return (self.first_token_time - self.start_time).total_seconds()

    @property
    def thread_id(self) -> str | None:
        """The thread's id, from the first of `THREAD_KEYS` that is set in the metadata."""
        return next((as_text(self.metadata[key]) for key in THREAD_KEYS if self.metadata.get(key)), None)

    @property
    def lineage(self) -> list[str]:
        """The ids above this run, from the root down, as far as the record tells."""
        known = self.ancestor_ids or dotted_ids(self.dotted_order)[:-1]
        above = self.trace_id if self.is_unlinked else self.parent_run_id
        return known or ([above] if above else [])


_field_values = attrgetter(*(field.name for field in fields(Run)))


class Project(NamedTuple):
    """A LangSmith tracing project, which the API calls a session."""

    id: str
    name: str | None


def dotted_ids(dotted_order: str | None) -> list[str]:
    """Return the ids in a `dotted_order`, from the root to the run itself. Empty if it is malformed."""
    steps = [DOTTED_ORDER_SEGMENT.fullmatch(step) for step in (dotted_order or "").split(".")]
    return [step[1] for step in steps if step] if all(steps) else []


def start_time_key(run: Run) -> tuple[datetime, str]:
    """Return a key that sorts runs oldest first, then by id. Runs without a start time come first."""
    return run.start_time or EPOCH, run.id
