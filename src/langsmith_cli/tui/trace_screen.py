"""The screen for one trace: its tree on the left, and the selected run on the right."""

from typing import ClassVar

from rich.text import Text
from textual import on
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.widgets import Input

from langsmith_cli.analysis.check.verdict import Verdict
from langsmith_cli.analysis.trace.report import TraceReport
from langsmith_cli.analysis.trajectory.previews import Preview
from langsmith_cli.render.conversation import render_conversation
from langsmith_cli.text.phrases import pluralize
from langsmith_cli.tree import Node
from langsmith_cli.tui.base_screen import BaseScreen, ScreenContext
from langsmith_cli.tui.jobs import BackgroundJob
from langsmith_cli.tui.notices import show_notification
from langsmith_cli.tui.readers import HitsByRun, TraceReader
from langsmith_cli.tui.row_list import RowList
from langsmith_cli.tui.run_details import render_run_details, text_lines
from langsmith_cli.tui.text_pane import TextPane
from langsmith_cli.tui.text_screen import TextScreen
from langsmith_cli.tui.trace_state import TraceState
from langsmith_cli.tui.tree_rows import TreeRows

_MAX_FULL_SCREEN_VALUE_CHARS = 100_000


class TraceScreen(BaseScreen[TraceReport]):
    """A trace's tree beside the selected run. The trace is checked for problems in the background."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("n", "problem(1)", "problem"),
        Binding("N", "problem(-1)", show=False),
        Binding("x", "internal_runs", show=False),
        Binding("c", "conversation", "conversation"),
        Binding("y", "copy", "copy"),
        Binding("left,h", "side(0)", show=False),
        Binding("right,l", "side(1)", show=False),
    ]

    def __init__(self, screen_context: ScreenContext, reader: TraceReader) -> None:
        super().__init__(screen_context, reader.read_tree)
        self._reader = reader
        self._state = TraceState(reader.report)
        self._pane = TextPane(screen_context.notices)
        self._check_job = BackgroundJob(self, self._check_failed)
        self._search_job = BackgroundJob(self, self._search_failed)
        self._checked_report: TraceReport | None = None
        self._status_texts = {"check": "checking…", "search": "", "follow": "following" * screen_context.follows}
        self._row_nodes: list[Node] = []
        self._selected_node: Node | None = None

    @property
    def _node_at_cursor(self) -> Node | None:
        return self._row_nodes[self.rows.cursor] if self._row_nodes else None

    def panes(self) -> ComposeResult:
        yield from (self.rows, self._pane)

    def on_mount(self) -> None:
        """Select the run that the target named, or else the worst one, and start the check."""
        trace = self._state.report.trace
        target_id = self._reader.target_run_id
        target_nodes = [node for node in trace.nodes if node.run.id == target_id and node.parent]
        if target_nodes:
            self.rows.was_moved = True
            self._state.shows_internal_runs = target_nodes[0] in self._state.hidden_runs()
        self._draw(target_id if target_nodes else self._state.worst_run_id())
        self._start_check()

    def _draw(self, select_id: str | None = None) -> None:
        """Redraw the tree, the heading and the selected run.

        Without `select_id`, the cursor stays on its run, or goes to the nearest ancestor that is shown.
        """
        # The cursor is asked, since the message about its last move may not have arrived yet.
        selected = self._node_at_cursor or self._selected_node
        path_to_root = selected.path()[::-1] if selected else []
        tree_rows = TreeRows(self._state)
        self._row_nodes = tree_rows.nodes
        # If the selected run has no row, an ancestor stands in for it. In a search, only the run itself may.
        fallbacks = path_to_root[:1] if self._state.search_text else path_to_root
        self.rows.show(tree_rows, [select_id, *(node.run.id for node in fallbacks)])
        self.heading.update(tree_rows.heading())
        self._update_border_titles()
        self._show_run()

    def _update_border_titles(self) -> None:
        state = self._state
        hidden = len(self._state.hidden_runs())
        verb = "hides" if state.shows_internal_runs else "shows"
        hint = f"x {verb} {pluralize(hidden, 'internal run')}" if hidden and not state.search_text else ""
        self.rows.border_title = f"Found in {pluralize(len(self._row_nodes), 'run')}" if state.search_text else "Runs"
        self.rows.border_subtitle = " · ".join(filter(None, self._status_texts.values())) or hint

    @on(RowList.Moved)
    def _show_run(self) -> None:
        state = self._state
        node = self._node_at_cursor
        if not node:
            self._pane.show(lambda: [Text("No run matches.", "dim")], is_new=False)
            return
        is_new = not self._selected_node or self._selected_node.run.id != node.run.id
        self._selected_node = node
        self._pane.show(
            lambda: render_run_details(state, node, self._reader.run(node)),
            render_run_details(state, node, None),
            state.search_text,
            is_new=is_new,
        )

    def _start_check(self) -> None:
        """Check the trace in the background, unless this version is checked or a check is running."""

        def show_verdict(found: tuple[Verdict, dict[Node, Preview]]) -> None:
            self._state.set_verdict(*found)
            self._status_texts["check"] = ""
            keeps_its_place = self.rows.was_moved or self._state.search_text
            selected = None if keeps_its_place else self._state.worst_run_id()
            self._draw(selected)
            self._check_job.cancel()
            self._start_check()

        report = self._state.report
        if report is not self._checked_report and not self._check_job.is_busy:
            self._checked_report = report
            self._check_job.start(lambda: self._reader.check(report), show_verdict)

    def _check_failed(self, error: Exception) -> None:
        self._checked_report = None
        self._status_texts["check"] = "not checked; r retries"
        self._update_border_titles()
        self.show_error(error)

    def is_changing(self) -> bool:
        return self._state.is_running()

    def update_content(self, content: TraceReport) -> None:
        if not self.screen_context.follows or self._state.differs_from(content):
            is_at_the_end = self.rows.was_moved and self.rows.cursor == len(self._row_nodes) - 1
            self._reader.report = content
            self._state.set_report(content)
            self._draw()
            if is_at_the_end and self.screen_context.follows:
                self.rows.action_jump(-1)
        else:
            self._show_run()  # Its request may have failed.
        self._start_check()

    def apply_search(self, search_text: str) -> None:
        self._search_job.cancel()
        self._state.search_text = search_text
        self._state.hits = {}
        self.rows.was_moved = True
        self._status_texts["search"] = "Enter searches the payloads" if search_text else ""
        if not search_text and self._selected_node in self._state.hidden_runs():
            self._state.shows_internal_runs = True
        self._draw()

    @on(Input.Submitted)
    def _search_payloads(self) -> None:
        def add(found: tuple[int, HitsByRun]) -> None:
            done, hits = found
            self._state.hits |= hits
            self._status_texts["search"] = f"searching… {done / total:.0%}" if done < total else ""
            if hits:
                self._draw()
            self._update_border_titles()

        total = len(self._state.report.trace.nodes)
        if search_text := self._state.search_text:
            add((0, {}))
            self._search_job.stream(lambda: self._reader.search_payloads(search_text), add)

    def _search_failed(self, error: Exception) -> None:
        self._status_texts["search"] = "not all was searched"
        self._update_border_titles()
        self.show_error(error)

    def action_side(self, side: int) -> None:
        """Focus the tree (0) or the run (1)."""
        self.set_focus((self.rows, self._pane)[side])

    def action_problem(self, step: int) -> None:
        """Move to the next (1) or previous (-1) run with a problem, wrapping around."""
        ids = self.rows.ids
        problem_ids = self._state.problem_run_ids()
        indexes = ((self.rows.cursor + step * distance) % len(ids) for distance in range(1, len(ids) + 1))
        found = next((index for index in indexes if ids[index] in problem_ids), None)
        if found is None:
            notice = "No problems among these runs." if self._state.verdict else "No problems are known yet."
            show_notification(self.app, notice)
        elif found == self.rows.cursor:
            show_notification(self.app, "This is the only run with a problem.")
        else:
            self.rows.move_to(found)

    def action_internal_runs(self) -> None:
        """Show or hide the framework's internal runs."""
        if not self._state.hidden_runs():
            show_notification(self.app, "This trace has no internal runs to hide.")
        self._state.shows_internal_runs = not self._state.shows_internal_runs
        self._draw()

    def action_open(self) -> None:
        """Show the selected run on the whole screen."""
        node = self._node_at_cursor
        if not node:
            return

        def read() -> list[Text]:
            return render_run_details(self._state, node, self._reader.run(node), _MAX_FULL_SCREEN_VALUE_CHARS)

        self.app.push_screen(TextScreen("Run", read, self.screen_context.notices, self._state.search_text))

    def action_conversation(self) -> None:
        """Show the trace as a conversation on the whole screen."""

        def read() -> list[Text]:
            return text_lines(render_conversation(self._reader.read_messages()))

        self.app.push_screen(TextScreen("Conversation", read, self.screen_context.notices, self._state.search_text))

    def action_copy(self) -> None:
        """Copy the command that prints the selected run."""
        if self._state.report.origin.is_piped:
            show_notification(self.app, "No command can read this pipe again. Save the trace as a file first.")
        elif node := self._node_at_cursor:
            name = "tree" if node.is_placeholder else "run"
            command = self._state.report.origin.run_command(name, node.run.id)
            command = self.screen_context.notices.sanitize(command)
            self.app.copy_to_clipboard(command)
            show_notification(self.app, command, title="Copied")  # Whole, since not every terminal lets a program copy.
