"""What a running command works with: its session, its printer, and its own command line for the next page."""

import functools
import os
from collections.abc import Callable, Generator, Sequence
from contextlib import contextmanager
from pathlib import PurePath
from typing import Any, Concatenate, ParamSpec

import click

from langsmith_cli import config
from langsmith_cli.budget.pages import Budget
from langsmith_cli.commands.base import BUDGET_VARIABLE, SMALLEST_BUDGET, given
from langsmith_cli.core.origin import shell_line
from langsmith_cli.core.redaction import Redactor
from langsmith_cli.core.settings import Flags
from langsmith_cli.errors import InputError
from langsmith_cli.output.printer import Printer
from langsmith_cli.output.terminal import Terminal
from langsmith_cli.reading.session import Session

Options = ParamSpec("Options")

_MACHINE_FORMATS = ("json", "jsonl", "raw")
_EXTENSIONS = {".yml": "yaml", ".ndjson": "jsonl", ".htm": "html"}


@contextmanager
def usage_errors() -> Generator[None]:
    """Around the reading of options, where bad input is a usage error."""
    try:
        yield
    except InputError as error:
        raise click.UsageError(f"{error.message} {error.details or ''}".strip()) from None


class App:
    def __init__(self, ctx: click.Context) -> None:
        self._ctx, self._given = ctx, given(ctx)
        self._pinned: dict[str, object] = {}
        self.wants_json = bool(self._given.get("json"))
        self.flags = Flags(*map(self._given.get, Flags._fields))
        self.max_chars = self._max_chars()
        self.terminal = self._given["terminal"] = Terminal(debug=bool(self._given.get("debug")))
        ctx.call_on_close(self.terminal.clear_progress)
        patterns: Sequence[str] = self._given.get("redact_pattern", ())
        with usage_errors():
            redactor = Redactor(patterns) if patterns or self._given.get("redact") else None
        hints = ["--redact"] if redactor else []
        hints += [part for pattern in patterns if redactor for part in ("--redact-pattern", redactor.text(pattern))]
        hints += ["--max-chars", str(self.max_chars)] if "max_chars" in self._given else []
        self.session = Session(lambda: config.load_settings(self.flags), self.terminal, redactor, hint_options=hints)
        self.terminal.mask = self.session.mask

    def _max_chars(self) -> int:
        name = "--max-chars" if "max_chars" in self._given else BUDGET_VARIABLE
        text = str(self._given.get("max_chars", os.environ.get(BUDGET_VARIABLE) or 0)).strip()
        if not text.isdecimal() or 0 < int(text) < SMALLEST_BUDGET:
            raise click.UsageError(f"{name} is {text}, and must be {SMALLEST_BUDGET} or more, or 0 for no limit.")
        return int(text)

    def fail_with(self, code: int) -> None:
        """For a command whose exit code 1 is an answer."""
        self._given["failure_code"] = code

    def format(self, chosen: str | None, choices: Sequence[str], file: str | None) -> str:
        """`--format`; else the file's extension; else the first choice. `--json` overrides what is not JSON."""
        extension = PurePath(file or "").suffix.lower()
        name = chosen or next((one for one in choices if one == _EXTENSIONS.get(extension, extension[1:])), choices[0])
        return "json" if self.wants_json and name not in (*_MACHINE_FORMATS, "summary") else name

    def pin(self, **options: object) -> None:
        """Options that a later page needs in order to see the same answer."""
        self._pinned |= options

    def printer(self, file: str | None = None) -> Printer:
        uncut = functools.partial(self.command, page=None, preview_chars=None, max_chars=0 if self.max_chars else None)

        def command_for(page: int) -> str:
            return self.command(max_chars=self.max_chars, page=page)

        page, preview = self._given.get("page", 1), self._given.get("preview_chars")
        return Printer(self.terminal, Budget(self.max_chars, page, preview, command_for, uncut), file)

    def command(self, **changes: object) -> str:
        """This command as it was typed, with some options changed. None takes one away."""
        ctx, source = self._ctx, click.core.ParameterSource.COMMANDLINE
        typed = {name: value for name, value in ctx.params.items() if ctx.get_parameter_source(name) is source}
        values = self._given | typed | self._pinned | changes
        names, arguments, options = list[str](), list[str](), list[str]()
        for parameter in ctx.command.params:
            value: Any = values.get(parameter.name or "")
            for one in () if value is None or value is False else value if parameter.multiple else (value,):
                if isinstance(parameter, click.Argument):
                    arguments.append(str(one))
                else:
                    options += [max(parameter.opts, key=len), *(() if one is True else (str(one),))]
        while ctx.parent:
            names, ctx = [ctx.info_name or "", *names], ctx.parent
        looks_like_option = any(text.startswith("-") and text != "-" for text in arguments)
        words = [*options, "--", *arguments] if looks_like_option else [*arguments, *options]
        return shell_line([*names, *map(self.session.mask_argument, words)])


def pass_app(command: Callable[Concatenate[App, Options], None]) -> Callable[Options, None]:
    @functools.wraps(command)
    def with_app(*arguments: Options.args, **options: Options.kwargs) -> None:
        command(App(click.get_current_context()), *arguments, **options)

    return with_app
