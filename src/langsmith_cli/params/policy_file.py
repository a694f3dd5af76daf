"""Find and read the file that holds a team's policy."""

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from langsmith_cli.errors import PolicyError
from langsmith_cli.reporting import Reporter
from langsmith_cli.settings import PolicyFlags
from langsmith_cli.text.jsonio import JsonObject, dig

if TYPE_CHECKING:
    from langsmith_cli.analysis.check.policy.policy import Policy

POLICY_FILE = "langsmith-fetch.toml"
_PYPROJECT = "pyproject.toml"
_PYPROJECT_TABLE = ("tool", "langsmith-fetch")


def find_policy_file(flags: PolicyFlags) -> Path | None:
    """Return the file that was named, or else the nearest one with a policy from a folder upward, or None."""
    if flags.file is not None:
        return Path(flags.file).expanduser()
    if flags.search_from is None:
        return None
    try:
        start = flags.search_from.resolve()
    except OSError:  # The working folder has been removed.
        return None
    for folder in (start, *start.parents):
        if os.path.lexists(folder / POLICY_FILE):
            return folder / POLICY_FILE
        if _has_policy_table(folder / _PYPROJECT):
            return folder / _PYPROJECT
    return None


def _has_policy_table(pyproject: Path) -> bool:
    """Return whether a project's file has our table. Nothing else in it is our concern, even if it is broken."""
    try:
        text = pyproject.read_bytes()
    except OSError:
        return False
    if b"langsmith-fetch" not in text:
        return False
    try:
        return dig(_read_toml(pyproject), *_PYPROJECT_TABLE) is not None
    except PolicyError:
        return b"tool.langsmith-fetch" in text


def load_policy(flags: PolicyFlags, reporter: Reporter) -> "Policy":
    """Return the policy that the flags lead to, with a notice that names its file. With no file, it is empty."""
    from langsmith_cli.analysis.check.policy.policy import NO_POLICY

    path = find_policy_file(flags)
    if path is None:
        return NO_POLICY
    from langsmith_cli.analysis.check.policy.parsing import PolicyKeyError, parse_policy

    document = _read_toml(path)
    has_table = dig(document, *_PYPROJECT_TABLE) is not None
    if path.name == _PYPROJECT and not has_table:
        raise PolicyError(f"{path} has no table [tool.langsmith-fetch].")
    table = _PYPROJECT_TABLE if has_table else ()
    try:
        policy = parse_policy(dig(document, *table), table)
    except PolicyKeyError as error:
        raise PolicyError(f"{path}: {error}.") from None
    if flags.is_announced:
        reporter.notice_once(f"Using the policy in {path}.")
    return policy


def _read_toml(path: Path) -> JsonObject:
    if sys.version_info >= (3, 11):
        import tomllib
    else:
        import tomli as tomllib

    try:
        return tomllib.loads(path.read_text("utf-8-sig"))
    except OSError as error:
        raise PolicyError(f"The policy {path} cannot be read: {error.strerror}.") from None
    except (ValueError, RecursionError) as error:
        raise PolicyError(f"{path} is not valid TOML: {error}.") from None
