"""`skill`: the instructions for coding agents."""

from pathlib import Path

import click

from langsmith_cli.commands.base import Command
from langsmith_cli.render.terminal import Terminal

_PACKAGE_DIR = Path(__file__).parents[1]


@click.command(
    cls=Command,
    examples="mkdir -p .agents/skills/langsmith\nlangsmith-fetch skill > .agents/skills/langsmith/SKILL.md",
)
def skill() -> None:
    """Print the instructions for coding agents, in the Agent Skills format."""
    in_wheel = _PACKAGE_DIR / "SKILL.md"
    in_checkout = _PACKAGE_DIR.parents[1] / "skills" / "langsmith" / "SKILL.md"
    path = in_wheel if in_wheel.exists() else in_checkout
    Terminal().write([path.read_text("utf-8")])
