"""Fetch traces, runs, threads and experiments, with one function for each query.

The commands, the MCP tools and Python programs all go through these. The `fetch_` functions at the end are the API for
Python programs. Each that takes an id also takes a link.
"""

import time
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from functools import partial
from typing import TYPE_CHECKING

from langsmith_cli import errors
from langsmith_cli.analysis.trace import search
from langsmith_cli.analysis.trace.loaded import LoadedTrace
from langsmith_cli.analysis.trace.tree_filter import TreeFilter
from langsmith_cli.arguments import StrOrList, TimeArg, as_argument_errors, as_strings, require_at_least
from langsmith_cli.errors import ArgumentError, InputError, InvalidIdError, NoMatchError
from langsmith_cli.filters.selection import ALL_PROJECTS, ProjectSelector, Selection
from langsmith_cli.hints import Hint, Invocation, Option, Origin, from_options, join_hints
from langsmith_cli.imports import import_during_next_request
from langsmith_cli.params.experiments import NO_LIMITS, LimitArgs, parse_dataset, parse_experiments, parse_pair_by
from langsmith_cli.params.gate_options import GateArgs
from langsmith_cli.params.policy_file import find_policy_file
from langsmith_cli.params.project_options import (
    DEFAULT_TRACE_LIMIT,
    SampleArgs,
    parse_baseline,
    parse_field_args,
    parse_group_args,
    parse_list_options,
    parse_metric_args,
)
from langsmith_cli.params.run_filters import ANY_TRACE, CriteriaArgs, RunFilterArgs
from langsmith_cli.params.targets import Target, run_reference, thread_reference
from langsmith_cli.public import is_link, parse_trace_link
from langsmith_cli.render.terminal import progress_terminal
from langsmith_cli.schemas.fields import FULL_RUN_FIELDS, RECORD_FIELDS, SAMPLE_FIELDS, SAMPLE_KEYS, select_fields
from langsmith_cli.schemas.reference import Lookup, as_uuid
from langsmith_cli.schemas.results import Conversation, RunList, RunReport
from langsmith_cli.schemas.run import Project, Run
from langsmith_cli.schemas.times import UTC
from langsmith_cli.sources.base import Source
from langsmith_cli.sources.session import Session, connect
from langsmith_cli.text.jsonio import Json, JsonObject
from langsmith_cli.text.paths import parse_path
from langsmith_cli.text.phrases import pluralize

if TYPE_CHECKING:
    from langsmith_cli.analysis.check.checker import Checker
    from langsmith_cli.analysis.check.report import CheckResults
    from langsmith_cli.analysis.check.verdict import Verdict
    from langsmith_cli.analysis.experiments.report import ExperimentComparison
    from langsmith_cli.analysis.project.cohorts import CohortComparison
    from langsmith_cli.analysis.project.grouping import GroupField
    from langsmith_cli.analysis.project.metrics import AnalysisReport
    from langsmith_cli.analysis.project.triage import TriageReport
    from langsmith_cli.analysis.tokens.project_tokens import ProjectTokensReport
    from langsmith_cli.analysis.tokens.trace_tokens import TraceTokensReport
    from langsmith_cli.analysis.trace.diff_report import DiffReport
    from langsmith_cli.analysis.trace.report import TraceReport
    from langsmith_cli.schemas.doctor import DoctorReport
    from langsmith_cli.schemas.experiment import Experiment
    from langsmith_cli.sources.loaders.criteria import ChosenTraces
    from langsmith_cli.sources.loaders.gate import Gate
    from langsmith_cli.sources.loaders.threads import Thread

__all__ = [
    "fetch_latest_trace",
    "fetch_recent_threads",
    "fetch_recent_traces",
    "fetch_run",
    "fetch_thread",
    "fetch_thread_with_metadata",
    "fetch_trace",
    "fetch_trace_tree",
    "fetch_trace_with_metadata",
]


_THREAD_IN_FILE_HINT = Hint("A thread in saved runs is read with ", Option("from"), ".")
_RUN_DOCUMENT_KEYS = ("inputs", "outputs", "error", "events", "metadata", "extra")


def _lookup(session: Session, target: Target) -> Lookup:
    return target.lookup(paths=session.takes_paths)


