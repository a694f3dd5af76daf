"""Read experiments, and the reference outputs of their examples. Neither v1 route for datasets is being retired."""

from collections.abc import Sequence
from functools import partial

from langsmith_cli.errors import NoMatchError
from langsmith_cli.hints import CommandLineOnly, Hint
from langsmith_cli.schemas.experiment import Experiment
from langsmith_cli.schemas.reference import as_uuid
from langsmith_cli.schemas.times import EPOCH
from langsmith_cli.sources.api.deployment import Deployment
from langsmith_cli.sources.api.projects import ProjectCatalog
from langsmith_cli.sources.api.protocol import Page, pages_by_offset, start_time_of
from langsmith_cli.sources.api.transport import Params
from langsmith_cli.sources.batching import batches
from langsmith_cli.text.jsonio import Json, JsonObject, as_object, dig

_EXAMPLES_PER_REQUEST = 50


def list_experiments(server: Deployment, dataset: str | None) -> list[Experiment]:
    """Return the experiments, newest first: all, or those on the dataset with this name or id."""
    rows = ProjectCatalog(server).experiment_rows(dataset and _dataset_id(server, dataset))
    return sorted(map(_to_experiment, rows), key=lambda one: one.start_time or EPOCH, reverse=True)


def find_experiment(server: Deployment, name_or_id: str) -> Experiment:
    """Return the experiment, or any other project, with this name or id."""
    row = ProjectCatalog(server).find_row(name_or_id, with_stats=True)  # Only the stats name its summary scores.
    if not row:
        hint = Hint(
            "Give its whole name, its id or its link.",
            CommandLineOnly(" `langsmith-fetch experiments list` shows them all."),
        )
        raise NoMatchError(f"There is no experiment {name_or_id!r}, and no such file.", hint)
    return _to_experiment(row)


def read_reference_outputs(server: Deployment, experiment: Experiment, example_ids: Sequence[str]) -> dict[str, Json]:
    """Return the outputs of these examples by id, as they were when the experiment ran."""
    params = {"dataset": experiment.dataset_id, "as_of": experiment.dataset_version}
    read = partial(_read_rows, server, "/api/v1/examples")
    rows = (row for ids in batches(example_ids, _EXAMPLES_PER_REQUEST) for row in read({**params, "id": ids}))
    return {row["id"]: row.get("outputs") for row in rows}


def _dataset_id(server: Deployment, name_or_id: str) -> str:
    if dataset_id := as_uuid(name_or_id):
        return dataset_id
    for row in _read_rows(server, "/api/v1/datasets", {"name": name_or_id}):
        if row.get("name") == name_or_id:
            return row["id"]
    raise NoMatchError(f"There is no dataset {name_or_id!r}.", "Give its whole name, its id or its link.")


def _read_rows(server: Deployment, path: str, params: Params) -> Page:
    pages = pages_by_offset(
        lambda offset, limit: server.transport.get(path, {**params, "offset": offset, "limit": limit})
    )
    return [row for page in pages for row in page]


def _to_experiment(row: JsonObject) -> Experiment:
    version = dig(row, "extra", "metadata", "dataset_version") or dig(row, "metadata", "dataset_version")
    version = version if isinstance(version, str) else None
    return Experiment(
        row["id"],
        row.get("name"),
        row.get("reference_dataset_id"),
        start_time_of(row),
        version,
        tuple(as_object(row.get("session_feedback_stats"))),
    )
