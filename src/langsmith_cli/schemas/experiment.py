"""`Experiment`, one run of an agent over a dataset."""

from datetime import datetime
from typing import NamedTuple

from langsmith_cli.schemas.times import format_time
from langsmith_cli.text.jsonio import JsonObject

EXPERIMENT_FIELDS = ("id", "name", "dataset_id", "start_time")


class Experiment(NamedTuple):
    """A project whose traces answer a dataset's examples. Saved runs have only a name, which is their path."""

    id: str | None
    name: str | None
    dataset_id: str | None = None
    start_time: datetime | None = None
    dataset_version: str | None = None
    """The version of the dataset that it saw. Examples may have been edited since."""
    summary_keys: tuple[str, ...] = ()
    """The keys of its summary evaluators, which score it as a whole."""

    def to_json(self) -> JsonObject:
        """Return its `EXPERIMENT_FIELDS`."""
        return dict(zip(EXPERIMENT_FIELDS, (*self[:3], format_time(self.start_time)), strict=True))