def _checker(session: Session, ignore: StrOrList = None, actions: StrOrList = None) -> "Checker":
    from langsmith_cli.params.policy_file import load_policy
    from langsmith_cli.params.problems import build_checker

    policy = load_policy(session.policy_flags, session.reporter)
    return build_checker(ignore, policy._replace(actions=as_strings([*policy.actions, *as_strings(actions)])))


def read_tree(
    session: Session, target: Target, tree_filter: TreeFilter, *, previews: bool = False, problems: bool = False
) -> "TraceReport":
    """Load a trace's tree, with its `previews` and the `problems` that the rules find if those are asked for.

    A server sends its own previews. For saved runs they are made from the payloads, and the problems then come too.
    """
    require_at_least(Option("max-depth"), tree_filter.max_depth, 0)
    if tree_filter.under:
        tree_filter = tree_filter._replace(under=run_reference(tree_filter.under).id)
    lookup = _lookup(session, target)
    # A server's preview has lost the names by which secrets are known, so masked previews come from the payloads.
    needs_payloads = problems or (previews and bool(lookup.saved or session.redactor))
    # No preview shows that a policy is broken.
    needs_payloads = needs_payloads or (previews and find_policy_file(session.policy_flags) is not None)
    import_during_next_request("langsmith_cli.analysis.trace.report", "langsmith_cli.analysis.trajectory.frameworks")
    loaded = session.trace(lookup, previews=previews and not lookup.saved)
    from langsmith_cli.analysis.trace.report import TraceReport

    if problems:
        from langsmith_cli.sources.loaders.payloads import with_payload_cache

        loaded = with_payload_cache(loaded)
    verdict = check_loaded(session, loaded) if needs_payloads else None
    found = None
    if previews:
        from langsmith_cli.analysis.trajectory.previews import payload_previews, server_previews

        found = payload_previews(verdict.trajectory, verdict.answer) if verdict else server_previews(loaded.trace)
    return TraceReport(loaded, datetime.now(UTC), tree_filter, found, verdict)


def open_gate(session: Session, options: GateArgs, filters: RunFilterArgs) -> "Gate":
    """Read the policy and the good traces that `check` holds traces to. `filters` say where an id is looked for."""
    from langsmith_cli.sources.loaders.gate import Gate
    from langsmith_cli.sources.loaders.targets import open_target

    options.validate()
    checker = _checker(session, options.ignore, options.action)
    pair_by = parse_pair_by(options.pair_by)
    if options.like is None:
        return Gate(checker, None, pair_by)
    good = Target(options.like).alone_or_in(filters.saved, next(iter(as_strings(filters.project)), None))
    return Gate(checker, open_target(session, _lookup(session, good)), pair_by)


def check_target(session: Session, target: Target, gate: "Gate") -> "CheckResults":
    """Check the trace that an id or a link names, or every trace of saved runs."""
    from langsmith_cli.sources.loaders.targets import open_target

    return gate.check(open_target(session, _lookup(session, target)))


def check_records(session: Session, records: Iterable[JsonObject], gate: "Gate") -> "CheckResults":
    """Check every trace of some run records that are in memory."""
    from langsmith_cli.sources.files.memory import MEMORY_LABEL, open_records

    session.add_source(MEMORY_LABEL, open_records(records, session.reporter))
    return check_target(session, Target("", MEMORY_LABEL), gate)


def check_target_or_thread(session: Session, target: Target, thread: str | None, options: GateArgs) -> "CheckResults":
    """Check a target as `check_target` does or, with `thread`, each turn of that thread in the target's source."""
    from langsmith_cli.sources.loaders.targets import open_thread

    if thread is not None and target.target:
        raise ArgumentError(Hint("Give a target or ", Option("thread"), ", and not both."), _THREAD_IN_FILE_HINT)
    filters = RunFilterArgs(target.source, target.project)
    gate = open_gate(session, options, filters)
    if thread is not None:
        found = _find_thread(session, thread, filters, ("trace_id", "project_id"))
        return gate.check(open_thread(session, session.source(filters.saved), found))
    try:
        return check_target(session, target, gate)
    except (errors.TraceNotFoundError, InvalidIdError) as error:
        if not is_link(target.target):
            advice = error.details if isinstance(error.details, str) else ""
            error.details = join_hints("\n", [advice, _thread_hint(target)])
        raise


