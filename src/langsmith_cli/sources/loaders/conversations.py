"""Load traces and threads as conversations, in as few requests as their messages allow."""

from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from typing import TYPE_CHECKING

from langsmith_cli.analysis.trajectory.main_agent import main_steps, outermost_runs
from langsmith_cli.errors import NoMatchError
from langsmith_cli.filters.conditions import FieldComparison, is_one_of
from langsmith_cli.filters.selection import Selection
from langsmith_cli.imports import import_during_next_request
from langsmith_cli.schemas.fields import FULL_RUN_FIELDS
from langsmith_cli.schemas.reference import Reference
from langsmith_cli.schemas.results import Conversation
from langsmith_cli.schemas.run import Run
from langsmith_cli.sources.base import Source
from langsmith_cli.sources.batching import batches
from langsmith_cli.sources.loaders.threads import Thread, read_threads
from langsmith_cli.sources.loaders.traces import TRACES_PER_QUERY, runs_of_traces

if TYPE_CHECKING:
    from langsmith_cli.analysis.messages.transcript import Turn

_PAYLOAD_FIELDS = ("inputs", "outputs")
_MESSAGE_FIELDS = (
    *_PAYLOAD_FIELDS,
    *("trace_id", "parent_run_id", "project_id", "run_type", "status", "error", "end_time", "metadata"),
)
_STEP_FIELDS = (*_MESSAGE_FIELDS, "name")
_BATCH_CONCURRENCY = 5


def with_feedback(source: Source, conversations: Sequence[Conversation]) -> list[Conversation]:
    """Return the conversations, each with the feedback on its runs."""
    feedback_by_run = source.feedback([run for one in conversations for run in one.runs])
    return [
        one._replace(feedback=[item for run in one.runs for item in feedback_by_run.get(run.id, ())])
        for one in conversations
    ]


def read_trace(source: Source, reference: Reference, *, usage: bool) -> Conversation:
    """Load one trace as a conversation.

    A link stands for its whole trace. A bare id of a run inside a trace stands for that run, as it did in 0.3.
    """
    from langsmith_cli.analysis.trajectory.conversation import complete_turn

    if reference.address:
        run_id = None if reference.share_token else reference.trace_id or reference.run_id
        reference = reference._replace(run_id=run_id)
    run = source.run(reference, usage=usage).run
    if reference.address and run.parent_run_id and run.trace_id and reference.id not in (None, run.trace_id):
        reference = reference._replace(run_id=run.trace_id)
        run = source.run(reference, usage=usage).run
    turn = complete_turn(run) or _turn_from_descendants(source, reference, run)
    return Conversation(run.id, [message.to_json() for message in turn.messages], [run])


def _turn_from_descendants(source: Source, reference: Reference, root: Run) -> "Turn":
    loaded = source.trace(reference)
    top = next((node for node in loaded.trace.nodes if node.run.id == root.id), loaded.trace.root)
    below = [node.run for node in top.subtree() if not node.is_placeholder]
    turn = _build_turn(root, below, lambda runs: loaded.payloads(runs, _PAYLOAD_FIELDS))
    return turn if turn.messages else _fallback_turn(loaded.payloads(below, _PAYLOAD_FIELDS))


def _build_turn(root: Run, below: Iterable[Run], read: Callable[[list[Run]], Iterable[Run]]) -> "Turn":
    from langsmith_cli.analysis.trajectory.conversation import trace_turn

    steps = main_steps(root, below)

    def read_tools(names: set[str]) -> list[Run]:
        return list(read([run for run in steps if run.run_type == "tool" and run.name in names]))

    return trace_turn(root, read([run for run in steps if run.run_type == "llm"]), read_tools)


def recent_traces(
    source: Source, selection: Selection, limit: int, *, metadata: bool, concurrency: int
) -> list[Conversation]:
    """Return the newest finished traces as conversations, newest first."""
    import_during_next_request(
        "langsmith_cli.analysis.trajectory.conversation", "langsmith_cli.analysis.trajectory.frameworks"
    )
    finished = selection._replace(roots=True, extra_condition=FieldComparison("neq", "status", "pending"))
    fields = FULL_RUN_FIELDS if metadata else _MESSAGE_FIELDS
    roots = list(islice(source.select(finished, fields, limit), limit))
    if not roots:
        raise NoMatchError("No traces found.", "Check the project, and widen the time window.")
    source.cache_locations(roots)
    turns = _read_turns(source, selection, roots, concurrency)
    return [Conversation(root.id, [message.to_json() for message in turns[root.id].messages], [root]) for root in roots]


def recent_threads(source: Source, selection: Selection, limit: int, concurrency: int) -> list[Conversation]:
    """Return the threads with the newest turns in the window, each with all of its turns."""
    ids: dict[str, None] = {}
    for root in source.without_redaction().select(selection._replace(roots=True), ["thread_id"], max(100, limit * 5)):
        if root.thread_id:
            ids[root.thread_id] = None
        if len(ids) == limit:
            break
    threads = read_threads(source, selection, list(ids), (*_MESSAGE_FIELDS, "thread_id"), concurrency)
    return thread_conversations(source, selection, threads, concurrency)


def thread_conversations(
    source: Source, selection: Selection, threads: Sequence[Thread], concurrency: int = _BATCH_CONCURRENCY
) -> list[Conversation]:
    """Return each thread as one conversation. Its roots must have been read with their payloads."""
    from langsmith_cli.analysis.trajectory.conversation import thread_messages

    roots = {thread.id: list(map(source.mask, thread.roots)) for thread in threads}
    turns = _read_turns(source, selection, [root for runs in roots.values() for root in runs], concurrency)
    conversations: list[Conversation] = []
    for thread_id, runs in roots.items():
        messages = thread_messages([turns[run.id] for run in runs])
        conversations.append(Conversation(thread_id, [message.to_json() for message in messages], runs))
    return conversations


def _read_turns(source: Source, selection: Selection, roots: Sequence[Run], concurrency: int) -> "dict[str, Turn]":
    from langsmith_cli.analysis.trajectory.conversation import complete_turn

    def from_below(batch: list[Run]) -> "dict[str, Turn]":
        steps = runs_of_traces(source, selection, batch, _STEP_FIELDS, is_one_of("run_type", ("llm", "tool")))
        turns = {root.id: _build_turn(root, steps[root.id], list) for root in batch}
        empty = [root for root in batch if not turns[root.id].messages]
        everything = runs_of_traces(source, selection, empty, _MESSAGE_FIELDS)
        return turns | {root.id: _fallback_turn(everything[root.id]) for root in empty}

    complete = {root.id: complete_turn(root) for root in roots}
    turns = {root_id: turn for root_id, turn in complete.items() if turn}
    incomplete = batches((root for root in roots if root.id not in turns), TRACES_PER_QUERY)
    for found in source.map(from_below, incomplete, concurrency):
        turns |= found
    return turns


def _fallback_turn(runs: Iterable[Run]) -> "Turn":
    """Make a turn of the outermost runs that have any inputs, outputs or error, for a trace with no messages."""
    from langsmith_cli.analysis.trajectory.conversation import plain_turn

    return plain_turn(outermost_runs([run for run in runs if run.inputs or run.outputs or run.error]))
