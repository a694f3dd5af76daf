"""Render experiments: their list, and the comparison of two."""

from collections.abc import Iterator, Sequence

from rich.console import Group
from rich.text import Text

from langsmith_cli.analysis.experiments.regressions import Regression
from langsmith_cli.analysis.experiments.report import ExperimentComparison
from langsmith_cli.analysis.experiments.scores import median_figures
from langsmith_cli.analysis.messages.message import only_text
from langsmith_cli.analysis.trajectory.previews import one_line
from langsmith_cli.render.numbers import display_time, format_measurement
from langsmith_cli.render.table import Column, number_column, table
from langsmith_cli.render.text import BAD, GOOD, WARN, clip, command_line, paragraph, text
from langsmith_cli.render.triage import change_column
from langsmith_cli.schemas.experiment import Experiment
from langsmith_cli.text.jsonio import as_text
from langsmith_cli.text.phrases import list_some, pluralize

_MAX_CAUSES = 8
_MAX_EXAMPLES = 3
_LABEL_WIDTH = 11


def experiment_table(experiments: Sequence[Experiment], width: int) -> Group:
    """Return a table of the experiments' names, starts and ids."""
    columns = [
        Column("name", [text(one.name or "", "bold") for one in experiments]),
        Column("started (UTC)", [Text(display_time(one.start_time)[:16]) for one in experiments]),
        Column("id", [text(one.id or "", "dim") for one in experiments], drop_priority=1),
        Column("dataset", [text(one.dataset_id or "", "dim") for one in experiments], drop_priority=2),
    ]
    return table(columns, width)


def render_experiment_comparison(comparison: ExperimentComparison, width: int) -> Group:
    """Return which side is which, the scores and crashes, the leads, the worst examples and the verdict."""
    parts = [*_heading(comparison), Text(), _score_table(comparison, width)]
    in_a, in_b = comparison.crashed_traces()
    if (in_a, in_b) != comparison.crashed():
        counts = f"With each repetition, there are {in_a:,} crashes in A and {in_b:,} in B."
        parts.append(paragraph(f"The row of crashes counts examples. {counts}", "dim"))
    parts += _figure_table(comparison, width)
    if comparison.regressions:
        parts += [Text(), *_cause_lines(comparison, width)]
    for regression in _examples_to_show(comparison.regressions):
        parts += [Text(), *_regression_lines(regression, comparison, width)]
    more = len(comparison.regressions) - _MAX_EXAMPLES
    if more > 0:
        parts += [Text(), Text(f"… and {pluralize(more, 'more regression')}, which --json lists.", "dim")]
    return Group(*parts, "", *_verdict(comparison))


def _examples_to_show(regressions: Sequence[Regression]) -> list[Regression]:
    """Return the worst example of each lead, and then the worst of the others, as far as there is room."""
    by_lead: dict[str, Regression] = {}
    for regression in regressions:
        for lead in regression.causes[:1]:
            by_lead.setdefault(lead, regression)
    chosen = list(by_lead.values())[:_MAX_EXAMPLES]
    return (chosen + [one for one in regressions if one not in chosen])[:_MAX_EXAMPLES]


def _heading(comparison: ExperimentComparison) -> Iterator[Text]:
    pairs = comparison.pairing.pairs
    only_in_a = comparison.pairing.only_in_a
    only_in_b = comparison.pairing.only_in_b
    yield Text.assemble(("A  ", "bold"), text(comparison.a.name or comparison.a.id), (" (the baseline)", "dim"))
    yield Text.assemble(("B  ", "bold"), text(comparison.b.name or comparison.b.id))
    paired = f"{pluralize(len(pairs), 'example')} in both."
    if only_in_a or only_in_b:
        yield paragraph(f"{paired} {only_in_a:,} only in A and {only_in_b:,} only in B are left out.", WARN)
    else:
        yield paragraph(paired, "dim")


def _format_score(score: float | None, digits: int = 3) -> str:
    if score is None:
        return "-"
    if not 1000 <= abs(score) < 1e12:
        return f"{score:.{digits}g}"
    return f"{score:,.0f}"


def _format_p_value(p_value: float | None) -> str:
    return "-" if p_value is None else f"{p_value:.2g}"