def _thread_hint(target: Target) -> str:
    options = [Option("thread", target.target), *from_options(as_strings(target.source))]
    if target.project:
        options.append(Option("project", target.project))
    return Hint("If that is a thread's id:\n  ", Invocation("check", (), tuple(options)))


def check_loaded(session: Session, loaded: LoadedTrace) -> "Verdict":
    """Run the rules on a trace that is already loaded, reading only the payloads that they need."""
    from langsmith_cli.sources.loaders.verdicts import read_verdict

    return read_verdict(loaded, _checker(session), session.reporter)


def check_listed(session: Session, filters: RunFilterArgs, runs: Sequence[Run]) -> "dict[str, Verdict]":
    """Return the verdicts on the traces of runs that `list_runs` gave for these filters, by trace id."""
    from langsmith_cli.sources.loaders.verdicts import check_traces

    verdicts = check_traces(
        session.source(filters.saved), _resolve_selection(session, filters), runs, _checker(session)
    )
    return {verdict.trajectory.trace.id: verdict for verdict in verdicts}


def read_run(
    session: Session,
    target: Target,
    path: str | None = None,
    *,
    events: bool = False,
    raw: bool = False,
    whole: bool = False,
) -> RunReport:
    """Load one run, for showing all of it or only the value at `path`.

    With a `path`, or `raw`, the usage of the runs below is left out, unless the run is wanted `whole`.
    """
    with as_argument_errors():
        steps = parse_path(path or "")
    events = events or steps[:1] == ("events",)
    needs_raw = bool(steps) and steps[0] not in _RUN_DOCUMENT_KEYS
    usage = whole or steps[:1] == ("metadata",) or not (steps or raw)
    run, origin = session.run(_lookup(session, target), events=events, usage=usage, raw=raw or needs_raw)
    return RunReport(run, origin, steps, events)


def search_trace(
    session: Session, target: Target, search_pattern: search.SearchPattern, *, first: bool = False
) -> list[JsonObject]:
    """Return the matches of a pattern in a trace's runs, or with `first` only where it first appeared."""
    pattern = search_pattern.compile()
    loaded = session.trace(_lookup(session, target))
    nodes = search.sort_by_start(loaded.trace.nodes) if first else loaded.trace.nodes
    runs = loaded.read_payloads(nodes, session.reporter)
    if first:
        return search.first_hits((node, search.find_hits(pattern, run)) for node, run in zip(nodes, runs, strict=True))
    return [hit for run in runs for hit in search.find_hits(pattern, run)]


def compare_traces(session: Session, a: Target, b: Target, *, payloads: bool = False) -> "DiffReport":
    """Align two traces and check both, and return how their structure and their verdicts differ."""
    from langsmith_cli.analysis.trace import alignment, diff
    from langsmith_cli.analysis.trace.diff_report import DiffReport
    from langsmith_cli.sources.loaders.payloads import paired_payloads
    from langsmith_cli.sources.loaders.targets import load_for_checking

    first, second = (load_for_checking(session, _lookup(session, target)) for target in (a, b))
    pairs = alignment.align(first.trace.root, second.trace.root)
    structure = diff.compare_aligned_traces(first.trace, second.trace, pairs)
    if payloads:
        structure["payloads"] = diff.payload_differences(paired_payloads(first, second, pairs, session.reporter))
    verdicts = check_loaded(session, first), check_loaded(session, second)
    return DiffReport(structure, verdicts, (first.origin, second.origin))


def read_conversation(session: Session, target: Target, *, usage: bool = False, feedback: bool = False) -> Conversation:
    """Load one trace as a list of messages, optionally with its usage and its feedback."""
    from langsmith_cli.sources.loaders import conversations

    lookup = _lookup(session, target)
    source = session.source_of(lookup)
    conversation = conversations.read_trace(source, lookup.reference, usage=usage)
    return conversations.with_feedback(source, [conversation])[0] if feedback else conversation


