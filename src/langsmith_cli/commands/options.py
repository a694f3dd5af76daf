"""Click options that several commands share, and helpers to declare them.

An option means the same in every command.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import click

from langsmith_cli.analysis.trace.search import SearchPattern
from langsmith_cli.params.gate_options import GateArgs
from langsmith_cli.params.targets import Target

TEXT_FORMATS = ("pretty", "table")
"""Either names a command's text format, whichever of them its help lists."""

Function = Callable[..., Any]
Decorator = Callable[[Function], Function]


def combine_options(*decorators: Decorator) -> Decorator:
    """Return one decorator that acts like these, stacked in the order given."""

    def apply(function: Function) -> Function:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def bundle_options(name: str, tuple_type: Any, *options: Decorator) -> Decorator:
    """Declare options that reach the command as the one parameter `name`.

    Its value is a named tuple of `tuple_type`, whose fields have the options' names.
    """

    def decorate(command: Function) -> Function:
        @functools.wraps(command)
        def with_bundle(**values: object) -> object:
            fields = {field: values.pop(field) for field in tuple_type._fields if field in values}
            return command(**values, **{name: tuple_type(**fields)})

        return with_bundle

    return combine_options(*options, decorate)


def repeatable_option(flag: str, name: str | None = None, *, metavar: str, text: str) -> Decorator:
    """Declare an option that may be given several times. `text` is its help."""
    return click.option(flag, *filter(None, [name]), multiple=True, metavar=metavar, help=text)


class Destination(NamedTuple):
    """The `--format` and `--output` options. None means that the option was not given."""

    format_name: str | None = None
    file: str | None = None


def destination_options(formats: Sequence[str], default: str | None = None) -> Decorator:
    """Declare `--format` and `--output`, which reach the command as the `Destination` named `to`.

    `default` only describes the default format in the help.
    """
    text = f"{', '.join(formats)}. Default: {default or formats[0]}."
    has_text_format = not set(TEXT_FORMATS).isdisjoint(formats)
    choices = list(dict.fromkeys([*formats, *TEXT_FORMATS])) if has_text_format else formats
    format_option = click.option(
        "--format", "format_name", type=click.Choice(choices, False), metavar="FORMAT", help=text
    )
    return bundle_options("to", Destination, format_option, file_option)


file_option = click.option("--output", "--file", "file", metavar="PATH", help="Write to a file, never cut.")
source_option = repeatable_option(
    "--from", "source", metavar="PATH", text="Read a file, folder, glob, - or demo instead."
)
ignore_option = repeatable_option(
    "--ignore", metavar="PATTERN", text="Pass over a known problem: KIND, KIND:NAME or text in it."
)
_gate_bundle = bundle_options(
    "gate",
    GateArgs,
    click.option("--like", metavar="GOOD", help="Hold it to the actions of a good trace, which is any target."),
    repeatable_option("--action", metavar="PATTERN", text="For --like, a tool that changes something, or a glob."),
    click.option("--pair-by", metavar="metadata:KEY", help="Pair traces by this, and not by example or equal inputs."),
    ignore_option,
)
project_option = click.option("--project", metavar="NAME|ID|LINK", help="The project to look in.")
target_options = bundle_options(
    "target", Target, click.argument("target", required=False), source_option, project_option
)
pattern_options = bundle_options(
    "search_pattern",
    SearchPattern,
    click.argument("pattern"),
    click.option("-i", "--ignore-case", is_flag=True, help="Match upper and lower case alike."),
    click.option("-F", "--fixed-strings", is_flag=True, help="PATTERN is plain text."),
)


def gate_options(command: Function) -> Function:
    """Declare `--like`, `--action`, `--pair-by` and `--ignore`, which reach the command as `gate`."""

    @functools.wraps(command)
    def with_valid_gate(*, gate: GateArgs, **values: object) -> object:
        if gate.action and gate.like is None:
            raise click.UsageError("--action goes with --like.")
        return command(gate=gate, **values)

    return _gate_bundle(with_valid_gate)
