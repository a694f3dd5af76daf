"""Suggest the command that was probably meant, after a mistyped one."""

import difflib
import os
from collections.abc import Sequence
from itertools import pairwise

import click

from langsmith_cli.commands.argv import command_names
from langsmith_cli.hints import shell_command
from langsmith_cli.public import is_link
from langsmith_cli.redaction.masks import mask_share_links
from langsmith_cli.schemas.reference import STDIN, as_uuid, names_saved_runs

_OPTION_SUGGESTIONS = {
    **dict.fromkeys(("--errors", "--error", "--failed", "--failures"), ("--status", "error")),
    **dict.fromkeys(("--root", "--is-root", "--traces"), ("--roots",)),
    **dict.fromkeys(("--source", "--input"), ("--from",)),
    "--type": ("--run-type",),
    "--after": ("--since",),
    "--until": ("--before",),
}
_COMMAND_SUGGESTIONS = {
    **dict.fromkeys(("show", "get", "open"), "tree"),
    **dict.fromkeys(("ls", "query"), "runs list"),
    **dict.fromkeys(("analyse", "stats"), "runs analyze"),
    "search": "runs grep",
}


def suggest_for_usage_error(error: click.UsageError, argv: Sequence[str]) -> tuple[str, str] | None:
    """Return the error's message and a hint with a corrected command, or None if there is no guess."""
    ctx = error.ctx
    if not ctx:
        return None
    message = error.format_message()
    corrected = None
    if isinstance(error, click.NoSuchOption):
        message = error.message
        corrected = _correct_option(ctx, argv, error.option_name)
    elif message.startswith("No such command"):
        message = error.message
        corrected = _correct_command(ctx, argv)
    elif message.startswith("Got unexpected extra argument"):
        corrected = _arguments_to_options(ctx, argv)
    return (message, f"Did you mean this?\n  {_command_line(corrected)}") if corrected else None


def suggest_for_failure(argv: Sequence[str]) -> str | None:
    """Return a hint if `--from` was left out or confused with `--project`, or `run` with `runs`, or else None."""
    for at, (flag, value) in enumerate(pairwise(argv)):
        if flag == "--":  # The rest may be another program's.
            break
        if flag == "--project" and names_saved_runs(value) and "--from" not in argv:
            return f"To read saved runs, give --from:\n  {_command_line(_replace_argument(argv, at, '--from'))}"
        if flag == "--from" and not names_saved_runs(value) and not os.path.splitext(value)[1] and "*" not in value:
            corrected = _command_line(_replace_argument(argv, at, "--project"))
            return f"To read a project on the server, give --project:\n  {corrected}"
        if flag == "thread" and names_saved_runs(value) and "--from" not in argv:
            listing = [*argv[:at], "threads", "--from", *argv[at + 1 :]]
            return (
                f"THREAD is a thread's id. To see the threads of saved runs, give --from:\n  {_command_line(listing)}"
            )
        if flag == "run" and value in ("list", "triage", "analyze", "sample", "compare", "grep", "export"):
            return f"Did you mean this?\n  {_command_line(_replace_argument(argv, at, 'runs'))}"
    return None


def _command_line(argv: Sequence[str]) -> str:
    is_masked = any(word.startswith("--redact") for word in argv)
    return shell_command(map(mask_share_links, argv) if is_masked else argv)


def _replace_argument(argv: Sequence[str], index: int, *replacement: str) -> list[str]:
    return [*argv[:index], *replacement, *argv[index + 1 :]]


def _options_by_flag(ctx: click.Context) -> dict[str, click.Option]:
    return {flag: one for one in ctx.command.params if isinstance(one, click.Option) for flag in one.opts}


def _positional_indexes(ctx: click.Context, argv: Sequence[str]) -> list[int]:
    """Return the indexes of the arguments that are neither options nor their values.

    The command's own names come first.
    """
    with_values = {flag for flag, option in _options_by_flag(ctx).items() if not option.is_flag}
    return [
        at
        for at, word in enumerate(argv)
        if (word == STDIN or not word.startswith("-")) and not (at and argv[at - 1] in with_values)
    ]


def _correct_option(ctx: click.Context, argv: Sequence[str], typed: str) -> list[str] | None:
    suggestion = _OPTION_SUGGESTIONS.get(typed)
    if suggestion and suggestion[0] in _options_by_flag(ctx) and typed in argv:
        return _replace_argument(argv, argv.index(typed), *suggestion)
    return None


def _correct_command(ctx: click.Context, argv: Sequence[str]) -> list[str] | None:
    parents = command_names(ctx)
    indexes = _positional_indexes(ctx, argv)[: len(parents) + 1]
    word = argv[indexes[-1]]
    known = _all_commands(ctx.find_root())
    suggestion = _closest_command(word, parents, known)
    if as_uuid(word) or is_link(word) or (names_saved_runs(word) and not suggestion):
        command = "run" if parents == ["runs"] else "tree"
        suggestion = [command, word]
    if not suggestion:
        return None
    return [*argv[: indexes[0]], *suggestion, *argv[indexes[-1] + 1 :]]


def _closest_command(word: str, parents: Sequence[str], known: Sequence[list[str]]) -> list[str] | None:
    """Return the command whose name is most like `word`, preferring one in the same group."""
    if word in _COMMAND_SUGGESTIONS:
        return _COMMAND_SUGGESTIONS[word].split()
    by_name: dict[str, list[str]] = {}
    for names in sorted(known, key=lambda names: names[:-1] != parents):
        by_name.setdefault(names[-1], names)
    close = difflib.get_close_matches(word.lower(), by_name, 1)
    return by_name[close[0]] if close else None


def _all_commands(ctx: click.Context) -> list[list[str]]:
    group = ctx.command
    if not isinstance(group, click.Group):
        return []
    found: list[list[str]] = []
    for name in group.list_commands(ctx):
        below = _all_commands(click.Context(group.get_command(ctx, name) or click.Command(name)))
        found += [[name], *([name, *names] for names in below)]
    return found


def _arguments_to_options(ctx: click.Context, argv: Sequence[str]) -> list[str] | None:
    """Put `--from` or `--project` before each extra argument, or return None if neither fits."""
    if "--from" not in _options_by_flag(ctx):
        return None
    declared = [one for one in ctx.command.params if isinstance(one, click.Argument)]
    given = _positional_indexes(ctx, argv)[len(command_names(ctx)) :]
    flags = {at: "--from" for at in given if names_saved_runs(argv[at])}
    if len(given) - len(flags) > len(declared):
        if any(one.name == "target" for one in declared):
            return None
        flags = dict.fromkeys(given[len(declared) :], "--project") | flags
    corrected: list[str] = []
    for at, word in enumerate(argv):
        if at in flags:
            corrected.append(flags[at])
        corrected.append(word)
    return corrected
