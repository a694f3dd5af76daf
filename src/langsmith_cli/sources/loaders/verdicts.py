"""Get the verdicts on traces, reading the payloads that the rules need and no more.

Each prompt repeats the history, so only a few prompts are read.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain

from langsmith_cli.analysis.check.checker import Checker
from langsmith_cli.analysis.check.coverage import needed_fields
from langsmith_cli.analysis.check.problem import Rules
from langsmith_cli.analysis.check.verdict import Verdict, check
from langsmith_cli.analysis.trace.loaded import LoadedTrace, mask_trace
from langsmith_cli.analysis.trajectory.main_agent import main_steps
from langsmith_cli.analysis.trajectory.previews import server_previews
from langsmith_cli.analysis.trajectory.steps import models_and_tools
from langsmith_cli.analysis.trajectory.trajectory import Trajectory
from langsmith_cli.filters.conditions import Condition, FieldComparison, join_conditions
from langsmith_cli.filters.selection import Selection
from langsmith_cli.reporting import Reporter
from langsmith_cli.schemas.run import STATUS_UNKNOWN, Run
from langsmith_cli.schemas.usage import USAGE_FIELDS
from langsmith_cli.sources.base import Source
from langsmith_cli.sources.loaders.threads import count_earlier_turns
from langsmith_cli.sources.loaders.traces import build_traces, selection_for_traces
from langsmith_cli.text.jsonio import JsonObject
from langsmith_cli.tree import Node, Trace

PayloadReader = Callable[[Sequence[Run], Collection[str]], Iterable[Run]]
"""A function that returns the given runs with the given fields. It may leave some runs out."""

_FULL_PAYLOAD_FIELDS = ("inputs", "outputs", "extra", "feedback_stats", "feedback", "reference_example_id")
# The rest of a share link's requests is kept for the runs that the first payloads show to be worth reading.
_PREFETCH_FRACTION = 0.8

_TREE_FIELDS = (
    *("trace_id", "parent_run_id", "project_id", "dotted_order", "name", "run_type", "status", "error", "end_time"),
    *("tags", "metadata"),
)
# Nearly every trace has these, so their payloads come with the tree. Other types are read where a trace has them.
_STEP_TYPES = ("llm", "tool")
_IS_NO_STEP = join_conditions("and", [FieldComparison("neq", "run_type", run_type) for run_type in _STEP_TYPES])


def read_verdict(loaded: LoadedTrace, checker: Checker, reporter: Reporter) -> Verdict:
    """Read the payloads that the rules need from one trace, and return its verdict, masked if the trace is."""
    unmasked = loaded._replace(trace=loaded.unmasked_trace or loaded.trace, redactor=None)
    trajectory = _read_trajectory(unmasked, checker.rules, reporter)
    _add_earlier_turns(trajectory, checker.rules, loaded.count_earlier_turns)
    verdict = check(trajectory, checker.rules)
    if loaded.redactor:
        from langsmith_cli.analysis.check.masking import mask_verdict

        verdict = mask_verdict(verdict, loaded.trace, loaded.redactor)
    return checker.without_known(verdict)


def check_traces(
    source: Source, selection: Selection, members: Sequence[Run], checker: Checker, more_fields: Collection[str] = ()
) -> list[Verdict]:
    """Return the verdicts on the traces of `members`, which `selection` found, in a few requests for all of them."""
    trajectories = read_trajectories(source, selection, members, checker.rules, more_fields)
    return [judge(trajectory, checker.rules, checker, source) for trajectory in trajectories]


def judge(trajectory: Trajectory, rules: Rules, checker: Checker, source: Source) -> Verdict:
    """Return the verdict of some rules, masked if the source masks, and without what the checker passes over."""
    verdict = check(trajectory, rules)
    if source.redactor:
        from langsmith_cli.analysis.check.masking import mask_verdict

        for run in trajectory.loaded_runs.values():
            source.redactor.find_secrets(run)
        verdict = mask_verdict(verdict, mask_trace(trajectory.trace, source.redactor), source.redactor)
    return checker.without_known(verdict)


def read_trajectories(
    source: Source, selection: Selection, members: Sequence[Run], rules: Rules, more_fields: Collection[str] = ()
) -> list[Trajectory]:
    """Return the unmasked trajectories of the traces of `members`, with what the rules need."""
    source = source.without_redaction()
    needed = needed_fields(rules)
    if any(rule.needs_usage for rule in rules.values()):
        more_fields = (*more_fields, *USAGE_FIELDS)

    # The tree's nodes refer to each other, so payloads in it would stay until the next garbage collection.
    payloads_by_id: dict[str, JsonObject] = {}

    def select(only: Condition, payloads: Sequence[str] = (), usage: Sequence[str] = ()) -> Iterator[Run]:
        fields = {*_TREE_FIELDS, *more_fields, *payloads, *usage}
        for run in source.select(selection_for_traces(selection, members, only), fields):
            kept = {name: run.raw.get(name) for name in ("feedback_stats", STATUS_UNKNOWN)}
            if payloads:
                payloads_by_id[run.id] = kept | {name: run.raw.get(name) for name in payloads}
            yield run.with_raw(kept)

    runs = chain(
        select(FieldComparison("eq", "run_type", "llm"), needed["llm"], USAGE_FIELDS),
        select(FieldComparison("eq", "run_type", "tool"), needed["tool"]),
        select(_IS_NO_STEP),
    )
    traces = build_traces(members, runs)
    steps = [node for trace in traces for node in trace.nodes if node.run.run_type in _STEP_TYPES]
    read = {node: node.run.with_raw(payloads_by_id.get(node.run.id, {})) for node in steps}
    reread = partial(source.reread, selection_for_traces(selection, members))
    # A server may hold a model call under a type of the tracer's own, such as `chat_model`.
    retyped = [node for node in steps if node.run.run_type == "llm" and node.run.id not in payloads_by_id]
    _read_into(read, retyped, needed["llm"], reread)
    trajectories = _build_trajectories(traces, read, rules, reread)
    for trajectory in trajectories:
        _add_earlier_turns(trajectory, rules, partial(count_earlier_turns, source, selection))
    return trajectories


def _add_earlier_turns(trajectory: Trajectory, rules: Rules, count: Callable[[Run], int] | None) -> None:
    root = trajectory.trace.nodes[0].run
    tests = (rule.needs_earlier_turns for rule in rules.values() if rule.needs_earlier_turns)
    if root.thread_id and any(is_needed(trajectory) for is_needed in tests):
        trajectory.earlier_turns = count(root) if count else None


def _read_trajectory(loaded: LoadedTrace, rules: Rules, reporter: Reporter) -> Trajectory:
    trace = loaded.trace
    steps = [node for node, _ in models_and_tools(trace)]
    payloads: PayloadReader = loaded.payloads
    if loaded.max_payloads:
        payloads = _LimitedPayloadReader(loaded, steps, loaded.max_payloads).read
    needed = needed_fields(rules)
    key_nodes = _key_nodes(trace)
    read = dict[Node, Run]()
    for run_type in _STEP_TYPES:
        reporter.progress("Reading payloads", len(read), len(steps))
        nodes = [node for node in steps if node.run.run_type == run_type and node not in key_nodes]
        _read_into(read, nodes, needed[run_type], payloads)
    return _build_trajectories([trace], read, rules, payloads)[0]


def _build_trajectories(
    traces: Sequence[Trace], read: dict[Node, Run], rules: Rules, payloads: PayloadReader
) -> list[Trajectory]:
    """Read the rest of what the rules need into `read`, and return each trace's trajectory.

    `read` must already hold the runs of `_STEP_TYPES`.
    """
    key_nodes = dict.fromkeys(node for trace in traces for node in _key_nodes(trace))
    _read_into(read, list(key_nodes), _FULL_PAYLOAD_FIELDS, payloads)
    # A rule must not see the other traces of the batch, or a verdict would depend on them.
    own_runs = [_runs_of(trace, read) for trace in traces]
    trajectories = list(map(Trajectory, traces, own_runs))

    # Only a first look shows which prompts are in doubt.
    in_doubt = [_needed_whole(trajectory, rules) - key_nodes.keys() for trajectory in trajectories]
    whole = [node for trace, nodes in zip(traces, in_doubt, strict=True) for node in trace.nodes if node in nodes]
    _read_into(read, whole, _FULL_PAYLOAD_FIELDS, payloads)

    for run_type, fields in needed_fields(rules).items():
        if run_type not in _STEP_TYPES:
            nodes = [node for trace in traces for node in trace.nodes if node.run.run_type == run_type]
            _read_into(read, [node for node in nodes if node not in read], fields, payloads)

    for position, trace in enumerate(traces):
        own_runs[position].update(_runs_of(trace, read))
        if in_doubt[position]:  # Its steps were parsed without these payloads.
            trajectories[position] = Trajectory(trace, own_runs[position])
    return trajectories


def _runs_of(trace: Trace, read: Mapping[Node, Run]) -> dict[Node, Run]:
    return {node: read[node] for node in trace.nodes if node in read}


def _needed_whole(trajectory: Trajectory, rules: Rules) -> set[Node]:
    # Several rules may ask through the same function, which then runs once.
    requests = {rule.needs_whole for rule in rules.values() if rule.needs_whole}
    nodes = {node for request in requests for node in request(trajectory)}
    if trajectory.wrapped_agent and not trajectory.answer:
        nodes.add(trajectory.wrapped_agent)
    return nodes


def _key_nodes(trace: Trace) -> dict[Node, None]:
    """Return the root, the main agent's first model call, and each agent's last one, which holds its history."""
    calls = [(node, scope) for node, scope in models_and_tools(trace) if node.run.run_type == "llm"]
    main = {run.id for run in main_steps(trace.root.run, (node.run for node in trace.nodes))}
    main_calls = [node for node, _ in calls if node.run.id in main]
    last_of_each = {scope: node for node, scope in calls}
    root = [] if trace.root.is_placeholder else [trace.root]
    return dict.fromkeys([*root, *main_calls[:1], *main_calls[-1:], *last_of_each.values()])


def _with_only_fields(node: Node, run: Run, fields: Collection[str]) -> Run:
    """Return the node's run with just these `fields` of `run` as its payloads.

    Whatever else a source sends along is dropped, so that every source gives the same answer.
    """
    return node.run.with_raw({name: run.raw.get(name) for name in fields})


def _read_into(read: dict[Node, Run], nodes: Sequence[Node], fields: Collection[str], payloads: PayloadReader) -> None:
    if not nodes:
        return
    by_id = {node.run.id: node for node in nodes}
    for run in payloads([node.run for node in nodes], fields):
        read[by_id[run.id]] = _with_only_fields(by_id[run.id], run, fields)


class _LimitedPayloadReader:
    """A payload reader for a share link, where each run takes a request.

    It reads at most `max_runs` runs, each once, and the most useful first.
    """

    def __init__(self, loaded: LoadedTrace, steps: Sequence[Node], max_runs: int) -> None:
        self._payloads = loaded.payloads
        self._max_runs = max_runs
        self._runs: dict[str, Run] = {}
        ranked = list(dict.fromkeys(_by_priority(loaded.trace, steps)))
        if len(ranked) > max_runs:
            ranked = ranked[: int(max_runs * _PREFETCH_FRACTION)]
        self._fetch([node.run for node in ranked])

    def read(self, runs: Sequence[Run], fields: Collection[str]) -> list[Run]:
        """Return those of `runs` that have been fetched, after fetching more of them, up to the limit."""
        # The steps that are worth their results alone were fetched at the start.
        is_for_results = fields != _FULL_PAYLOAD_FIELDS and all(run.run_type in _STEP_TYPES for run in runs)
        if not is_for_results:
            missing = [run for run in runs if run.id not in self._runs]
            self._fetch(missing[: self._max_runs - len(self._runs)])
        return [self._runs[run.id] for run in runs if run.id in self._runs]

    def _fetch(self, runs: Sequence[Run]) -> None:
        self._runs |= {run.id: run for run in self._payloads(runs, _FULL_PAYLOAD_FIELDS)}


def _by_priority(trace: Trace, steps: Sequence[Node]) -> Iterator[Node]:
    """Yield nodes in the order in which their payloads are worth reading. A node may come more than once.

    First the key nodes; then the steps that failed or whose previews look so, each with its model call; then all the
    steps, from the last back.
    """
    yield from list(_key_nodes(trace))[:3]
    previews = server_previews(trace)
    last_model = None
    for node in steps:
        if node.run.failed or (node in previews and previews[node].failure):
            yield from filter(None, (node, last_model))
        if node.run.run_type == "llm":
            last_model = node
    yield from reversed(steps)
