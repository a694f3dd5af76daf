"""The root command, which loads subcommands on demand and catches every error.

It imports only Click, so that `--help` is quick.
"""

import importlib

import click

from langsmith_cli import __version__
from langsmith_cli.commands.base import GLOBAL_OPTIONS, Group, invocation_state

_HELP_SECTIONS = {
    "Start here": {
        "check": "Say how a trace ended and what went wrong in it.",
        "tree": "Show a trace's steps, its totals and its findings.",
        "run": "Show one step, with its inputs and outputs.",
        "view": "Explore traces on one screen, with no id to copy.",
    },
    "Look closer at a trace": {
        "trace": "Read it as a conversation.",
        "tokens": "Say where its tokens went, and why the cache missed.",
        "grep": "Search all that it recorded.",
        "diff": "Compare it with another.",
    },
    "Look at a whole project": {
        "runs": "Triage, compare, search, list, analyze, sample and export its runs.",
        "traces": "Read the newest traces as conversations.",
        "thread": "Read all turns of a thread.",
        "threads": "Read the newest threads.",
        "projects": "List projects.",
    },
    "Test a change": {
        "record": "Run an agent, save its traces and check them, with no account.",
        "experiments": "List experiments, and compare two.",
    },
    "Set up": {
        "config": "Show and change the settings.",
        "doctor": "Test the settings and the server.",
        "skill": "Print the instructions for coding agents.",
        "mcp": "Serve these commands to an MCP client.",
    },
}
_COMMANDS = [name for commands in _HELP_SECTIONS.values() for name in commands]


class _RootGroup(Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        return getattr(importlib.import_module(f"langsmith_cli.commands.{cmd_name}"), cmd_name)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """Write the commands by section and then the options, since a newcomer needs the commands first."""
        longest = max(map(len, _COMMANDS))
        for section, commands in _HELP_SECTIONS.items():
            with formatter.section(section):
                formatter.write_dl([(name.ljust(longest), text) for name, text in commands.items()])
        click.Command.format_options(self, ctx, formatter)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        own_args = args[: args.index("--")] if "--" in args else args  # The rest may be another program's.
        invocation_state(ctx).update(json_errors="--json" in own_args, argv=tuple(args))
        try:
            return super().parse_args(ctx, args)
        except click.UsageError as error:
            raise _report_error(error, ctx) from None

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except click.exceptions.Exit:
            raise
        except (Exception, KeyboardInterrupt) as error:
            raise _report_error(error, ctx) from None


def _report_error(error: BaseException, ctx: click.Context) -> BaseException:
    """Print the error, and return the exception to raise in its place."""
    if isinstance(error, click.exceptions.NoArgsIsHelpError):
        return error
    from langsmith_cli.commands.error_handling import report_error

    return click.exceptions.Exit(report_error(error, ctx))


@click.group(
    cls=_RootGroup,
    params=list(GLOBAL_OPTIONS),
    context_settings={"help_option_names": ["-h", "--help"]},
    examples="""
    langsmith-fetch check demo
    langsmith-fetch tree TRACE_ID --errors
    langsmith-fetch runs triage --from demo
    """,
)
@click.version_option(__version__, prog_name="langsmith-fetch")
def main() -> None:
    """Read LangSmith traces.

    Paste an id or a link into `check` to learn what went wrong, or into `tree` to see every step.

    A key comes from LANGSMITH_API_KEY; share links, saved files and `demo` need none. The options below also go
    after a command.
    """
