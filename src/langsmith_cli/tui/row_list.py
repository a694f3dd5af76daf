"""A list widget with a cursor. Only the visible rows are drawn, so its length does not matter."""

from collections.abc import Sequence
from typing import ClassVar, Protocol

from rich.text import Text
from textual import events
from textual.app import App
from textual.binding import Binding, BindingType
from textual.geometry import Region, Size
from textual.message import Message
from textual.scroll_view import ScrollView
from textual.strip import Strip

_SCROLL_MARGIN = 2


class RowProvider(Protocol):
    """The content of a `RowList`, which is rendered one row at a time."""

    @property
    def ids(self) -> Sequence[str]:
        """The run id of each row, from top to bottom."""
        ...

    def line(self, index: int, width: int) -> Text:
        """Render the row at `index` in `width` columns."""
        ...


class LineView(ScrollView):
    """The base of the scrollable widgets that draw themselves one line at a time."""

    app: App[None]

    @property
    def text_width(self) -> int:
        """The number of columns for text.

        The scrollbar's column is always kept free, so that this does not change with the content.
        """
        return max(self.size.width - 1, 1)

    def to_strip(self, line: Text, is_selected: bool = False) -> Strip:
        """Convert a line to a Textual strip of the full width, in the cursor's style if it is selected."""
        style = self.get_component_rich_style("cursor") if is_selected else self.rich_style
        return Strip(line.render(self.app.console)).adjust_cell_length(self.text_width).apply_style(style)


class RowList(LineView):
    """A list of runs with a cursor, which the keys and the mouse move."""

    COMPONENT_CLASSES: ClassVar[set[str]] = {"cursor"}
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("down,j", "move(1)", show=False),
        Binding("up,k", "move(-1)", show=False),
        Binding("pagedown,space", "turn(1)", show=False),
        Binding("pageup", "turn(-1)", show=False),
        Binding("home,g", "jump(0)", show=False),
        Binding("end,G", "jump(-1)", show=False),
    ]

    class Moved(Message):
        """Posted when the cursor has moved to another row."""

    class Opened(Message):
        """Posted when a row is double-clicked."""

    def __init__(self) -> None:
        super().__init__()
        self._row_provider: RowProvider | None = None
        self.ids: Sequence[str] = ()
        self.cursor = 0
        self.was_moved = False

    @property
    def selected_id(self) -> str | None:
        """The run id under the cursor, or None if the list is empty."""
        return self.ids[self.cursor] if self.ids else None

    def show(self, provider: RowProvider, preferred_ids: Sequence[str | None]) -> None:
        """Replace the rows, and put the cursor on the first of `preferred_ids` that is among them, or at the top.

        The cursor keeps its height on the screen.
        """
        height = self.cursor - self.scroll_offset.y
        before = self.selected_id
        self._row_provider = provider
        self.ids = provider.ids
        self.cursor = next((self.ids.index(one) for one in preferred_ids if one is not None and one in self.ids), 0)
        self.virtual_size = Size(0, len(self.ids))
        self.scroll_to(y=self.cursor - height, animate=False, force=True)
        self.refresh()
        if self.selected_id != before or 0 <= height < self.size.height:  # The wheel may have left it behind.
            self.call_after_refresh(self._reveal_cursor)

    def move_to(self, index: int) -> None:
        """Move the cursor to this row, or to the nearest one that exists, and scroll it into view."""
        self.was_moved = True
        index = max(min(index, len(self.ids) - 1), 0)
        if index != self.cursor:
            self.cursor = index
            self._reveal_cursor()
            self.refresh()
            self.post_message(self.Moved())

    def _reveal_cursor(self) -> None:
        around = Region(0, self.cursor - _SCROLL_MARGIN, 1, 2 * _SCROLL_MARGIN + 1)
        self.scroll_to_region(around, animate=False, force=True, immediate=True)

    def action_move(self, rows: int) -> None:
        """Move the cursor down by this many rows, or up if negative."""
        self.move_to(self.cursor + rows)

    def action_turn(self, pages: int) -> None:
        """Move the cursor down by this many pages, or up if negative."""
        self.action_move(pages * self.size.height)

    def action_jump(self, index: int) -> None:
        """Move the cursor to this row. A negative index counts from the end."""
        self.move_to(index % max(len(self.ids), 1))

    def on_resize(self) -> None:
        """Keep the cursor in view."""
        self.call_after_refresh(self._reveal_cursor)

    def on_click(self, event: events.Click) -> None:
        """Select the row that was clicked, and open it on a double click."""
        position = event.get_content_offset(self)
        if position is not None and position.y + self.scroll_offset.y < len(self.ids):
            self.move_to(position.y + self.scroll_offset.y)
            if event.chain == 2:
                self.post_message(self.Opened())

    def render_line(self, y: int) -> Strip:
        index = y + self.scroll_offset.y
        if not self._row_provider or index >= len(self.ids):
            return self.to_strip(Text())
        return self.to_strip(self._row_provider.line(index, self.text_width), index == self.cursor)
