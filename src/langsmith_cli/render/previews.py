"""Render previews of a run's input and output, truncated to fit a line of the tree."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from rich.text import Text

from langsmith_cli.analysis.trace.folding import TreeEntry
from langsmith_cli.analysis.trajectory.previews import Preview
from langsmith_cli.render.text import FLAG, WARN, clip, text
from langsmith_cli.schemas.feedback import summarize_feedback
from langsmith_cli.tree import Node

_ARROW = " → "
_MAX_TOOL_CALLS = 6


class PreviewLine(NamedTuple):
    """One line of the form `prefix input → output`."""

    prefix: Text
    input: Text
    output: Text

    @property
    def width(self) -> int:
        """The number of terminal cells that the line takes if nothing is truncated."""
        width = self.prefix.cell_len + self.input.cell_len
        if self.output:
            width += len(_ARROW) + self.output.cell_len
        return width

    def render(self, width: int) -> Text:
        """Return the line truncated to `width`.

        The input and the output each get half of the space, and whatever the other leaves.
        """
        room = width - self.prefix.cell_len
        if not self.output:
            return Text.assemble(self.prefix, clip(self.input, room))
        arrow = _ARROW if self.input else _ARROW.lstrip()
        room -= len(arrow)
        asked = clip(self.input, max(room // 2, room - self.output.cell_len))
        return Text.assemble(self.prefix, asked, (arrow, "dim"), clip(self.output, room - asked.cell_len))


def _preview_line(preview: Preview, prefix: Text | None = None) -> PreviewLine:
    result = text(preview.result, "dim")
    if preview.failure:
        result = text(" ".join(preview.failure.split()), WARN)
    return PreviewLine(prefix or Text(), text(preview.input_text), result)


def inline_preview(entry: TreeEntry, previews: Mapping[Node, Preview]) -> PreviewLine | None:
    """Return the preview to show beside an entry's name, or None if there is none.

    An entry of merged runs has one only if it is the same for all of them.
    """
    if entry.kind not in ("run", "merged"):
        return None
    preview = previews.get(entry.nodes[0])
    if not preview or not (preview.input_text or preview.result):
        return None
    if not _have_same_preview(entry, previews):
        return None
    return _preview_line(preview)


def _have_same_preview(entry: TreeEntry, previews: Mapping[Node, Preview]) -> bool:
    return all(previews.get(node) == previews.get(entry.nodes[0]) for node in entry.nodes)


def extra_preview_lines(entry: TreeEntry, previews: Mapping[Node, Preview], *, is_root: bool) -> Iterator[PreviewLine]:
    """Yield the preview lines that go below an entry's own line.

    These are the root's question, answer and scores, the first and last of merged runs that differ, and a model's
    tool calls.
    """
    first = previews.get(entry.nodes[0], Preview())
    last = previews.get(entry.nodes[-1], Preview())
    if entry.kind not in ("run", "merged"):
        return
    if is_root:
        scores = ", ".join(item.rating for item in summarize_feedback(entry.nodes[0].run))
        result_label = "Answer: " if first.is_answer else "Output: "
        for label, words in (("Asked:  ", first.input_text), (result_label, first.result), ("Scores: ", scores)):
            if words:
                yield PreviewLine(Text(label, "dim"), text(words), Text())
    elif not _have_same_preview(entry, previews):
        for label, preview in (("first: ", first), ("last:  ", last)):
            if preview.input_text or preview.result:
                yield _preview_line(preview, Text(label, "dim"))
    if first.requests == last.requests:
        yield from _tool_call_lines(first, "asks")
    else:
        yield from (*_tool_call_lines(first, "first asks"), *_tool_call_lines(last, "last asks"))


def _tool_call_lines(preview: Preview, verb: str) -> Iterator[PreviewLine]:
    for name, request in preview.requests[:_MAX_TOOL_CALLS]:
        if request.failure:
            yield _preview_line(request, text(f"{FLAG} {verb} {name}  ", WARN))
        else:
            yield _preview_line(request, text(f"{verb} {name}  ", "dim"))
    more = len(preview.requests) - _MAX_TOOL_CALLS
    if more > 0:
        yield PreviewLine(Text(f"and {more:,} more, in the run itself", "dim"), Text(), Text())
