"""The types that a rule is made of (`Rule`, `Problem`, `Evidence`), and helpers that build evidence."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from langsmith_cli.analysis.check.signature import signature
from langsmith_cli.analysis.check.statement import Statement
from langsmith_cli.analysis.tool_results.tool_failures import find_tool_failure
from langsmith_cli.analysis.trajectory.steps import ModelCall, ToolUse
from langsmith_cli.analysis.trajectory.trajectory import Trajectory
from langsmith_cli.schemas.error_text import error_excerpt, error_headline
from langsmith_cli.text.jsonio import JsonObject, JsonPath
from langsmith_cli.text.paths import format_path, locate
from langsmith_cli.tree import Node

_MAX_EVIDENCE_CHARS = 300


class Evidence(NamedTuple):
    """A quotation that shows a problem, with the run and the path at which it is found."""

    node: Node
    quote: str
    path: JsonPath
    summary: str | None = None
    """The same in words that read better, where the quotation is not a whole thought."""


@dataclass(eq=False)
class Problem:
    """One thing that went wrong in a trace, as a rule found it."""

    name: str | None
    evidence: Evidence
    recovered: bool
    asked_by: Node | None = None
    covers: tuple[Node | ToolUse | None, ...] = ()
    """What it explains, so that a more general rule does not report that again."""
    arguments: str = ""
    """The arguments of the tool call that it is about, as text."""
    ends_as: str | None = None
    """The trace's outcome if this is a problem of its last reply, where that is not the rule's `ends_as`."""
    statement: Statement | None = None
    """The sentence that the evidence quotes, where the rule worded one itself."""
    kind: str = ""
    """The name of its rule's file."""
    is_warning: bool = False
    """Its rule gives warnings."""
    before_masking: "Problem | None" = None
    """Under `--redact`, the same problem in the real values. It is for comparing, and is never shown."""

    @property
    def node(self) -> Node:
        """The run that holds the evidence."""
        return self.evidence.node

    @property
    def was_raised(self) -> bool:
        """Whether the evidence is its run's own error, which the run's status shows too."""
        return self.evidence.path[0] in ("error", "status")

    @property
    def text(self) -> str:
        """The evidence as it is shown: its summary or else its quotation, cut to length."""
        return (self.evidence.summary or self.evidence.quote)[:_MAX_EVIDENCE_CHARS]

    @cached_property
    def signature(self) -> str:
        """The text with its variable parts masked, by which like problems are grouped."""
        if self.statement:
            return self.statement.pattern
        return signature(self.text, self.arguments)

    @property
    def unmasked(self) -> "Problem":
        """The problem as the rule found it, by which it is grouped and matched, so that masking changes neither."""
        return self.before_masking or self

    @property
    def cause(self) -> tuple[str, str]:
        """What like problems share: the kind and the unmasked signature. It must not be shown."""
        return self.kind, self.unmasked.signature

    def to_json(self) -> JsonObject:
        """Return the problem as an entry of `problems` in `check --json`."""
        return {
            "kind": self.kind,
            "id": self.node.run.id,
            "name": self.name,
            "asked_by": self.asked_by and self.asked_by.run.id,
            "evidence": self.evidence.quote[:_MAX_EVIDENCE_CHARS],
            "path": format_path(self.evidence.path),
            "recovered": self.recovered,
        }


class Unchecked(NamedTuple):
    """What a rule yields for something that it was to judge and could not. The trace then cannot pass."""

    sentence: str


class Recovery(NamedTuple):
    """What a rule yields if the agent did all that it was meant to. Problems of these kinds then count as recovered."""

    kinds: tuple[str, ...]


Finding = Problem | Unchecked | Recovery


class Payloads(NamedTuple):
    """Some fields of every run of one type, which a rule needs."""

    run_type: str
    fields: tuple[str, ...]


