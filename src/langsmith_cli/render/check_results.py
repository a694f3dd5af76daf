"""Render what `check` found in many traces: a row for each, the first bad ones in full, and a total."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from rich.cells import cell_len, set_cell_size
from rich.console import Group, RenderableType
from rich.segment import Segment, Segments
from rich.style import Style
from rich.text import Text

from langsmith_cli.analysis.check.report import CheckReport, CheckResults
from langsmith_cli.analysis.trajectory.previews import one_line
from langsmith_cli.render.check import OUTCOME_STYLES, problem_label, render_check
from langsmith_cli.render.text import BAD, GOOD, WARN, paragraph
from langsmith_cli.text.escaping import escape_controls
from langsmith_cli.text.phrases import pluralize

_MAX_IN_FULL = {"trace": 3, "turn": 1}
_GAP = "  "
_MIN_WIDTH_FOR_IDS = 130
_MAX_FEEDBACK_CELLS = 24
_MAX_QUESTION_CELLS = 48


class _Row(NamedTuple):
    """What is kept of a trace. Rich's own table would take longer than checking the traces does."""

    mark: str
    style: str
    question: str
    outcome: str
    finding: str
    feedback: str
    trace_id: str


def render_results(results: CheckResults, width: int) -> Group:
    """Check the traces, and return the report on the only one, or on all of them."""
    if results.unit:
        parts = list(_many_traces(results, results.unit, width))
    else:
        parts = [render_check(report, width) for report in results]
    return Group(*parts, *(paragraph(sentence, WARN) for sentence in (*results.unchecked(), *results.notices())))


def _many_traces(results: CheckResults, unit: str, width: int) -> Iterator[RenderableType]:
    rows: list[_Row] = []
    in_full: dict[str, list[tuple[int, Group]]] = {"bad": [], "unknown": [], "warned": []}
    warned = 0
    partly_checked = 0
    for number, report in enumerate(results, 1):
        verdict = report.verdict
        rows.append(_row(report))
        warned += bool(verdict.warnings)
        partly_checked += verdict.exit_code == 0 and bool(verdict.coverage.gaps)
        kept = in_full.get(_standing(report))
        if kept is not None and len(kept) < _MAX_IN_FULL[unit]:
            kept.append((number, render_check(report, width)))

    yield Segments(_table(rows, unit, width))
    for number, details in in_full["bad"] or in_full["unknown"][:1] or in_full["warned"][:1]:
        yield from (Text(), Text(f"{unit.capitalize()} {number:,}", "bold"), details)
    more = results.counts[1] - len(in_full["bad"])
    if more:
        yield from (Text(), Text(f"… and {pluralize(more, f'more bad {unit}')}, which --json gives in full.", "dim"))
    yield Text()
    yield _total(results, unit, warned, partly_checked)


def _standing(report: CheckReport) -> str:
    verdict = report.verdict
    if verdict.exit_code:
        return "bad" if verdict.is_bad else "unknown"
    return "warned" if verdict.warnings else "good"


def _row(report: CheckReport) -> _Row:
    verdict = report.verdict
    worst = verdict.worst_finding()
    mark = "✓"
    style = GOOD
    finding = ""
    if worst:
        mark, style, state = problem_label(worst)
        state = "" if mark == "✗" else f", {state}"
        place = "" if worst.statement else f" in {worst.name}"
        finding = f"{worst.kind}{place}{state}: {worst.text}"
    if verdict.is_bad and mark != "✗":
        mark = "✗"
        style = BAD
        finding = verdict.reason or finding
    elif verdict.exit_code == 2:
        mark = "?"
        style = WARN
        finding = next(iter(verdict.unchecked), "Too little is known.")
    feedback = ", ".join(item.rating for item in report.feedback)
    texts = verdict.trajectory.question or "(not recorded)", verdict.outcome, finding, feedback
    return _Row(mark, style, *(escape_controls(one_line(text)) for text in (*texts, verdict.trajectory.trace.id)))


def _table(rows: Sequence[_Row], unit: str, width: int) -> Iterator[Segment]:
    heading = _Row(" ", "dim", "asked", "outcome", "worst problem", "feedback", "id")
    number_cells = max(len(unit), len(f"{len(rows):,}"))
    cells = {name: max(cell_len(getattr(row, name)) for row in (heading, *rows)) for name in _Row._fields[2:]}
    cells["feedback"] = min(cells["feedback"], _MAX_FEEDBACK_CELLS)
    if not any(row.feedback for row in rows):
        del cells["feedback"]
    if width < _MIN_WIDTH_FOR_IDS:
        del cells["trace_id"]

    # The question and the problem share the room that is left.
    fixed = sum(size for name, size in cells.items() if name not in ("question", "finding"))
    room = width - number_cells - 2 - fixed - len(_GAP) * len(cells)
    cells["question"] = min(cells["question"], _MAX_QUESTION_CELLS, max(room * 2 // 5, room - cells["finding"], 8))
    cells["finding"] = min(cells["finding"], max(room - cells["question"], 8))

    for number, row in enumerate((heading, *rows)):
        styles = {"outcome": OUTCOME_STYLES.get(row.outcome, ""), "finding": row.style, "trace_id": "dim"}
        if row is heading:
            styles = dict.fromkeys(cells, "dim")
        label = f"{number:,}" if number else unit
        yield Segment(f"{label:>{number_cells}} ", Style.parse("dim"))
        yield Segment(row.mark, Style.parse(row.style))
        for name, size in cells.items():
            yield Segment(_GAP + _fit(getattr(row, name), size), Style.parse(styles.get(name) or "none"))
        yield Segment.line()


def _fit(text: str, size: int) -> str:
    if cell_len(text) > size:
        return set_cell_size(text, size - 1) + "…"
    return set_cell_size(text, size)


def _total(results: CheckResults, unit: str, warned: int, partly_checked: int) -> Text:
    counts = results.counts
    states = {"bad": counts[1], "too little known": counts[2], "passed": counts[0]}
    summary = ", ".join(f"{count:,} {state}" for state, count in states.items() if count)
    sentences = [f"{pluralize(counts.total(), unit)}: {summary}."]
    if warned:
        sentences.append(f"{warned:,} with warnings.")
    if partly_checked:
        sentences.append(f"{partly_checked:,} passed on what was recorded, which is not all.")
    style = {0: GOOD, 1: BAD, 2: WARN}[results.exit_code]
    return paragraph(" ".join(sentences), style)
