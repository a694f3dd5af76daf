"""A widget for scrollable text, which is loaded and wrapped on a background thread."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import ClassVar

from rich.console import Console
from rich.text import Text
from textual.binding import Binding, BindingType
from textual.geometry import Size
from textual.strip import Strip

from langsmith_cli.tui.jobs import BackgroundJob
from langsmith_cli.tui.notices import ViewerReporter
from langsmith_cli.tui.row_list import LineView

TextLoader = Callable[[], Sequence[Text]]

# Longer than a key's repeat, so that holding one down sends no requests.
_DEBOUNCE_SECONDS = 0.06
_BATCH_LINES = 500
_MAX_WRAP_CHARS = 50_000


class TextPane(LineView):
    """Scrollable text that appears in batches as it is wrapped, with the search text highlighted."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("j", "scroll_down", show=False),
        Binding("k", "scroll_up", show=False),
        Binding("space", "page_down", show=False),
        Binding("g", "scroll_home", show=False),
        Binding("G", "scroll_end", show=False),
    ]

    def __init__(self, notices: ViewerReporter) -> None:
        super().__init__()
        self._notices = notices
        self._job = BackgroundJob(self, self._show_error)
        self._read: TextLoader = list
        self._placeholder: Sequence[Text] = ()
        self._lines: list[Text] = []
        self._search_text = ""
        self._wrap_width = 0

    def show(
        self, read: TextLoader, placeholder: Sequence[Text] = (), search_text: str = "", *, is_new: bool = True
    ) -> None:
        """Load and show the text that `read` returns, with `placeholder` on display in the meantime.

        Unless `is_new`, the current text and scroll position stay until it has loaded.
        """
        self._read = read
        self._placeholder = placeholder
        self._search_text = search_text
        if is_new:
            self._show_placeholder(Text("Reading…", "dim"))
            self.scroll_to(y=0, animate=False)
        self._load_text()

    def on_resize(self) -> None:
        """Wrap the text again if the width has changed."""
        if self._wrap_width != self.text_width:
            self._load_text()

    def _load_text(self) -> None:
        read = self._read
        console = self.app.console
        width = self.text_width
        lines = list[Text]()
        first = self.scroll_offset.y + _BATCH_LINES

        def batches() -> Iterator[list[Text]]:
            remaining = _wrap_lines(read(), width, console)
            yield list(islice(remaining, first))
            while batch := list(islice(remaining, 10 * _BATCH_LINES)):
                yield batch

        def add(batch: list[Text]) -> None:
            lines.extend(batch)
            self._set_lines(lines)

        if self.size.width:
            self._wrap_width = width
            self._job.stream(batches, add, delay=_DEBOUNCE_SECONDS)

    def _show_error(self, error: Exception) -> None:
        self._show_placeholder(Text(self._notices.format_error(error), "red"))

    def _show_placeholder(self, status: Text) -> None:
        lines = [*self._placeholder, Text(), status] if self._placeholder else [status]
        width = self.text_width if self.size.width else 200
        self._set_lines(list(_wrap_lines(lines, width, self.app.console)))

    def _set_lines(self, lines: list[Text]) -> None:
        self._lines = lines
        self.virtual_size = Size(0, len(lines))
        self.refresh()

    def render_line(self, y: int) -> Strip:
        index = y + self.scroll_offset.y
        line = Text.assemble(self._lines[index]) if index < len(self._lines) else Text()
        if self._search_text:
            line.highlight_words([self._search_text], "black on yellow not dim", case_sensitive=False)
        return self.to_strip(line)


def _wrap_lines(blocks: Iterable[Text], width: int, console: Console) -> Iterator[Text]:
    """Yield the lines wrapped to `width`, each keeping its indentation.

    A very long line is wrapped in pieces, so that its start is shown at once.
    """
    for line in (line for block in blocks for line in block.split(allow_blank=True)):
        indent = min(len(line) - len(line.plain.lstrip(" ")), width // 2)
        if len(line) <= width and line.cell_len <= width:
            yield line
            continue
        for start in range(indent, len(line), _MAX_WRAP_CHARS):
            piece = line[start : start + _MAX_WRAP_CHARS]
            for part in piece.wrap(console, width - indent, overflow="fold", no_wrap=False):
                yield Text.assemble(" " * indent, part)
