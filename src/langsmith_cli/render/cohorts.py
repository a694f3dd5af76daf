"""Render a comparison of two cohorts of traces, and the features that differ significantly between them."""

from collections.abc import Iterator

from rich.console import Group
from rich.text import Text

from langsmith_cli.analysis.project.cohorts import MEASUREMENTS, CohortComparison, FeatureDifference
from langsmith_cli.analysis.project.significance import SIGNIFICANCE_LEVEL
from langsmith_cli.render.analyze import bar
from langsmith_cli.render.numbers import format_count, format_measurement, format_window
from langsmith_cli.render.table import Column, number_column, table
from langsmith_cli.render.text import ACCENT, WARN, clip, command_line, paragraph, text
from langsmith_cli.text.phrases import pluralize

_MAX_LISTED = 15
_BAR_WIDTH = 20
_MAX_LABEL_WIDTH = 30
_REST_LABEL = "the rest"


def render_cohort_comparison(comparison: CohortComparison, width: int) -> Group:
    """Return a table of both cohorts' medians, then a pair of bars for each feature that differs."""
    lines = [
        line
        for one in comparison.differences[:_MAX_LISTED]
        for line in (Text(), *_difference_lines(one, comparison, width))
    ]
    more = len(comparison.differences) - _MAX_LISTED
    if more > 0:
        lines += [Text(), Text(f"… and {more:,} less sure, which --json lists.", "dim")]
    figures = comparison.figures()
    features = pluralize(comparison.features_seen, "feature")
    if comparison.differences:
        verdict = f"Beyond chance: {len(comparison.differences):,} of {features}. A difference is not a cause."
    else:
        verdict = f"Of {features}, none differs beyond chance."
        if not any(map(_is_significant, figures.values())):
            verdict = f"Nothing sets them apart: of {features}, none differs beyond chance."
    read = f"Read {pluralize(comparison.traces_read, 'trace')}, {format_window(comparison.selection)}."
    return Group(_cohort_table(comparison, figures, width), *lines, "", paragraph(verdict), paragraph(read, "dim"))


def _is_significant(p_value: float | None) -> bool:
    """Return whether a measurement differs beyond chance, given that each of them was tested."""
    return p_value is not None and p_value <= SIGNIFICANCE_LEVEL / len(MEASUREMENTS)


def _cohort_table(comparison: CohortComparison, figures: dict[str, float | None], width: int) -> Group:
    cohorts = comparison.matching, comparison.rest
    labels = [text(comparison.split, f"bold {WARN}"), Text(_REST_LABEL, f"bold {ACCENT}"), Text("beyond chance", "dim")]
    columns = [
        Column("", labels, min_width=len("beyond chance")),
        number_column("traces", [*(format_count(side.traces) for side in cohorts), ""]),
    ]
    for name, p_value in figures.items():
        medians = [format_measurement(name, side.median(name)) for side in cohorts]
        if not any(medians):
            continue
        answer = ""
        if p_value is not None:
            answer = "yes" if _is_significant(p_value) else "no"
        heading = "median steps" if name == "steps" else name
        columns.append(number_column(heading, [*medians, answer]))
    return table(columns, width)


def _difference_lines(difference: FeatureDifference, comparison: CohortComparison, width: int) -> Iterator[Text]:
    yield clip(text(difference.feature, "bold"), width)
    rows = (
        (clip(text(comparison.split), _MAX_LABEL_WIDTH), difference.matching, comparison.matching.traces, WARN),
        (Text(_REST_LABEL), difference.rest, comparison.rest.traces, ACCENT),
    )
    for label, with_feature, traces, style in rows:
        drawn = bar(with_feature / traces, style, _BAR_WIDTH)
        drawn.append("░" * (_BAR_WIDTH - len(drawn)), "dim")
        yield Text.assemble("  ", drawn, f" {with_feature / traces:6.1%}  {with_feature:,} of {traces:,}: ", label)
    yield command_line(comparison.origins[difference.example].run_command("check", difference.example))
