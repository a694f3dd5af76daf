"""Read two experiments for a comparison: the roots of all examples, and whole traces only for the regressions."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from difflib import get_close_matches

from langsmith_cli import errors
from langsmith_cli.analysis.check.checker import Checker
from langsmith_cli.analysis.check.policy.policy import Policy
from langsmith_cli.analysis.check.verdict import Verdict
from langsmith_cli.analysis.experiments.missing_scores import find_missing_scores
from langsmith_cli.analysis.experiments.regressions import Regression, find_regressions
from langsmith_cli.analysis.experiments.report import ExperimentComparison, Limits
from langsmith_cli.analysis.experiments.scores import compare_scores, feedback_keys, score_of
from langsmith_cli.analysis.pairing import Pair
from langsmith_cli.errors import ArgumentError, NothingComparedError
from langsmith_cli.hints import Hint, Option, Origin
from langsmith_cli.reporting import Reporter
from langsmith_cli.schemas.reference import Lookup
from langsmith_cli.schemas.run import Run
from langsmith_cli.schemas.usage import USAGE_FIELDS
from langsmith_cli.sources.batching import batches
from langsmith_cli.sources.files.feedback_stats import feedback_stats
from langsmith_cli.sources.loaders.feedback import read_feedback, read_feedback_records, refusal_cause
from langsmith_cli.sources.loaders.pairing import PAIRING_FIELDS, Side, pair_sides
from langsmith_cli.sources.loaders.scan import BATCH_CONCURRENCY
from langsmith_cli.sources.loaders.traces import TRACES_PER_QUERY
from langsmith_cli.sources.loaders.verdicts import check_traces
from langsmith_cli.sources.session import Session
from langsmith_cli.text.jsonio import as_object
from langsmith_cli.text.phrases import list_some, pluralize

_NEAR_MISS = 0.8
_RAW_FIELDS = ("reference_example_id", "feedback_stats", "feedback")
_ROOT_FIELDS = (*PAIRING_FIELDS, "status", "end_time", *USAGE_FIELDS)


class _Side:
    """One experiment with its roots, unmasked and oldest first."""

    def __init__(self, session: Session, lookup: Lookup, checker: Checker) -> None:
        self._checker = checker
        self.source = session.source(lookup.saved)
        self.experiment, self.selection = self.source.experiment(lookup)
        found = self.source.without_redaction().select(self.selection, _ROOT_FIELDS)
        self.roots = [replace(root, raw={name: root.raw.get(name) for name in _RAW_FIELDS}) for root in found][::-1]
        self.origin = self.source.origin_for(self.selection, self.experiment.id)

    def check(self, roots: Sequence[Run]) -> dict[str, Verdict]:
        """Return the verdicts on the traces of some roots, by trace id."""
        verdicts = check_traces(self.source, self.selection, roots, self._checker)
        return {verdict.trajectory.trace.id: verdict for verdict in verdicts}


def compare_experiments(
    session: Session,
    lookups: tuple[Lookup, Lookup],
    checker: Checker,
    pair_by: str | None,
    lower_is_better: Collection[str],
    limits: Limits,
) -> ExperimentComparison:
    """Pair two experiments' examples, test their scores, and explain each regression.

    `pair_by` is a key of the metadata. Raises `NothingComparedError` if no example is on both sides.
    """
    a, b = (_Side(session, lookup, checker) for lookup in lookups)
    pairing = pair_sides(Side(a.source, a.selection, a.roots), Side(b.source, b.selection, b.roots), pair_by)
    if not pairing.pairs:
        raise _no_pairs_error(a, b, pair_by)
    _find_evaluator_failures(a, b, pairing.pairs, session.reporter)
    keys = sorted({key for root in (*a.roots, *b.roots) for key in as_object(root.raw.get("feedback_stats"))})
    _check_keys(Option("lower-is-better"), lower_is_better, keys, session.reporter)
    _check_keys(Option("allow-missing"), [key for key in limits.allow_missing if key != "*"], keys, session.reporter)
    scores, failures = compare_scores(pairing.pairs, lower_is_better)
    if summary_keys := sorted({*a.experiment.summary_keys, *b.experiment.summary_keys}):
        session.reporter.notice(f"Not compared, since they score a whole experiment: {list_some(summary_keys)}.")
    labels = [key for key in feedback_keys(pairing.pairs) if key not in scores]
    if labels:
        session.reporter.notice(f"Not compared, since they hold no scores: {list_some(labels)}.")
    regressions = find_regressions(scores, failures)
    if regressions:
        _explain(a, b, regressions, checker.policy, session.reporter)
        _add_extras(b, regressions, session.reporter)
    command = _diff_command(a, b, session.with_hint_options)
    missing = find_missing_scores(pairing)
    return ExperimentComparison(
        a.experiment, b.experiment, pairing, scores, failures, regressions, command, session.mask, missing, limits
    )


def _find_evaluator_failures(a: _Side, b: _Side, pairs: Sequence[Pair], reporter: Reporter) -> None:
    """Correct the stats of the roots whose feedback says that an evaluator failed, which only its records do.

    Those are read only for the examples whose scores are not all alike, since no other can change the comparison.
    """
    keys = feedback_keys(pairs)
    differing = [pair for pair in pairs if any(_has_unlike_scores(pair, key) for key in keys)]
    in_a = [root for pair in differing for root in pair.a]
    in_b = [root for pair in differing for root in pair.b]
    for side, roots in ((a, in_a), (b, in_b)):
        records = read_feedback_records(side.source.without_redaction(), roots, reporter)
        for root in roots:
            stats = feedback_stats(records.get(root.id))
            failed = {key: one for key, one in stats.items() if one.get("errors")}
            root.raw["feedback_stats"] = as_object(root.raw.get("feedback_stats")) | failed


def _has_unlike_scores(pair: Pair, key: str) -> bool:
    return len({score_of(key, root) for root in (*pair.a, *pair.b)}) > 1


def _check_keys(option: Option, given: Collection[str], keys: Sequence[str], reporter: Reporter) -> None:
    """Raise `ArgumentError` for a key that is nearly one of the experiments', and give a notice for any other."""
    unknown = [key for key in given if key not in keys]
    for key in unknown:
        if get_close_matches(key.lower(), [one.lower() for one in keys], 1, _NEAR_MISS):
            advice = f"The keys are {', '.join(keys)}."
            raise ArgumentError(Hint(option, f" names {key}, which no score has."), advice)
    if unknown:
        reporter.notice(Hint(option, f" names no score of these experiments: {list_some(unknown)}."))


