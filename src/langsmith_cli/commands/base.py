"""The base classes of all commands, which add the global options and the examples in `--help`."""

import copy
import textwrap
from typing import Any

import click

MIN_BUDGET_CHARS = 1000
MAX_CHARS_ENV_VAR = "LANGSMITH_FETCH_MAX_CHARS"


def invocation_state(ctx: click.Context) -> dict[str, Any]:
    """Return the dict that all Click contexts of this invocation share.

    It holds the global options that were typed, and what the error handler needs to know.
    """
    return ctx.meta.setdefault("langsmith_cli", {})


def _store_global_option(ctx: click.Context, option: click.Parameter, value: object) -> None:
    name = option.name or ""
    if ctx.get_parameter_source(name) is click.core.ParameterSource.COMMANDLINE:
        state = invocation_state(ctx)
        state[name] = (*state.get(name, ()), *value) if isinstance(value, tuple) else value


def _global_option(flag: str, text: str, metavar: str | None = None, kind: Any = None) -> click.Option:
    return click.Option(
        [flag],
        help=text,
        metavar=metavar,
        type=kind,
        is_flag=metavar is None,
        multiple=flag == "--redact-pattern",
        expose_value=False,
        callback=_store_global_option,
    )


GLOBAL_OPTIONS = (
    _global_option("--json", "Print JSON, and errors as JSON on stderr."),
    _global_option("--max-chars", "Print at most N characters: 1000 or more, or 0 for all.", "N", click.INT),
    _global_option("--page", "Which page of an answer cut by --max-chars.", "K", click.IntRange(1)),
    _global_option("--preview-chars", "Cut long strings after N characters.", "N", click.IntRange(1)),
    _global_option("--redact", "Mask keys and tokens in output and saved files."),
    _global_option("--redact-pattern", "Mask this too (repeatable; implies --redact).", "REGEX"),
    _global_option("--policy", "Hold traces to this policy, and not to the nearest langsmith-fetch.toml.", "FILE"),
    _global_option("--no-policy", "Hold traces to no policy."),
    _global_option("--endpoint", "The API's address, for another region or your own server.", "URL"),
    _global_option("--workspace", "The workspace id, for an organisation's key.", "ID"),
    _global_option("--profile", "A login of LangSmith's own CLI.", "NAME"),
    _global_option("--api", "Force a version of the API.", "v1|v2", click.Choice(["v1", "v2"])),
    _global_option("--no-pager", "Do not send long output to PAGER."),
    _global_option("--debug", "Log requests, and show tracebacks."),
)


class Command(click.Command):
    """A Click command that also accepts the global options after its name, and ends its help with examples."""

    def __init__(self, name: str | None, examples: str, **settings: Any) -> None:
        super().__init__(name, **settings)
        self.examples = textwrap.dedent(examples).strip().splitlines()
        self._inherited = [copy.copy(option) for option in GLOBAL_OPTIONS if option not in self.params]
        for option in self._inherited:
            option.hidden = True
        self.params += self._inherited

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        if self._inherited:
            flags = [option.opts[0] for option in self._inherited]
            with formatter.section("Global options (see langsmith-fetch --help)"):
                lines = textwrap.wrap(" ".join(flags), 76, break_on_hyphens=False)
                formatter.write_text("\b\n" + "\n".join(lines))
        with formatter.section("Examples"):
            formatter.write_text("\b\n" + "\n".join(self.examples))


class Group(Command, click.Group):
    """A Click group with the features of `Command`, which its subcommands get too."""

    command_class = Command
