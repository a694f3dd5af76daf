"""Permissions go by project, and one project that the key may not read can refuse a whole batch."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from langsmith_cli.errors import AuthenticationError

Answer = TypeVar("Answer")


class Access:
    def __init__(self, probe: Callable[[Sequence[str]], object]) -> None:
        """`probe` asks as little as it can of some projects."""
        self._probe = probe
        self.forbidden: set[str] = set()

    def ask(self, project_ids: Sequence[str], question: Callable[[Sequence[str]], Answer]) -> Answer | None:
        """The answer for those projects that may be read, or None if there is no such project."""
        while allowed := [one for one in project_ids if one not in self.forbidden]:
            try:
                return question(allowed)
            except AuthenticationError as error:
                if error.status != 403 or not (culprits := self._culprits(allowed)):
                    raise
                self.forbidden.update(culprits)
        return None

    def _culprits(self, project_ids: Sequence[str]) -> list[str]:
        try:
            self._probe(project_ids)
        except AuthenticationError as error:
            if error.status != 403:
                raise
            if not (half := len(project_ids) // 2):
                return list(project_ids)
            return self._culprits(project_ids[:half]) + self._culprits(project_ids[half:])
        return []