def read_thread(session: Session, thread: str, filters: RunFilterArgs, *, feedback: bool = False) -> Conversation:
    """Load a thread's messages, given its own id or link, or that of one of its runs."""
    from langsmith_cli.sources.loaders import conversations

    source = session.source(filters.saved)
    found = _find_thread(session, thread, filters, FULL_RUN_FIELDS)
    [conversation] = conversations.thread_conversations(source, found.selection, [found])
    conversation = conversation._replace(id=session.mask(conversation.id))
    return conversations.with_feedback(source, [conversation])[0] if feedback else conversation


def _find_thread(session: Session, thread: str, filters: RunFilterArgs, fields: Sequence[str]) -> "Thread":
    from langsmith_cli.sources.loaders.threads import find_thread

    source = session.source(filters.saved)
    link = thread_reference(thread)
    projects = filters.projects()
    if link.project and not projects.named and not filters.saved:
        projects = ProjectSelector((link,))
    if not as_uuid(thread):
        _require_project(session, projects, filters)
    known_projects = projects if _has_project(session, projects, filters) else None
    if found := find_thread(source, known_projects, link, fields):
        return found
    _require_project(session, projects, filters)
    origin = source.origin_for(Selection(projects), next(iter(projects.names), None))
    newest = origin.source_command("threads", Option("limit", 20))
    hint = Hint("A thread belongs to one project (", Option("project"), "). The newest threads:\n  ", newest)
    raise NoMatchError(f"Thread {link.thread_id or thread!r} not found.", hint)


def recent_traces(
    session: Session,
    filters: RunFilterArgs,
    limit: int,
    concurrency: int,
    *,
    usage: bool = False,
    feedback: bool = False,
) -> list[Conversation]:
    """Return the newest finished traces as conversations, newest first.

    With no project given or set, they come from all projects.
    """
    from langsmith_cli.sources.loaders import conversations

    require_at_least("limit", limit, 1)
    source = session.source(filters.saved)
    selection = filters.selection()
    if not _has_project(session, selection.projects, filters):
        selection = selection._replace(projects=ALL_PROJECTS)
    found = conversations.recent_traces(source, selection, limit, metadata=usage, concurrency=concurrency)
    return conversations.with_feedback(source, found) if feedback else found


def recent_threads(session: Session, filters: RunFilterArgs, limit: int, concurrency: int) -> list[Conversation]:
    """Return the most recently active threads of a project as conversations, newest first."""
    from langsmith_cli.sources.loaders import conversations

    require_at_least("limit", limit, 1)
    selection = filters.selection()
    _require_project(session, selection.projects, filters)
    found = conversations.recent_threads(session.source(filters.saved), selection, limit, concurrency)
    return [thread._replace(id=session.mask(thread.id)) for thread in found]


def _has_project(session: Session, projects: ProjectSelector, filters: RunFilterArgs) -> bool:
    """Return whether a project is set. Saved runs need none, so they always pass."""
    return bool(projects.named or filters.saved or session.settings.project.value)


def _require_project(session: Session, projects: ProjectSelector, filters: RunFilterArgs) -> None:
    if not _has_project(session, projects, filters):
        hint = Hint("Give ", Option("project"), ", or set LANGSMITH_PROJECT.")
        raise InputError("A thread belongs to a project, and none is set.", hint)


def list_projects(session: Session, filters: RunFilterArgs) -> list[Project]:
    """Return the source's projects, or only those that match if `filters` has project patterns."""
    projects = session.source(filters.saved).projects()
    requested = filters.projects()
    if not projects:
        notice = "These runs do not say which project they are from." if filters.saved else "No projects."
        session.reporter.notice(notice)
    return requested.match_projects(projects) if requested.has_patterns else projects


def find_project_id(session: Session, name: str) -> str:
    """Look up a project by name on the server, and return its UUID."""
    return session.source().project_ids(RunFilterArgs(project=name).projects())[0]


def diagnose(session: Session, project: str | None, share_link: str | None) -> "DoctorReport":
    """Run the checks of `doctor` against the configured server, and against a share link if one is given."""
    from langsmith_cli.sources.api.doctor.runner import run_doctor

    shared = parse_trace_link(share_link) if share_link else None
    if shared and not shared.share_token:
        raise InputError("That is not a share link.", "Give a link that has /public/ in it, or none.")
    return run_doctor(lambda: session.settings, RunFilterArgs(project=project).projects(), shared, session.reporter)


