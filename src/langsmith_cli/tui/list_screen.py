"""The screen that lists traces and opens the selected one."""

from collections.abc import Sequence
from typing import ClassVar

from textual import on
from textual.binding import Binding, BindingType

from langsmith_cli.schemas.run import Run
from langsmith_cli.text.phrases import pluralize
from langsmith_cli.tui.base_screen import BaseScreen, ScreenContext
from langsmith_cli.tui.jobs import BackgroundJob
from langsmith_cli.tui.list_rows import RunRows
from langsmith_cli.tui.notices import show_notification
from langsmith_cli.tui.readers import ListReader, TraceReader
from langsmith_cli.tui.row_list import RowList
from langsmith_cli.tui.trace_screen import TraceScreen
from langsmith_cli.tui.verdict_marks import VerdictSummary

_MAX_TRACES_PER_CHECK = 50
_FRAME_WIDTH = 3
"""The borders and the scrollbar."""


class ListScreen(BaseScreen[Sequence[Run]]):
    """A searchable list of traces or runs, in which Enter opens a trace. Traces are checked as they come into view."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("n", "problem(1)", "bad trace"),
        Binding("N", "problem(-1)", show=False),
    ]

    def __init__(self, screen_context: ScreenContext, reader: ListReader) -> None:
        super().__init__(screen_context, reader.read_runs)
        self._reader = reader
        self._runs = reader.runs
        self._open_job = BackgroundJob(self, self._opening_failed)
        self._matching_runs: list[Run] = []
        self._opening_id: str | None = None
        self._verdicts: dict[str, VerdictSummary] = {}
        self._check_job = BackgroundJob(self, self._check_failed)
        self._seeking = 0
        """The direction in which `n` or `N` is looking for a bad trace, or 0."""

    def on_mount(self) -> None:
        """Draw the runs that were read at start-up."""
        self.watch(self.rows, "scroll_y", self._check_more, init=False)
        self._draw()

    def on_resize(self) -> None:
        """Redraw, since the columns depend on the width."""
        self._draw()

    def _draw(self) -> None:
        """Show the runs that match the search. A cursor that has not been moved stays at the top."""
        search_text = self.search_box.value.lower()
        self._matching_runs = [run for run in self._runs if search_text in _searchable_text(run)]
        verdicts = self._verdicts if self._reader.lists_traces else None
        run_rows = RunRows(self._matching_runs, verdicts)
        self.rows.show(run_rows, [self.rows.selected_id] if self.rows.was_moved else [])
        self.heading.update(run_rows.heading(self.app.size.width - _FRAME_WIDTH))
        self._check_more()

    def _check_more(self) -> None:
        """Check the next traces that are needed: those on the screen, or those among which `n` is looking."""
        if self._reader.lists_traces and not self._check_job.is_busy:
            top = self.rows.scroll_offset.y
            visible = self._matching_runs[top : top + self.app.size.height]
            needed = [run for run in (*self._seek(), *visible) if run.id not in self._verdicts]
            if batch := list(dict.fromkeys(needed))[:_MAX_TRACES_PER_CHECK]:
                self._check_job.start(lambda: self._reader.check(batch), self._show_verdicts)
        self._update_border_titles()

    def _show_verdicts(self, verdicts: dict[str, VerdictSummary]) -> None:
        self._verdicts.update(verdicts)
        self._check_job.cancel()
        self.rows.refresh()
        self._check_more()

    def _check_failed(self, error: Exception) -> None:
        self._seeking = 0
        self._check_job.cancel()
        self._update_border_titles()
        self.show_error(error)

    def action_problem(self, direction: int) -> None:
        """Go to the next trace that failed, was cut or left a problem, or with -1 to the one before."""
        self._seeking = direction * self._reader.lists_traces
        self._seek()
        self._check_more()

    def _seek(self) -> list[Run]:
        """Move to the bad trace that is being looked for. Return the runs that must be checked first, if any."""
        if not self._seeking:
            return []
        cursor = self.rows.cursor
        runs = self._matching_runs
        order = [*range(cursor + 1, len(runs)), *range(min(cursor, len(runs)))][:: self._seeking]
        for position, index in enumerate(order):
            verdict = self._verdicts.get(runs[index].id)
            if not verdict:
                return [runs[later] for later in order[position:]]
            if verdict.is_bad:
                self._seeking = 0
                self.rows.move_to(index)
                return []
        self._seeking = 0
        show_notification(self.app, "No other bad trace in this list.")
        return []

    def _update_border_titles(self) -> None:
        reader = self._reader
        listed = pluralize(len(self._runs), "trace" if reader.lists_traces else "run")
        listed += f" by {reader.sort}" if reader.sort else ""
        if 0 < reader.limit == len(self._runs):
            listed = f"the {'top' if reader.sort else 'newest'} {listed} (--limit)"
        self.rows.border_title = (
            f"{len(self._matching_runs):,} of {listed}" if self.search_box.value else listed.capitalize()
        )
        activities = {
            "opening…": self._open_job.is_busy,
            "checking…": self._check_job.is_busy,
            "following": self.screen_context.follows,
        }
        self.rows.border_subtitle = " · ".join(name for name, is_on in activities.items() if is_on)

    def update_content(self, content: Sequence[Run]) -> None:
        ended = {(run.id, run.status, run.end_time) for run in self._runs if run.status != "pending"}
        for run in content:
            if (run.id, run.status, run.end_time) not in ended:
                self._verdicts.pop(run.id, None)
        self._runs = content
        self._draw()

    def apply_search(self, search_text: str) -> None:
        self._cancel_opening()
        self._draw()

    def action_open(self) -> None:
        def show(reader: TraceReader) -> None:
            self._cancel_opening()
            self.app.push_screen(TraceScreen(self.screen_context, reader))

        if self._matching_runs:
            run = self._matching_runs[self.rows.cursor]
            self._opening_id = run.id
            self.rows.was_moved = True
            self._open_job.start(lambda: self._reader.open(run), show)
            self._update_border_titles()

    @on(RowList.Moved)
    def _cursor_moved(self) -> None:
        """Cancel the opening of a trace if the cursor has left its row.

        After quick keys, the message about a move can arrive later than the Enter that followed it.
        """
        if self.rows.selected_id != self._opening_id:
            self._cancel_opening()

    def _cancel_opening(self) -> None:
        self._open_job.cancel()
        self._update_border_titles()

    def _opening_failed(self, error: Exception) -> None:
        self._cancel_opening()
        self.show_error(error)


def _searchable_text(run: Run) -> str:
    return "\n".join(filter(None, (run.name, run.id, run.status, run.raw.get("question")))).lower()
