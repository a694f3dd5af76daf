"""The context of a running command: its session, its terminal, its output and its own command line."""

import functools
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Concatenate, ParamSpec

import click

from langsmith_cli import config
from langsmith_cli.arguments import as_argument_errors
from langsmith_cli.commands.argv import rebuild_argv, was_typed
from langsmith_cli.commands.base import MAX_CHARS_ENV_VAR, MIN_BUDGET_CHARS, invocation_state
from langsmith_cli.commands.options import TEXT_FORMATS, Destination
from langsmith_cli.fetchers import Session
from langsmith_cli.hints import HintPart, Option, TraceChoice, shell_command
from langsmith_cli.params.run_filters import RunFilterArgs, ambiguous_duration_notices
from langsmith_cli.params.targets import arguments_for_choice
from langsmith_cli.render.budgets.budget import Budget
from langsmith_cli.render.file_names import file_name_warning, format_by_extension
from langsmith_cli.render.printer import Output
from langsmith_cli.render.terminal import Terminal
from langsmith_cli.settings import NO_POLICY_FILE, ConnectionFlags, PolicyFlags

if TYPE_CHECKING:
    from langsmith_cli.render.folder import OutputFolder

CommandParams = ParamSpec("CommandParams")

_JSON_COMPATIBLE_FORMATS = ("json", "jsonl", "raw", "summary")


class CommandContext:
    """The session, terminal and global options that a running command works with."""

    def __init__(self, ctx: click.Context) -> None:
        self._ctx = ctx
        self._state = invocation_state(ctx)
        self._pinned: dict[str, object] = {}
        self.wants_json = bool(self._state.get("json"))
        self.flags = ConnectionFlags(*map(self._state.get, ConnectionFlags._fields))
        self.max_chars = self._read_max_chars()
        self.terminal = Terminal(debug=bool(self._state.get("debug")), use_pager=not self._state.get("no_pager"))
        self._state |= {
            "terminal": self.terminal,
            "command": ctx.command_path,
            "format_hint_part": self._format_hint_part,
        }
        ctx.call_on_close(self.terminal.clear_progress)
        self.session = self._open_session()
        self.terminal.mask = self.session.mask
        for text in ambiguous_duration_notices(ctx.params):
            self.terminal.notice(text)

    def _read_max_chars(self) -> int:
        name = "--max-chars" if "max_chars" in self._state else MAX_CHARS_ENV_VAR
        text = str(self._state.get("max_chars", os.environ.get(MAX_CHARS_ENV_VAR) or 0)).strip()
        if not text.isdecimal() or 0 < int(text) < MIN_BUDGET_CHARS:
            raise click.UsageError(f"{name} is {text}, and must be {MIN_BUDGET_CHARS} or more, or 0 for no limit.")
        return int(text)

    def _open_session(self) -> Session:
        patterns: Sequence[str] = self._state.get("redact_pattern", ())
        redactor = None
        hints = list[Option]()
        if patterns or self._state.get("redact"):
            from langsmith_cli.redaction.redactor import Redactor

            with as_argument_errors():
                redactor = Redactor(patterns)
            hints = [Option("redact"), *(Option("redact-pattern", redactor.mask_text(one)) for one in patterns)]
        if "max_chars" in self._state:
            hints.append(Option("max-chars", self.max_chars))
        if "policy" in self._state:
            hints.append(Option("policy", self._state["policy"]))
        if self._state.get("no_policy"):
            hints.append(Option("no-policy"))
        return Session(
            lambda: config.load_settings(self.flags),
            self.terminal,
            redactor,
            hint_options=hints,
            policy_flags=self._policy_flags(),
        )

    def _policy_flags(self) -> PolicyFlags:
        if not self._state.get("no_policy"):
            return PolicyFlags(self._state.get("policy"), search_from=Path())
        if "policy" in self._state:
            raise click.UsageError("Give --policy or --no-policy, and not both.")
        return NO_POLICY_FILE

    def was_typed(self, option: str) -> bool:
        """Return whether this parameter was given on the command line, as opposed to having its default."""
        return was_typed(self._ctx, option)

    def make_exit_code_an_answer(self) -> None:
        """Keep exit code 1 for the command's answer: a failure then gives 2, and a closed pipe ends nothing."""
        self._state["failure_code"] = 2
        self.terminal.outlives_reader = True

    def output(self, to: Destination, formats: Sequence[str]) -> Output:
        """Return where the command prints, and in which format.

        The format is `--format`, else the file's extension, else the first of `formats`. A file is never cut.
        """
        file = Path(to.file).expanduser() if to.file and to.file != "-" else None
        by_extension = format_by_extension(file) if file else ""
        default = by_extension if by_extension in formats else formats[0]
        name = to.format_name or default
        if name in TEXT_FORMATS:
            name = next(one for one in formats if one in TEXT_FORMATS)
        if self.wants_json and name not in _JSON_COMPATIBLE_FORMATS:
            name = "json"
        if not file:
            return Output(self.terminal, name, None, self._budget())
        self.session.output_paths.append(file)
        if warning := file_name_warning(file, name, formats):
            self.terminal.notice(warning)
        return Output(self.terminal, name, file)

    def folder(self, path: str) -> "OutputFolder":
        """Return a folder to save runs in, which redacts as the session does and protects the files it read."""
        from langsmith_cli.render.folder import OutputFolder

        return OutputFolder(path, self.session.redactor, self.session.files_read)

    def _budget(self) -> Budget:
        def for_page(page: int) -> str:
            return self.command_line(max_chars=self.max_chars, page=page)

        def uncut() -> str:
            return self.command_line(page=None, preview_chars=None, max_chars=0 if self.max_chars else None)

        budget = Budget(self.max_chars, self._state.get("page", 1), self._state.get("preview_chars"), for_page, uncut)
        if not budget.chars:
            budget.pick([None])  # There is one page, so any other --page is refused.
        return budget

    def pin(self, **options: object) -> None:
        """Record options that the command for a later page must repeat in order to see the same answer."""
        self._pinned |= options

    def pin_time_window(self, filters: RunFilterArgs) -> RunFilterArgs:
        """Return the filters with an absolute time window, so that every page sees the same runs.

        Without a budget there is only one page, and they are returned unchanged.
        """
        if not self.max_chars:
            return filters
        with as_argument_errors():
            window = filters.fixed_window()
        self.pin(**window)
        return filters._replace(**window)

    def command_line(self, **changes: object) -> str:
        """Return this command as it was typed, with some options changed. None removes an option."""
        argv = rebuild_argv(self._ctx, self._pinned | changes)
        return shell_command(map(self.session.mask_argument, argv))

    def _format_hint_part(self, part: HintPart) -> str:
        changes = isinstance(part, TraceChoice) and arguments_for_choice(self._ctx.params, part)
        if changes:
            return self.command_line(**changes)
        return str(part)


def pass_command_context(
    command: Callable[Concatenate[CommandContext, CommandParams], None],
) -> Callable[CommandParams, None]:
    """Decorate a command so that it receives a new `CommandContext` as its first argument."""

    @functools.wraps(command)
    def with_context(*arguments: CommandParams.args, **options: CommandParams.kwargs) -> None:
        command(CommandContext(click.get_current_context()), *arguments, **options)

    return with_context
