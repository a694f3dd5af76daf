"""One run, in the one form that every source produces."""

import re
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from langsmith_cli.model.times import EPOCH, MILLISECOND
from langsmith_cli.model.usage import Usage
from langsmith_cli.text.jsonio import Json, JsonObject, as_text

KNOWN_RUN_TYPES = ("chain", "llm", "tool", "retriever", "embedding", "prompt", "parser")
MODEL_RUN_TYPES = ("llm", "embedding")
SELF_CHARGING_RUN_TYPES = ("tool", "retriever")
STATUSES = ("success", "error", "pending", "interrupted", "cancelled")
THREAD_KEYS = ("thread_id", "session_id", "conversation_id")
DOTTED_STEP = re.compile(r"\d{8}T\d{6,15}Z(.+)")


@dataclass(slots=True, eq=False)
class Run:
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

    @property
    def inputs(self) -> Json:
        return self.raw.get("inputs")

    @property
    def outputs(self) -> Json:
        return self.raw.get("outputs")

    @property
    def failed(self) -> bool:
        return self.status == "error"

    @property
    def duration_ms(self) -> int | None:
        return (self.end_time - self.start_time) // MILLISECOND if self.start_time and self.end_time else None

    @property
    def latency(self) -> float | None:
        return (self.end_time - self.start_time).total_seconds() if self.start_time and self.end_time else None

    @property
    def thread_id(self) -> str | None:
        return next((as_text(self.metadata[key]) for key in THREAD_KEYS if self.metadata.get(key)), None)

    @property
    def lineage(self) -> list[str]:
        """The ids above this run, from the root down, as far as the record tells."""
        known = self.ancestor_ids or dotted_ids(self.dotted_order)[:-1]
        return known or ([self.parent_run_id] if self.parent_run_id else [])


class Project(NamedTuple):
    id: str
    name: str | None


def dotted_ids(dotted_order: str | None) -> list[str]:
    """The ids in a `dotted_order`, from the root to the run itself; none if it is not in LangSmith's form."""
    steps = [DOTTED_STEP.fullmatch(step) for step in (dotted_order or "").split(".")]
    return [step[1] for step in steps if step] if all(steps) else []


def recency(run: Run) -> tuple[datetime, str]:
    return run.start_time or EPOCH, run.id
