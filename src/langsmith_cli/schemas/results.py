"""The plain result types that the fetchers return: runs, lists of runs and conversations."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from langsmith_cli.errors import NoMatchError
from langsmith_cli.hints import Origin
from langsmith_cli.schemas.fields import run_document, run_metadata
from langsmith_cli.schemas.run import Run
from langsmith_cli.text.jsonio import Json, JsonObject, JsonPath
from langsmith_cli.text.paths import extract

# The lists in each JSON document that a budget may split across pages.
CHECK_LISTS = ("problems", "warnings", "feedback")
DIFF_LISTS = ("changed", "removed", "added", "payloads")
TRIAGE_LISTS = ("groups", "rates", "tools")
TRACE_TOKEN_LISTS = ("sources", "largest")
PROJECT_TOKEN_LISTS = ("sources", "unused_tools")
EXPERIMENT_LISTS = ("causes", "regressions")

_FEEDBACK_KEYS = ("id", "key", "score", "value", "comment", "correction", "created_at")


class LoadedRun(NamedTuple):
    """A run, and where it was read from."""

    run: Run
    origin: Origin


class RunReport(NamedTuple):
    """One run, and the part of it that the `run` command was asked for."""

    run: Run
    origin: Origin
    steps: JsonPath = ()
    """The path of the part that was asked for."""
    events: bool = False

    def value(self, *, raw: bool = False) -> Json:
        """Return the requested part of the run, or all of it. With `raw`, all of it is the source's record.

        A path is looked up in the output document, as `grep` prints paths, and then in the source's record.
        """
        document = run_document(self.run, events=self.events)
        record = self.run.raw
        if not self.steps:
            return record if raw else document
        try:
            return extract(document, self.steps)
        except NoMatchError:
            with suppress(NoMatchError):
                return extract(record | {"metadata": self.run.metadata}, self.steps)
            raise


class ListOptions(NamedTuple):
    """The fields, limit and order of a list of runs."""

    fields: Sequence[str]
    limit: int
    """0 means no limit."""
    is_default_limit: bool
    sort: str | None
    questions: bool
    """Whether each root comes with its question, as `raw["question"]`, and without its payloads."""


class RunList(NamedTuple):
    """A lazy stream of runs, and the fields to print for each."""

    runs: Iterator[Run]
    fields: Sequence[str]


class Conversation(NamedTuple):
    """The messages of a trace or a thread, with its root runs and their feedback."""

    id: str
    messages: list[JsonObject]
    runs: Sequence[Run]
    """Its root, or the root of each turn, oldest first."""
    feedback: Sequence[JsonObject] = ()

    def document(self, id_key: str) -> JsonObject:
        """Return the conversation as JSON, with its id under `id_key`.

        It has the metadata of the last turn, and the feedback on every turn.
        """
        feedback = [{key: item.get(key) for key in _FEEDBACK_KEYS} for item in self.feedback]
        return {
            id_key: self.id,
            "messages": self.messages,
            "metadata": run_metadata(self.runs[-1]),
            "feedback": feedback,
        }
