"""Find the command line in a shell tool's arguments, and the programs and files in it."""

import re
from typing import NamedTuple

from langsmith_cli.text.jsonio import JsonObject, as_text, is_list

_SHELL_TOOL = re.compile(r"bash|shell|terminal|^(?:z?sh|exec|execute|run_command|exec_command)$", re.IGNORECASE)
_NESTED_SHELL = re.compile(r"""\s*(?:\S*/)?(?:ba|z)?sh -l?c (['"])(.*)\1\s*""", re.DOTALL)
_QUOTED_TEXT = re.compile(r"""<<.*|"[^"]*[\s;|&][^"]*"|'[^']*[\s;|&][^']*'""", re.DOTALL)
_PREFIX = re.compile(r"\w+=.*|-.*|\d+[sm]?|sudo|env|time|timeout|nohup|exec|npx|uvx|uv|poetry|pipenv|run")
_OPTIONS_WITH_VALUE = {"-C", "-j", "-u", "--with", "--prefix", "--project", "--directory", "--profile", "--region"}
_INFORMATION_OPTIONS = {"--version", "--help"}
_INCIDENTAL_PROGRAMS = {
    *("cd", "export", "source", ".", "set", "echo", "true", "sleep", "pwd", "conda"),
    *("ls", "mkdir", "git add", "git status"),
}
_PROGRAMS_WITH_SUBCOMMANDS = {
    *("git", "gh", "npm", "pnpm", "yarn", "pip", "cargo", "go", "docker", "kubectl", "make", "terraform"),
    *("mvn", "gradle", "dotnet", "aws", "gcloud"),
}


class Program(NamedTuple):
    """One program of a command line. The name includes a subcommand, as in `git push`."""

    name: str
    operands: list[str]


def shell_command(tool: str, fields: JsonObject, *, names_a_file: bool) -> str | None:
    """Return the command line in a tool's arguments, or None if it is no shell.

    An editor has a `command` too, beside a file.
    """
    command = fields.get("command") or fields.get("cmd") or fields.get("commands")
    is_shell = bool(_SHELL_TOOL.search(tool))
    if command is None and is_shell:
        command = next((value for value in fields.values() if isinstance(value, str) or is_list(value)), None)
    if is_list(command):
        words = list(map(as_text, command))
        return words[-1] if len(words) == 3 and words[1] in ("-c", "-lc") else " ".join(words)
    return command if isinstance(command, str) and (is_shell or not names_a_file) else None


def programs_in(command: str) -> list[Program]:
    """Return the programs that a command line is there to run.

    What output is piped into is left out, and so is what only sets up or looks around, unless there is nothing else.
    """
    if nested := _NESTED_SHELL.fullmatch(command):
        command = nested[2]
    pipelines = re.split(r"&&|\|\||[;\n]", _QUOTED_TEXT.sub(" ", command))
    programs = list(filter(None, map(_first_program, pipelines)))
    return [program for program in programs if program.name not in _INCIDENTAL_PROGRAMS] or programs


def _first_program(pipeline: str) -> Program | None:
    words = re.split(r"\||\d?>", pipeline)[0].replace('"', "").replace("'", "").strip("() ").split()
    while words and _PREFIX.fullmatch(words[0]):
        del words[: 2 if words[0] in _OPTIONS_WITH_VALUE else 1]
    if not words:
        return None
    if "-m" in words[1:-1] and _program_name(words[0]).startswith("python"):
        words = words[words.index("-m") + 1 :]
    name = _program_name(words[0])
    if len(words) == 2 and words[1] in _INFORMATION_OPTIONS:
        return Program(f"{name} {words[1]}", [])
    if name not in _PROGRAMS_WITH_SUBCOMMANDS:
        return Program(name, [word for word in words[1:] if not word.startswith("-")])
    values = {at + 1 for at, word in enumerate(words) if word in _OPTIONS_WITH_VALUE}
    operands = [word for at, word in enumerate(words) if at and at not in values and word[0] != "-" and word != "run"]
    return Program(" ".join([name, *operands[:1]]), operands)


def _program_name(path: str) -> str:
    """Return `python` for `/usr/bin/python3.12` or `python.exe`."""
    name = re.split(r"[/\\]", path)[-1].lower()
    return (name.rpartition(".")[0] or name).rstrip("0123456789") or name
