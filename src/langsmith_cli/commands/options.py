"""Options that several commands have. Each means the same in all of them."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import click

Function = TypeVar("Function", bound=Callable[..., Any])
Decorator = Callable[[Function], Function]


def together(*decorators: Decorator[Any]) -> Callable[[Function], Function]:
    def apply(function: Function) -> Function:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def format_option(choices: Sequence[str], default: str | None = None) -> Callable[[Function], Function]:
    text = f"{', '.join(choices)}. Default: {default or choices[0]}."
    return click.option("--format", "format_name", type=click.Choice(choices, False), metavar="FORMAT", help=text)


saved_option = click.option("--from", "saved", metavar="PATH", help="Read a file, folder, glob, - or demo instead.")
project_option = click.option("--project", metavar="NAME|ID|LINK", help="The project to look in.")
target_options = together(saved_option, project_option)
file_option = click.option("--file", "--output", "file", metavar="PATH", help="Write to a file, never cut.")
output_option = click.option("--output", "--file", "file", metavar="PATH", help="Write to a file, never cut.")
