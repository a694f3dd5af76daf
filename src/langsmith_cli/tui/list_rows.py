"""Render the rows of the list screen, one line for each trace or run."""

from collections.abc import Mapping, Sequence

from rich.text import Text

from langsmith_cli.render.check import OUTCOME_STYLES
from langsmith_cli.render.numbers import display_name, display_time, format_count, format_duration, format_usage_cost
from langsmith_cli.render.text import ACCENT, clip, join_parts, status_mark, text
from langsmith_cli.render.tree import name_with_status
from langsmith_cli.schemas.feedback import summarize_feedback
from langsmith_cli.schemas.run import Run
from langsmith_cli.tui.verdict_marks import UNREAD_MARK, VerdictSummary

_MIN_WIDE_COLUMNS = 110
_OUTCOME_WIDTH = 8


class RunRows:
    """The rows of the list screen, each rendered only when it comes into view."""

    def __init__(self, runs: Sequence[Run], verdicts: Mapping[str, VerdictSummary] | None) -> None:
        """`verdicts` fills up, by run id, as the traces are checked. It is None for a list of steps."""
        self._runs = runs
        self._verdicts = verdicts
        self._longest_name = max((len(run.name or "") for run in runs), default=0)
        self.ids = [run.id for run in runs]

    def heading(self, width: int) -> Text:
        """Render the column titles in `width` columns."""
        numbers = _number_columns("started (UTC)", "time", "tokens", "cost", width)
        return self._lay_out(
            Text("  name"),
            Text("asked" if self._verdicts is None else "outcome   asked, or what went wrong"),
            numbers,
            width,
        )

    def line(self, index: int, width: int) -> Text:
        """Render one run in `width` columns: its name, verdict, scores, question, start, duration, tokens and cost."""
        run = self._runs[index]
        usage = run.usage
        started = display_time(run.start_time)[0 if width >= _MIN_WIDE_COLUMNS else 5 : 16]
        numbers = _number_columns(
            started, format_duration(run.duration_ms), format_count(usage.total_tokens), format_usage_cost(usage), width
        )
        question = text(run.raw.get("question") or "")
        if self._verdicts is None:
            return self._lay_out(name_with_status(run, False), question, numbers, width)
        verdict = self._verdicts.get(run.id)
        if verdict:
            mark = verdict.mark
        elif run.failed:
            mark = status_mark(run.status)
        else:
            mark = UNREAD_MARK
        outcome = Text(verdict.outcome, OUTCOME_STYLES[verdict.outcome]) if verdict else Text()
        scores = text(", ".join(item.rating for item in summarize_feedback(run)), ACCENT)
        evidence = text(verdict.evidence, str(mark.style)) if verdict else Text()
        if evidence and width < _MIN_WIDE_COLUMNS:  # On a narrow screen, it is worth more than the numbers.
            numbers = ""
        details = join_parts([_fit_cell(outcome, _OUTCOME_WIDTH), clip(scores, width // 4), evidence, question], "  ")
        return self._lay_out(Text.assemble(mark, " ", text(display_name(run), "bold")), details, numbers, width)

    def _lay_out(self, name: Text, question: Text, numbers: str, width: int) -> Text:
        name_width = min(max(self._longest_name, 9) + 2, width // 4)
        line = Text.assemble(" ", _fit_cell(name, name_width), "  ", question)
        return Text.assemble(_fit_cell(line, width - len(numbers)), (numbers, "dim"))


def _number_columns(started: str, time: str, tokens: str, cost: str, width: int) -> str:
    """Return the right-aligned columns of a row. A narrow screen does without the year and the cost."""
    if width < _MIN_WIDE_COLUMNS:
        return f"{started:>14}{time:>7}{tokens:>10} "
    return f"{started:>18}{time:>8}{tokens:>12}{cost:>10} "


def _fit_cell(content: Text, width: int) -> Text:
    content = clip(content, width)
    return Text.assemble(content, " " * (width - content.cell_len))
