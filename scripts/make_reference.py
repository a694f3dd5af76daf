"""Writes the manual's list of commands and its table of rules from the code: `python -m scripts.make_reference`."""

import inspect
import re
import sys
from pathlib import Path

import click

from langsmith_cli.analysis.check.verdict import built_in_rules
from langsmith_cli.cli import main

PAGE = Path(__file__).parents[1] / "docs" / "commands.md"
RULES_PAGE = PAGE.with_name("problems.md")
RULES_HEADING = "| Kind | What it finds | Why it matters | Example |\n|---|---|---|---|\n"


def commands(command=main, path="langsmith-fetch"):
    """Every command and group, with the words that call it."""
    yield path, command
    if isinstance(command, click.Group):
        context = click.Context(command)
        for name in command.list_commands(context):
            yield from commands(command.get_command(context, name), f"{path} {name}")


def section(path, command):
    arguments = [one.metavar or one.name.upper() for one in command.params if isinstance(one, click.Argument)]
    rows = [
        f"| `{' '.join(filter(None, [', '.join(one.opts), one.metavar]))}` | {one.help} |"
        for one in command.params
        if isinstance(one, click.Option) and not one.hidden
    ]
    table = "\n".join(["| Option | Meaning |", "|---|---|", *map(escape_row, rows)]) if rows else ""
    heading = "Global options" if command is main else f"`{' '.join([*path.split()[1:], *arguments])}`"
    examples = "\n".join(["```sh", *command.examples, "```"])
    return "\n\n".join(filter(None, [f"## {heading}", inspect.cleandoc(command.help), table, examples]))


def escape_row(row):
    inner = row[2:-2].split(" | ")
    return "| " + " | ".join(cell.replace("|", "\\|").replace("<", "\\<") for cell in inner) + " |"


def reference():
    leaves = [(path, one) for path, one in commands() if one is main or not isinstance(one, click.Group)]
    head = "# Commands\n\nThis page lists every command and option. `make docs` makes it from each command's `--help`."
    return "\n\n".join([head, *(section(*leaf) for leaf in leaves)]) + "\n"


def with_rules(page):
    def row(kind):
        _summary, *paragraphs = inspect.getdoc(sys.modules[built_in_rules()[kind].find.__module__]).split("\n\n")
        return escape_row(f"| `{kind}` | {' | '.join(' '.join(text.split()) for text in paragraphs)} |") + "\n"

    before, _, after = page.partition(RULES_HEADING)
    return before + RULES_HEADING + "".join(map(row, built_in_rules())) + re.sub(r"\A(\|.*\n)*", "", after)


if __name__ == "__main__":
    PAGE.write_text(reference(), "utf-8")
    RULES_PAGE.write_text(with_rules(RULES_PAGE.read_text("utf-8")), "utf-8")