def _resolve_selection(session: Session, filters: RunFilterArgs) -> Selection:
    """Turn the filter arguments into a selection, with the links among its trace ids resolved to ids."""
    with as_argument_errors():
        selection = filters.selection()

    def trace_id(text: str) -> str:
        """Resolve a link to its trace's id. It may name any run of the trace, or only a share token."""
        return session.trace(Target(text, filters.saved).lookup()).trace.id if is_link(text) else text

    return selection._replace(trace_ids=tuple(map(trace_id, selection.trace_ids)))


def list_runs(
    session: Session,
    filters: RunFilterArgs,
    limit: int | None,
    fields: StrOrList,
    default_fields: Sequence[str] = RECORD_FIELDS,
    *,
    sort: str | None = None,
    questions: bool = False,
    criteria: CriteriaArgs = ANY_TRACE,
) -> RunList:
    """List the matching runs, newest first or largest first by `sort`. They are read as they are iterated.

    A `limit` of 0 is all. With None the default limit applies, and a notice says so if it is reached.
    With `criteria`, the list has the roots of the traces that hold a matching run and meet them.
    """
    from langsmith_cli.sources.loaders import listing

    options = parse_list_options(limit, fields, default_fields, sort, questions)
    selection = _resolve_selection(session, filters)
    chosen = _choose_traces(session, filters, selection, criteria) if any(criteria) else None
    runs = listing.list_runs(session.source(filters.saved), selection, options, session.reporter, chosen)
    if criteria.problem and not as_strings(fields):
        return RunList(runs, (*options.fields, "outcome"))
    return RunList(runs, options.fields)


def _choose_traces(
    session: Session, filters: RunFilterArgs, selection: Selection, criteria: CriteriaArgs
) -> "ChosenTraces":
    from langsmith_cli.params.problems import parse_trace_criteria
    from langsmith_cli.sources.loaders.criteria import ChosenTraces

    parsed = parse_trace_criteria(*criteria)
    return ChosenTraces(session.source(filters.saved), selection, parsed, _checker(session), session.reporter)


def export_runs(session: Session, filters: RunFilterArgs, criteria: CriteriaArgs, limit: int) -> Iterator[JsonObject]:
    """Yield every run of the newest `limit` matching traces as a record, with its payloads and feedback."""
    from langsmith_cli.sources.loaders.whole_traces import whole_trace_records

    selection = _resolve_selection(session, filters)
    roots = _choose_traces(session, filters, selection, criteria).roots()
    return whole_trace_records(session.source(filters.saved), selection, roots, limit, session.reporter)


def _resolve_grouping(session: Session, filters: RunFilterArgs, name: str) -> str | None:
    """Return the grouping field that a bare name stands for, with a notice, or None if that is not clear."""
    from langsmith_cli.sources.loaders import suggestions

    if field := suggestions.resolve_grouping(session.source(filters.saved), _resolve_selection(session, filters), name):
        session.reporter.notice(f"Taking {name} for {field}, which the runs have.")
    return field


def sample_runs(
    session: Session,
    filters: RunFilterArgs,
    sampling: SampleArgs,
    fields: StrOrList,
    default_fields: Sequence[str] = SAMPLE_FIELDS,
) -> Iterator[JsonObject]:
    """Draw a stratified sample of the matching runs, as records with `run_id`, `stratum` and the chosen fields."""
    from langsmith_cli.sources.loaders import listing

    field_names = parse_field_args(fields, default_fields, implied=SAMPLE_KEYS)
    plan = sampling.plan(partial(_resolve_grouping, session, filters))
    selection = _resolve_selection(session, filters)
    sample = listing.sample_runs(session.source(filters.saved), selection, plan, field_names, session.reporter)
    return (
        {"run_id": run.id, "stratum": session.mask(name), **select_fields(run, field_names)} for name, run in sample
    )