def _no_pairs_error(a: _Side, b: _Side, pair_by: str | None) -> NothingComparedError:
    sizes = f"A has {pluralize(len(a.roots), 'trace')} and B has {len(b.roots):,}"
    shared = f"the same metadata {pair_by!r}" if pair_by else "the same example or equal inputs"
    keys = [{key for root in side.roots for key in root.metadata} for side in (a, b)]
    both = f" Both sides have {list_some(sorted(keys[0] & keys[1]))}." if keys[0] & keys[1] else ""
    hint = Hint("Give ", Option("pair-by", "metadata:KEY"), f", with a key that names each example.{both}")
    return NothingComparedError(f"Nothing pairs: {sizes}, and no two have {shared}.", hint)


def _explain(a: _Side, b: _Side, regressions: Sequence[Regression], policy: Policy, reporter: Reporter) -> None:
    """Check both traces of each regression, a batch at a time, and keep only what they say."""

    def explain_batch(batch: list[Regression]) -> int:
        before = a.check(list(dict.fromkeys(regression.a.root for regression in batch)))
        after = b.check(list(dict.fromkeys(regression.b.root for regression in batch)))
        for regression in batch:
            first = before.get(regression.a.trace_id)
            second = after.get(regression.b.trace_id)
            if first and second:
                regression.explain(first, second, policy)
            if not (first and second and first.coverage.has_outputs):
                reporter.notice_once("Some regressions have no payloads, so their leads may be missing.")
        return len(batch)

    done = 0
    for size in b.source.map(explain_batch, batches(regressions, TRACES_PER_QUERY), BATCH_CONCURRENCY):
        done += size
        reporter.progress("Reading regressions", done, len(regressions))


def _add_extras(b: _Side, regressions: Sequence[Regression], reporter: Reporter) -> None:
    """Add the evaluators' comments and the reference outputs. The comparison stands without either."""
    roots = list(dict.fromkeys(regression.b.root for regression in regressions))
    try:
        references = b.source.reference_outputs(b.experiment, b.selection, roots)
    except errors.ApiError as error:
        reporter.notice(f"The reference outputs could not be read. {refusal_cause(error)}")
        references = {}
    feedback = read_feedback(b.source, list(map(b.source.mask, roots)), reporter)
    mask = b.source.redactor.mask_text if b.source.redactor else str
    for regression in regressions:
        items = [item for item in feedback[regression.b.root.id] if item.key == mask(regression.key or "")]
        regression.comment = "\n".join(item.comment for item in items if item.comment) or None
        regression.reference = references.get(regression.b.root.id)


def _diff_command(a: _Side, b: _Side, with_hint_options: Callable[[Origin], Origin]) -> Callable[[Regression], str]:
    """Return a function that gives the `diff` command for a regression's two traces."""
    if a.source.is_remote and b.source.is_remote:
        # One --project cannot name both experiments, so each trace is given as a link.
        origins = [side.source.without_redaction().link_for(side.selection, side.experiment.id) for side in (a, b)]
        origin = with_hint_options(Origin(None, origins[1].options))
        return lambda one: origin.source_command(
            "diff", arguments=(f"{origins[0].link}/{one.a.trace_id}", f"{origins[1].link}/{one.b.trace_id}")
        )
    if a.source.is_remote or b.source.is_remote:
        return lambda one: with_hint_options(b.origin).run_command("check", one.b.trace_id)
    options = a.origin.options
    if b.origin != a.origin:
        options += b.origin.options
    origin = with_hint_options(Origin(None, options, a.origin.is_piped or b.origin.is_piped))
    return lambda one: origin.source_command("diff", arguments=(one.a.trace_id, one.b.trace_id))
