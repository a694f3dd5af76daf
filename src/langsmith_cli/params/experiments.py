"""Parse the arguments of `experiments compare` and `experiments list`."""

import math
import re
from typing import TYPE_CHECKING, NamedTuple

from langsmith_cli.arguments import StrOrList, as_strings, require_at_least
from langsmith_cli.errors import ArgumentError
from langsmith_cli.hints import Hint, Option
from langsmith_cli.params.targets import project_reference
from langsmith_cli.public import is_link, parse_link
from langsmith_cli.schemas.reference import Lookup, Reference, as_uuid, names_saved_runs

if TYPE_CHECKING:
    from langsmith_cli.analysis.experiments.report import Limits

# A name may hold a slash or a dot, so a path that does not exist is known only by these.
_FILE_LIKE = re.compile(r"^\.{0,2}/|\*|\.(?:jsonl?|gz|zip|csv|parquet)$")


def parse_experiments(a: str, b: str | None) -> tuple[Lookup, Lookup]:
    """Return where the baseline and the other experiment are. Without `b`, `a` is a link that holds both."""
    if b is not None:
        return _lookup(a), _lookup(b)
    link = parse_link(a) if is_link(a) else Reference()
    if len(link.experiments) != 2:
        found = f"This link holds {len(link.experiments)}." if link.experiments else "Only one was given."
        raise ArgumentError(f"Two experiments are needed. {found}", "Give A and B, or one link that holds two.")
    first, second = (Lookup(link._replace(project=one, experiments=()), typed=one) for one in link.experiments)
    return first, second


def _lookup(text: str) -> Lookup:
    if names_saved_runs(text) or (not is_link(text) and _FILE_LIKE.search(text)):
        return Lookup(Reference(), (text,), text)
    return Lookup(project_reference(text), typed=text)


def parse_pair_by(text: str | None) -> str | None:
    """Return the metadata key in `metadata:KEY`, or None if no pairing was asked for."""
    if text is None:
        return None
    kind, _, key = text.partition(":")
    if kind != "metadata" or not key:
        raise ArgumentError(Hint(Option("pair-by"), f" takes metadata:KEY, and not {text!r}."))
    return key


def parse_dataset(text: str) -> str:
    """Return a dataset's name or id, given either, or a link to one of its pages."""
    in_link = re.search(r"/datasets/([^/?#]+)", text) if is_link(text) else None
    return as_uuid(in_link[1] if in_link else text) or text


class LimitArgs(NamedTuple):
    """The values of `--allow-missing`, `--max-regressions` and `--max-increase`, as they were given."""

    allow_missing: StrOrList = None
    max_regressions: int | None = None
    max_increase: float | None = None

    def parse(self) -> "Limits":
        """Return the limits, or raise `ArgumentError`."""
        from langsmith_cli.analysis.experiments.report import Limits

        require_at_least(Option("max-regressions"), self.max_regressions, 0)
        if self.max_increase is not None and not 0 <= self.max_increase < math.inf:
            raise ArgumentError(Hint(Option("max-increase"), " takes a percentage of 0 or more, such as 20."))
        return Limits(as_strings(self.allow_missing), self.max_regressions, self.max_increase)


NO_LIMITS = LimitArgs()