def analyze_runs(
    session: Session, filters: RunFilterArgs, group_by: StrOrList, metrics: StrOrList, *, on_server: bool = False
) -> "AnalysisReport":
    """Compute metrics for each group of the matching runs. With `on_server`, the server aggregates them."""
    from langsmith_cli.analysis.project.metrics import AnalysisReport
    from langsmith_cli.sources.loaders import suggestions

    parsed_metrics = parse_metric_args(metrics)
    groups = parse_group_args(group_by, partial(_resolve_grouping, session, filters))
    source = session.source(filters.saved)
    selection = _resolve_selection(session, filters)
    if on_server:
        requested_metrics = parsed_metrics if metrics else ()
        analysis = source.analyze_on_server(selection, groups, requested_metrics)
    else:
        analysis = source.analyze(selection, groups, parsed_metrics)
    analysis.group_counts.require_grouped_runs()
    has_runs = analysis.group_counts.runs_read
    notices = analysis.notices() if has_runs else [suggestions.no_runs_notice(source, selection)]
    for text in notices:
        session.reporter.notice(text)
    if "error_rate" in analysis.metrics and _is_about_tools(selection, groups):
        triage = _selection_origin(session, filters._replace(run_type=None, status=None), selection)
        caveat = "The error rate counts raised errors only. Many tools return their failures as text, which this finds:"
        session.reporter.notice(Hint(caveat, "\n  ", triage.source_command("runs triage")))
    rows = [row | {"group": session.mask(row["group"])} for row in analysis.rows()]
    return AnalysisReport(analysis, selection, rows, on_server)


def _is_about_tools(selection: Selection, groups: "Sequence[GroupField]") -> bool:
    """Return whether tool runs were asked for, or may have groups of their own."""
    if selection.roots or selection.run_types:
        return "tool" in selection.run_types
    is_by_step = any(group.kind in ("name", "run_type") for group in groups)
    return is_by_step or bool(selection.names) or any("tool" in text for text in selection.filters)


def _selection_origin(session: Session, filters: RunFilterArgs, selection: Selection) -> Origin:
    """Return how a suggested command chooses the same runs."""
    origin = session.source(filters.saved).origin_for(selection, None)
    options = filters._replace(source=None).as_options(session.mask_argument)
    return session.with_hint_options(origin._replace(options=(*origin.options, *options)))


def triage_runs(
    session: Session,
    filters: RunFilterArgs,
    limit: int = DEFAULT_TRACE_LIMIT,
    baseline: str | None = None,
    ignore: StrOrList = None,
    *,
    each_problem: bool = False,
) -> "TriageReport":
    """Check the newest `limit` matching traces and group their problems, against a `baseline` period if given."""
    from langsmith_cli.analysis.project.triage import Triage, TriageReport
    from langsmith_cli.sources.loaders.triage import fill_triage

    require_at_least(Option("limit"), limit, 0)
    checker = _checker(session, ignore)
    span = parse_baseline(baseline)
    selection = _resolve_selection(session, filters)
    source = session.source(filters.saved)
    triage = Triage(session.mask, each_problem=each_problem)
    fill_triage(triage, source, selection, limit, span, checker, session.reporter)
    projects = {group.project_id for group in triage.groups()}
    projects |= {triage.unexplained[0].project_id} if triage.unexplained else set[str]()
    origins = {project: _origin_in(session, source, selection, project) for project in projects}
    return TriageReport(triage, selection, origins, _selection_origin(session, filters, selection))


def trace_tokens(session: Session, target: Target) -> "TraceTokensReport":
    """Read every prompt of a trace, and tell where its tokens went and why the cache missed."""
    from langsmith_cli.sources.loaders.tokens import read_trace_tokens

    return read_trace_tokens(session, _lookup(session, target))


def project_tokens(
    session: Session, filters: RunFilterArgs, limit: int = DEFAULT_TRACE_LIMIT, baseline: str | None = None
) -> "ProjectTokensReport":
    """Tell where the tokens of the newest `limit` matching traces went, beside a `baseline` period if given."""
    from langsmith_cli.analysis.tokens.project_tokens import ProjectTokensReport
    from langsmith_cli.sources.loaders.tokens import read_project_tokens

    require_at_least(Option("limit"), limit, 0)
    span = parse_baseline(baseline)
    selection = _resolve_selection(session, filters)
    source = session.source(filters.saved)
    tokens = read_project_tokens(session, source, selection, limit, span)
    projects = {group.example.project_id for _, group, _ in tokens.miss_groups()}
    origins = {project: _origin_in(session, source, selection, project) for project in projects}
    return ProjectTokensReport(tokens, selection, origins)


