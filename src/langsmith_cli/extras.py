"""The optional parts of an install."""

import importlib.util

from langsmith_cli.errors import InputError


def require_extra(module: str, extra: str, what: str) -> None:
    if not importlib.util.find_spec(module):
        raise InputError(
            f"{what} needs the extra [{extra}], which is not installed.",
            f"In a clone of this project, run `pip install '.[{extra}]'`, or the same with `pipx` or `uv tool`.",
        )