REPLIES = Payloads("llm", ("outputs",))
TOOL_RUNS = Payloads("tool", ("inputs", "outputs"))


class Rule(NamedTuple):
    """How to find one kind of problem, and how to rank it. Each file in `rules/` defines one as `RULE`.

    Every rule gets the root, the main agent's first model call and each agent's last one, with all their payloads.
    It gets other payloads only by asking for them, from a file as from a server.
    """

    find: Callable[[Trajectory], Iterable[Finding]]
    rank: int
    """Lower ranks are shown first. A problem that causes others ranks below `FATAL_ERROR_RANK`."""
    needs: tuple[Payloads, ...]
    needs_whole: Callable[[Trajectory], Iterable[Node]] | None = None
    """Names the runs that it needs with all their payloads, such as a prompt, once the rest has been read."""
    needs_usage: bool = False
    """It needs the tokens of every run, and not only those of the model calls."""
    needs_earlier_turns: Callable[[Trajectory], bool] | None = None
    """Tells whether it needs the trajectory's `earlier_turns`, which may take a request."""
    is_general: bool = False
    """It reports only what no other rule covers."""
    ends_as: str | None = None
    """The trace's outcome, if its last reply has this problem."""
    is_warning: bool = False
    """What it finds is suspicious but may be meant, so it never fails `check`."""


Rules = Mapping[str, Rule]
"""Rules by their kind."""

FATAL_ERROR_RANK = 30
TOOL_FAILURE_KINDS = ("tool_error", "bad_call")


def stated_problem(name: str | None, node: Node, path: JsonPath, statement: Statement) -> Problem:
    """Build an unrecovered problem whose evidence is a sentence about the value at `path`."""
    return Problem(name, Evidence(node, statement.text, path), recovered=False, statement=statement)


def error_evidence(node: Node) -> Evidence:
    """Return the evidence for an error that a run raised."""
    error = node.run.error
    if not error or not error.strip():
        return Evidence(node, "error", ("status",), "failed, with no message")
    return Evidence(node, error_excerpt(error), ("error",), error_headline(error))


def result_evidence(trajectory: Trajectory, use: ToolUse) -> Evidence | None:
    """Return the evidence for a failure that a tool returned, or None if there is none.

    It points to the tool's own run if that holds the failure, and else to the run that holds the tool message.
    """
    line = use.failure
    if not line:
        return None
    is_in_own_run = (
        use.node
        and use.run_result
        and (not use.tool_message_location or find_tool_failure(use.run_result, use.arguments))
    )
    location = use.tool_message_location
    if use.node and is_in_own_run:
        location = use.node, "outputs"
    if not location:
        return None
    node, side = location
    return Evidence(node, line, locate(trajectory.loaded_runs.get(node, node.run).raw.get(side), line, (side,)))


def reply_problem(trajectory: Trajectory, call: ModelCall, quote: str, summary: str) -> Problem:
    """Build the problem for a model's reply, with `quote` located in its outputs or metadata.

    It is recovered if a later call of the same model succeeded, and had no such problem.
    """
    path = locate(call.run.outputs, quote, ("outputs",))
    if path == ("outputs",):
        in_metadata = locate(call.run.metadata, quote, ())
        if in_metadata:
            path = ("metadata", "custom_metadata", *in_metadata)
    last = trajectory.last_reply_of(call)
    recovered = last is not call and not last.is_faulty
    return Problem(call.run.name, Evidence(call.node, quote, path, summary), recovered)


def answer_evidence(trajectory: Trajectory, quote: str, summary: str | None = None) -> Evidence:
    """Return evidence for a part of the answer: in the last reply if that has it, and else in the root's outputs."""
    call = trajectory.last_call
    if call and quote in call.text:
        return Evidence(call.node, quote, locate(call.run.outputs, quote, ("outputs",)), summary)
    return Evidence(trajectory.trace.root, quote, locate(trajectory.root.outputs, quote, ("outputs",)), summary)