def _origin_in(session: Session, source: Source, selection: Selection, project_id: str | None) -> Origin:
    return session.with_hint_options(source.origin_for(selection, project_id))


def compare_runs(
    session: Session, filters: RunFilterArgs, split: str, limit: int = DEFAULT_TRACE_LIMIT
) -> "CohortComparison":
    """Divide the matching traces into two cohorts by the condition `split`, and report how they differ."""
    from langsmith_cli.analysis.project.cohorts import compare_cohorts
    from langsmith_cli.analysis.project.features import FEATURE_FIELDS, extract_features
    from langsmith_cli.analysis.project.split import parse_split
    from langsmith_cli.sources.loaders.scan import TraceScan

    require_at_least(Option("limit"), limit, 0)
    with as_argument_errors():
        condition = parse_split(split)
    selection = _resolve_selection(session, filters)
    source = session.source(filters.saved)
    verdicts = TraceScan(source, selection, limit, session.reporter).verdicts(_checker(session), FEATURE_FIELDS)
    features = map(extract_features, verdicts)
    comparison = compare_cohorts(features, condition, selection, partial(_origin_in, session, source, selection))
    if comparison.left_out:
        session.reporter.notice(f"Left out {pluralize(comparison.left_out, 'trace')} with no value to test {split} on.")
    return comparison._replace(split=session.mask(comparison.split))


def list_experiments(session: Session, dataset: str | None = None) -> "list[Experiment]":
    """Return the workspace's experiments, newest first, or those on the dataset with this name, id or link."""
    experiments = session.source().experiments(dataset and parse_dataset(dataset))
    if not experiments:
        session.reporter.notice("No experiments.")
    return experiments


def compare_experiments(
    session: Session,
    a: str,
    b: str | None,
    pair_by: str | None = None,
    lower_is_better: StrOrList = None,
    limits: LimitArgs = NO_LIMITS,
) -> "ExperimentComparison":
    """Compare experiment `b` with the baseline `a`, example by example. Without `b`, `a` is a link to both."""
    from langsmith_cli.sources.loaders import experiments

    lookups = parse_experiments(a, b)
    return experiments.compare_experiments(
        session, lookups, _checker(session), parse_pair_by(pair_by), as_strings(lower_is_better), limits.parse()
    )


def search_runs(
    session: Session,
    filters: RunFilterArgs,
    search_pattern: search.SearchPattern,
    limit: int = DEFAULT_TRACE_LIMIT,
    *,
    first: bool = False,
) -> list[JsonObject]:
    """Return the matches of a pattern in the newest `limit` matching traces, each with its `trace_id`."""
    from langsmith_cli.sources.loaders.scan import TraceScan

    pattern = search_pattern.compile()
    selection = _resolve_selection(session, filters)
    trace_scan = TraceScan(session.source(filters.saved), selection, limit, session.reporter)
    hits = list(trace_scan.hits(pattern, first=first))
    with_hits = len({hit["trace_id"] for hit in hits})
    session.reporter.notice(f"Found in {with_hits:,} of {pluralize(trace_scan.traces_read, 'trace')}.")
    return hits


def fetch_trace_tree(trace_id: str, *, base_url: str, api_key: str, max_runs: int | None = 1000) -> JsonObject:
    """Fetch a trace's tree of runs, without payloads.

    Past `max_runs` it is `truncated`; the summary is always the whole trace's.
    """
    if max_runs is not None and max_runs < 1:
        raise InputError("max_runs must be at least 1.", "Pass None for the whole trace.")
    return read_tree(connect(base_url, api_key), Target(str(trace_id)), TreeFilter(max_runs=max_runs)).to_api_dict()


def fetch_run(run_id: str, *, base_url: str, api_key: str, include_events: bool = False) -> JsonObject:
    """Fetch one run, as `run --format json` prints it."""
    return read_run(connect(base_url, api_key), Target(str(run_id)), events=include_events).value()


