"""Parse the options of project-wide commands: fields, limits, groups, metrics and sampling."""

import random
from collections.abc import Callable, Sequence
from datetime import timedelta
from typing import TYPE_CHECKING, NamedTuple

from langsmith_cli.arguments import StrOrList, as_argument_errors, as_strings, require_at_least, split_commas
from langsmith_cli.errors import ArgumentError, InputError
from langsmith_cli.hints import Hint, Option
from langsmith_cli.schemas.fields import SORT_FIELDS, parse_fields
from langsmith_cli.schemas.results import ListOptions
from langsmith_cli.schemas.times import parse_duration
from langsmith_cli.text.jsonio import JsonObject

if TYPE_CHECKING:
    from langsmith_cli.analysis.project.grouping import GroupField
    from langsmith_cli.analysis.project.sampling import SamplePlan

DEFAULT_RUN_LIMIT = 20
DEFAULT_TRACE_LIMIT = 1000
DEFAULT_CONCURRENCY = 5


def parse_field_args(given: StrOrList, default: Sequence[str], implied: Sequence[str] = ()) -> tuple[str, ...]:
    """Return the validated output fields, or `default` if none were given."""
    with as_argument_errors():
        return parse_fields(split_commas(given), implied) if as_strings(given) else tuple(default)


def parse_group_args(given: StrOrList, resolve_name: Callable[[str], str | None]) -> "list[GroupField]":
    """Return the fields to group by, without duplicates.

    `resolve_name` gives the grouping that a bare name such as `user_tier` stands for.
    """
    from langsmith_cli.analysis.project.grouping import PLAIN_KINDS, parse_group_field

    def group(text: str) -> "GroupField":
        is_bare = text and ":" not in text and text not in PLAIN_KINDS
        return parse_group_field((is_bare and resolve_name(text)) or text)

    with as_argument_errors():
        return list(dict.fromkeys(map(group, split_commas(given))))


def parse_list_options(
    limit: int | None, fields: StrOrList, default_fields: Sequence[str], sort: str | None, questions: bool
) -> ListOptions:
    """Validate the limit, fields and sort order of a list of runs, and fill in the defaults."""
    require_at_least(Option("limit"), limit, 0)
    if sort and sort.lower() not in SORT_FIELDS:
        raise ArgumentError(f"Runs cannot be sorted by {sort!r}.", f"Choose from {', '.join(SORT_FIELDS)}.")
    max_runs = DEFAULT_RUN_LIMIT if limit is None else limit
    return ListOptions(
        parse_field_args(fields, default_fields), max_runs, limit is None, sort and sort.lower(), questions
    )


def parse_baseline(text: str | None) -> timedelta | None:
    """Return the duration given to `--baseline`, or None if there is none."""
    if text and not parse_duration(text):
        raise ArgumentError(Hint(Option("baseline"), f" takes a span, and not {text!r}."), "Write 30m, 24h or 7d.")
    return parse_duration(text) if text else None


def parse_metric_args(given: StrOrList) -> tuple[str, ...]:
    """Return the validated metric names, or the default metrics if none were given."""
    from langsmith_cli.analysis.project.metrics import DEFAULT_METRICS, validate_metrics

    with as_argument_errors():
        return validate_metrics(split_commas(given) or DEFAULT_METRICS)


class SampleArgs(NamedTuple):
    """The arguments of a stratified sample, as they were given."""

    stratify_by: StrOrList
    values: StrOrList = None
    samples_per_stratum: int = 10
    seed: int | None = None
    newest: bool = False

    def fixed_seed(self) -> JsonObject:
        """Return the `seed` argument that repeats this sample, choosing one if none was given.

        Empty with `newest`, which is not random.
        """
        if self.newest:
            return {}
        seed = random.randrange(1_000_000) if self.seed is None else self.seed
        return {"seed": seed}

    def plan(self, resolve_name: Callable[[str], str | None]) -> "SamplePlan":
        """Validate the arguments, and return them as a `SamplePlan`."""
        from langsmith_cli.analysis.project.sampling import SamplePlan

        if self.newest and self.seed is not None:
            raise ArgumentError(
                Hint(Option("newest"), " draws nothing at random, so it takes no ", Option("seed"), ".")
            )
        require_at_least(Option("samples-per-stratum"), self.samples_per_stratum, 1)
        groups = parse_group_args(self.stratify_by, resolve_name)
        strata = as_strings(self.values)
        if not groups:
            raise ArgumentError(Hint(Option("stratify-by"), " names no field."))
        if strata and len(groups) > 1:
            raise InputError("Values name the strata of one field.", "Stratify by one field, or leave the values out.")
        return SamplePlan(groups, strata, self.samples_per_stratum, self.fixed_seed().get("seed", 0), self.newest)
