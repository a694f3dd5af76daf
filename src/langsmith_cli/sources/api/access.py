"""Find out which of a workspace's projects the key may read."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from langsmith_cli.errors.api import AuthenticationError

Answer = TypeVar("Answer")


class ProjectAccess:
    """The projects that the key may not read, learned from 403 responses.

    Permissions go by project, and one forbidden project can make the server reject a whole batch.
    """

    def __init__(self, probe: Callable[[Sequence[str]], object]) -> None:
        """`probe` makes the cheapest possible request to some projects."""
        self._probe = probe
        self.forbidden: set[str] = set()

    def query_allowed(self, project_ids: Sequence[str], query: Callable[[Sequence[str]], Answer]) -> Answer | None:
        """Return the result of `query` for the projects that may be read, or None if none may be."""
        while allowed := [one for one in project_ids if one not in self.forbidden]:
            try:
                return query(allowed)
            except AuthenticationError as error:
                forbidden = error.status == 403 and self._find_forbidden(allowed)
                if not forbidden:
                    raise
                self.forbidden.update(forbidden)
        return None

    def _find_forbidden(self, project_ids: Sequence[str]) -> list[str]:
        """Return the projects that give a 403, found by bisection."""
        try:
            self._probe(project_ids)
        except AuthenticationError as error:
            if error.status != 403:
                raise
            half = len(project_ids) // 2
            if not half:
                return list(project_ids)
            return self._find_forbidden(project_ids[:half]) + self._find_forbidden(project_ids[half:])
        return []