def fetch_trace(trace_id: str, *, base_url: str, api_key: str) -> list[JsonObject]:
    """Fetch a trace's messages, oldest first."""
    return read_conversation(connect(base_url, api_key), Target(str(trace_id))).messages


def fetch_trace_with_metadata(
    trace_id: str, *, base_url: str, api_key: str, include_feedback: bool = True
) -> JsonObject:
    """Fetch a trace as `{trace_id, messages, metadata, feedback}`."""
    found = read_conversation(connect(base_url, api_key), Target(str(trace_id)), usage=True, feedback=include_feedback)
    return found.document("trace_id")


def fetch_thread(thread_id: str, project_uuid: str, *, base_url: str, api_key: str) -> list[JsonObject]:
    """Fetch a thread's messages, oldest first."""
    return read_thread(connect(base_url, api_key), str(thread_id), _thread_filters(thread_id, project_uuid)).messages


def fetch_thread_with_metadata(
    thread_id: str, project_uuid: str, *, base_url: str, api_key: str, include_feedback: bool = True
) -> JsonObject:
    """Fetch a thread as `{thread_id, messages, metadata, feedback}`."""
    found = read_thread(
        connect(base_url, api_key), str(thread_id), _thread_filters(thread_id, project_uuid), feedback=include_feedback
    )
    return found.document("thread_id")


def fetch_latest_trace(
    api_key: str,
    base_url: str,
    project_uuid: str | None = None,
    last_n_minutes: int | None = None,
    since: TimeArg = None,
) -> list[JsonObject]:
    """Fetch the messages of the newest finished trace."""
    return fetch_recent_traces(api_key, base_url, 1, project_uuid, last_n_minutes, since, show_progress=False)[0][1]


def fetch_recent_traces(
    api_key: str,
    base_url: str,
    limit: int = 1,
    project_uuid: str | None = None,
    last_n_minutes: int | None = None,
    since: TimeArg = None,
    max_workers: int = 5,
    show_progress: bool = True,
    return_timing: bool = False,
    include_metadata: bool = False,
    include_feedback: bool = False,
) -> Json:
    """Fetch the newest finished traces as `[(trace_id, messages)]`, newest first.

    With either `include_` option, a dictionary takes the place of the messages.
    """
    started = time.perf_counter()
    as_documents = include_metadata or include_feedback
    filters = _project_filters(project_uuid, last_n_minutes, since)
    with progress_terminal(show_progress) as reporter:
        session = connect(base_url, api_key, reporter)
        found = recent_traces(session, filters, limit, max_workers, usage=as_documents, feedback=include_feedback)
    pairs = [(one.id, one.document("trace_id") if as_documents else one.messages) for one in found]
    seconds = time.perf_counter() - started
    timing = {"total_duration": seconds, "fetch_duration": seconds, "avg_per_trace": seconds / len(pairs)}
    return (pairs, timing) if return_timing else pairs


def fetch_recent_threads(
    project_uuid: str,
    base_url: str,
    api_key: str,
    limit: int = 10,
    last_n_minutes: int | None = None,
    since: TimeArg = None,
    max_workers: int = 5,
    show_progress: bool = True,
) -> list[tuple[str, list[JsonObject]]]:
    """Fetch threads as `[(thread_id, messages)]`, the thread with the newest turn first."""
    filters = _project_filters(project_uuid or "default", last_n_minutes, since)
    with progress_terminal(show_progress) as reporter:
        found = recent_threads(connect(base_url, api_key, reporter), filters, limit, max_workers)
    return [(one.id, one.messages) for one in found]


def _project_filters(project: object, minutes: int | None = None, since: TimeArg = None) -> RunFilterArgs:
    """Return the filters for a project and a time window. As in version 0.3, `minutes` overrule `since`."""
    window = RunFilterArgs(since=since) if minutes is None else RunFilterArgs(last_n_minutes=minutes)
    return window._replace(project=str(project) if project else None)


def _thread_filters(thread: str, project: object) -> RunFilterArgs:
    """Return the filters for a thread's project: the one given, or else the link's own, or else `default`."""
    return _project_filters(project or (None if is_link(str(thread)) else "default"))
