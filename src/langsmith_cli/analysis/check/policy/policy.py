"""`Policy`: what a team says that its agent must and must not do."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from difflib import get_close_matches
from fnmatch import fnmatchcase
from typing import NamedTuple

from langsmith_cli.analysis.check.problem_patterns import ProblemPattern
from langsmith_cli.text.jsonio import Json


class ToolPolicy(NamedTuple):
    """The rules for one tool. The fields are the keys of its table in the file."""

    min_calls: int | None = None
    max_calls: int | None = None
    after: tuple[str, ...] = ()
    same: tuple[str, ...] = ()
    arguments: Mapping[str, Json] = {}
    """A JSON Schema for each named argument."""
    ignore_arguments: tuple[str, ...] = ()


class Policy(NamedTuple):
    """A whole policy. The fields are the keys of the file, and a tool's name may be a glob."""

    actions: tuple[str, ...] = ()
    ignore: Sequence[ProblemPattern] = ()
    max_tokens: int | None = None
    tools: Mapping[str, ToolPolicy] = {}

    @property
    def named_tools(self) -> list[str]:
        """Every name and glob of a tool that it holds."""
        earlier = [name for rules in self.tools.values() for name in rules.after]
        return list(dict.fromkeys([*self.tools, *earlier, *self.actions]))

    def ignored_arguments(self, tool: str) -> list[str]:
        """Return the arguments of a tool that may differ from a good trace's."""
        tables = [rules for pattern, rules in self.tools.items() if matches_any(tool, [pattern])]
        return [name for rules in tables for name in rules.ignore_arguments]


NO_POLICY = Policy()


def matches_any(name: str, patterns: Iterable[str]) -> bool:
    """Return whether a name is one of the patterns, or fits one as a glob."""
    return any(name == pattern or fnmatchcase(name, pattern) for pattern in patterns)


def unused_tool_notices(patterns: Iterable[str], tools: Collection[str]) -> list[str]:
    """Return a sentence for each pattern that fits none of the tools, with the nearest name if there is one."""
    notices: list[str] = []
    for pattern in patterns:
        if any(matches_any(tool, [pattern]) for tool in tools):
            continue
        sentence = f"No trace called or offered a tool named {pattern}."
        for nearest in get_close_matches(pattern, sorted(tools), 1):
            sentence += f" Did you mean {nearest}?"
        notices.append(sentence)
    return notices
