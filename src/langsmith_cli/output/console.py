"""A Rich renderable as text. A pipe, a screen, a budget and a file all get their pictures from here."""

import io

from rich.console import Console, RenderableType


def render(picture: RenderableType, width: int, *, colour: bool = False) -> str:
    """Text that sets no wrapping of its own is left to the terminal, so that it can be copied."""
    console = Console(
        file=(text := io.StringIO()),
        width=width,
        height=25,
        color_system="standard" if colour else None,
        force_terminal=colour,
        force_jupyter=False,
        legacy_windows=False,
        markup=False,
        emoji=False,
        highlight=False,
    )
    console.print(picture, soft_wrap=True)
    return "".join(line.rstrip(" ") + "\n" for line in text.getvalue().split("\n")[:-1])