def _score_table(comparison: ExperimentComparison, width: int) -> Group:
    scores = comparison.scores
    crashed = comparison.crashed()
    rows = [*scores.values(), comparison.failures]
    names: list[str] = []
    for key, score in scores.items():
        name = comparison.mask(key)
        if score.lower_is_better:
            name += " (lower is better)"
        names.append(name)
    columns = [
        Column("", [text(name, "bold") for name in (*names, "crashes")], min_width=12),
        number_column("A", [*(_format_score(one.a) for one in scores.values()), f"{crashed[0]:,}"]),
        number_column("B", [*(_format_score(one.b) for one in scores.values()), f"{crashed[1]:,}"]),
        number_column("better", [f"{one.better:,}" for one in rows]),
        number_column("worse", [f"{len(one.got_worse):,}" for one in rows]),
        number_column("same", [f"{one.same:,}" for one in rows]),
        number_column("missing", [f"{one.missing:,}" for one in rows]),
        number_column("p", [_format_p_value(one.p_value) for one in rows], "dim"),
        change_column(one.change or "unknown" for one in rows),
    ]
    return table(columns, width)


def _figure_table(comparison: ExperimentComparison, width: int) -> Iterator[Text | Group]:
    figures = [one for one in median_figures(comparison.pairing.pairs) if (one["a"], one["b"]) != (None, None)]
    if figures:
        columns = [Column("median", [Text(one["name"]) for one in figures])]
        for side in "ab":
            columns.append(
                number_column(side.upper(), [format_measurement(one["name"], one[side]) or "-" for one in figures])
            )
        yield from (Text(), table(columns, width))


def _cause_lines(comparison: ExperimentComparison, width: int) -> Iterator[Text]:
    total = comparison.examples_regressed
    causes = comparison.causes()
    yield Text(f"Seen in the {pluralize(total, 'example')} that got worse", "bold")
    for cause, count in causes[:_MAX_CAUSES]:
        yield clip(text(f"  {count:,} of {total:,}: {cause}"), 2 * width)
    more = len(causes) - _MAX_CAUSES
    if more > 0:
        yield Text(f"  … and {pluralize(more, 'rarer lead')}, which --json lists", "dim")
    with_lead = {regression.example for regression in comparison.regressions if regression.leads}
    without = total - len(with_lead)
    if without:
        yield Text(f"  {without:,} of {total:,}: no new problem, and no missing call", "dim")


def _regression_lines(regression: Regression, comparison: ExperimentComparison, width: int) -> Iterator[Text]:
    a = regression.a
    b = regression.b
    reference = None
    if regression.reference is not None:
        reference = only_text(regression.reference) or as_text(regression.reference)
    what = "crashed only in B"
    if regression.key is not None:
        # Scores that round to the same text need more digits to show the change.
        digits = 10 if _format_score(a.score) == _format_score(b.score) else 3
        what = f"{comparison.mask(regression.key)} {_format_score(a.score, digits)} → {_format_score(b.score, digits)}"
    yield text(f"✗ {what}", f"bold {BAD}")
    facts = [
        ("Asked", regression.question),
        ("Reference", reference),
        ("A", a.answer or "(no answer)"),
        ("B", b.answer or "(no answer)"),
        ("Comment", regression.comment),
        ("Seen", next(iter(regression.causes), None)),
    ]
    for label, value in facts:
        if value:
            yield clip(Text.assemble("  ", (label.ljust(_LABEL_WIDTH), "dim"), text(one_line(value))), width)
    yield command_line(comparison.diff_command(regression))


def _verdict(comparison: ExperimentComparison) -> Iterator[Text]:
    failures = comparison.reasons_to_fail()
    unchecked = comparison.unchecked()
    for missing in comparison.missing_scores:
        sentence = missing.describe(comparison.mask)
        if missing.evaluator_failures and not any(reason.startswith(sentence) for reason in unchecked):
            yield paragraph(sentence, WARN)
    yield from (paragraph(sentence, WARN) for sentence in unchecked)

    sentences = failures.copy()
    style = BAD
    if not failures and unchecked:
        sentences.append("Too little was compared to say that B is no worse.")
        style = WARN
    elif not failures:
        sentences.append("Nothing got worse beyond chance.")
        style = GOOD
    for heading, change in (("Better beyond chance", "better"), ("Not compared", None)):
        names = [name for name, own in comparison.measures() if own.change == change]
        if names:
            sentences.append(f"{heading}: {list_some(names)}.")
    yield paragraph(" ".join(sentences), style)
