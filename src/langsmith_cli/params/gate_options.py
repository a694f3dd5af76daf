"""The arguments that say what `check` holds traces to."""

from typing import NamedTuple

from langsmith_cli.arguments import StrOrList, as_strings
from langsmith_cli.errors import ArgumentError
from langsmith_cli.hints import Hint, Option


class GateArgs(NamedTuple):
    """The values of `--ignore`, `--like`, `--action` and `--pair-by`, as they were given."""

    ignore: StrOrList = None
    like: str | None = None
    action: StrOrList = None
    pair_by: str | None = None

    def validate(self) -> None:
        """Raise `ArgumentError` for a value that is empty, as an unset variable of a script gives, or that is idle."""
        if self.like is not None and not self.like.strip():
            raise ArgumentError(Hint(Option("like"), " is empty."), "Give a good trace.")
        if not all(map(str.strip, as_strings(self.action))):
            raise ArgumentError(Hint(Option("action"), " is empty."), "Give a tool's name, or a glob.")
        if self.pair_by is not None and self.like is None:
            raise ArgumentError(Hint(Option("pair-by"), " goes with ", Option("like"), "."))
