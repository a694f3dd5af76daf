"""Where one answer goes, in which format, and how much of it."""

from pathlib import Path
from typing import NamedTuple

from langsmith_cli.output.budget import NO_LIMIT, Budget
from langsmith_cli.output.terminal import Terminal


class Output(NamedTuple):
    terminal: Terminal
    format: str
    file: Path | None = None
    budget: Budget = NO_LIMIT
