"""What to list, measure or sample among the chosen runs."""

import random
from collections.abc import Sequence
from typing import NamedTuple

from langsmith_cli.analysis.project.grouping import GroupField, parse_group_field
from langsmith_cli.analysis.project.metrics import DEFAULT_METRICS, check_metrics
from langsmith_cli.analysis.project.sampling import SamplePlan
from langsmith_cli.errors import ArgumentError, InputError
from langsmith_cli.model.fields import parse_fields
from langsmith_cli.questions.arguments import Words, at_least, checking, comma_separated, words
from langsmith_cli.text.jsonio import JsonObject


def chosen_fields(given: Words, default: Sequence[str], implied: Sequence[str] = ()) -> tuple[str, ...]:
    with checking():
        return parse_fields(comma_separated(given), implied) if words(given) else tuple(default)


def chosen_groups(given: Words) -> list[GroupField]:
    with checking():
        return list(dict.fromkeys(map(parse_group_field, comma_separated(given))))


def chosen_metrics(given: Words) -> tuple[str, ...]:
    with checking():
        return check_metrics(comma_separated(given) or DEFAULT_METRICS)


class Sampling(NamedTuple):
    stratify_by: Words
    values: Words = None
    samples_per_stratum: int = 10
    seed: int | None = None
    newest: bool = False

    def fixed_seed(self) -> JsonObject:
        """The argument that makes the same draw again."""
        if self.newest:
            return {}
        return {"seed": random.randrange(1_000_000) if self.seed is None else self.seed}

    def plan(self) -> SamplePlan:
        if self.newest and self.seed is not None:
            raise ArgumentError("--newest draws nothing at random, so it takes no --seed.")
        at_least("--samples-per-stratum", self.samples_per_stratum, 1)
        groups, strata = chosen_groups(self.stratify_by), words(self.values)
        if not groups:
            raise ArgumentError("--stratify-by names no field.")
        if strata and len(groups) > 1:
            raise InputError("Values name the strata of one field.", "Stratify by one field, or leave the values out.")
        return SamplePlan(groups, strata, self.samples_per_stratum, self.fixed_seed().get("seed", 0), self.newest)
