"""Divert what the Python SDK's clients would upload, within this process, to a spool.

The SDK caches its environment and its client, so setting variables in a test would come too late.
"""

import inspect
import uuid
import warnings
from collections.abc import Callable, Generator
from contextlib import contextmanager
from datetime import datetime
from functools import cache, wraps
from importlib import import_module
from typing import Any
from unittest import mock

from langsmith import Client, schemas, utils

from langsmith_cli.recording.receiver import INFO
from langsmith_cli.recording.spool import Spool
from langsmith_cli.recording.uploads import Upload
from langsmith_cli.schemas.sdk_runs import RUN_FIELDS, as_sdk_json
from langsmith_cli.schemas.times import UTC
from langsmith_cli.text.jsonio import JsonObject

_FEEDBACK_FIELDS = ("key", "score", "value", "comment", "correction", "error", "extra")

_current: list[Spool] = []
_spools_by_run: dict[str, Spool] = {}
"""Also of earlier tests, since a thread may outlive its test, and its runs must still go to no server."""


@contextmanager
def diverting_to(spool: Spool) -> Generator[None]:
    """Turn tracing on in every thread, and send each new trace to the spool, until the block ends."""
    _wrap_client()
    context = import_module("langsmith._internal._context")
    with (
        mock.patch.object(context, "_GLOBAL_TRACING_ENABLED", True),
        mock.patch.object(Client, "info", schemas.LangSmithInfo(**INFO)),  # A new client would ask its server.
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore", utils.LangSmithMissingAPIKeyWarning)
        _current.append(spool)
        try:
            yield
        finally:
            _current.remove(spool)


@cache
def _wrap_client() -> None:
    """Wrap the client's three writes, for good. They act as before on any run that no test has taken."""
    for name, divert in (("create_run", _create), ("update_run", _update), ("create_feedback", _rate)):
        setattr(Client, name, _diverted(getattr(Client, name), divert))


def _diverted(original: Callable[..., Any], divert: Callable[[Any, JsonObject], object]) -> Callable[..., Any]:
    signature = inspect.signature(original)

    @wraps(original)
    def write(client: Client, *arguments: Any, **options: Any) -> Any:
        given = dict(signature.bind(client, *arguments, **options).arguments)
        given |= given.pop("kwargs", {})
        result = divert(client, given)
        if result is _NOT_TAKEN:
            return original(client, *arguments, **options)
        return result

    return write


_NOT_TAKEN = object()


def _create(client: Any, fields: JsonObject) -> object:
    spool = _spools_by_run.get(str(fields.get("parent_run_id"))) or next(reversed(_current), None)
    if not spool:
        return _NOT_TAKEN
    defaults = {"id": uuid.uuid4(), "start_time": datetime.now(UTC), "session_name": fields.get("project_name")}
    record = defaults | {name: value for name, value in fields.items() if value is not None}
    _spools_by_run[str(record["id"])] = spool
    return _add_run(spool, client, record)


def _update(client: Any, fields: JsonObject) -> object:
    spool = _spools_by_run.get(str(fields["run_id"]))
    if not spool:
        return _NOT_TAKEN
    ending = {"id": fields["run_id"], "end_time": fields.get("end_time") or datetime.now(UTC)}
    return _add_run(spool, client, fields | ending)


def _add_run(spool: Spool, client: Any, fields: JsonObject) -> None:
    if spool not in _current:
        return
    record = {name: fields[name] for name in RUN_FIELDS if fields.get(name) is not None}
    # What the client was told to hide stays hidden, since a recording may be committed.
    for side in ("inputs", "outputs"):
        if side in record:
            record[side] = getattr(client, f"_hide_run_{side}")(record[side])
    spool.add(Upload(runs=[as_sdk_json(record)]))


def _rate(_client: Any, fields: JsonObject) -> object:
    run_id = fields.get("run_id") or fields.get("trace_id")
    spool = _spools_by_run.get(str(run_id))
    if not spool:
        return _NOT_TAKEN
    now = datetime.now(UTC)
    item = {name: fields[name] for name in _FEEDBACK_FIELDS if name in fields}
    item |= {"id": fields.get("feedback_id") or uuid.uuid4(), "run_id": run_id, "created_at": now, "modified_at": now}
    if spool in _current:
        spool.add(Upload(feedback=[as_sdk_json(item)]))
    return schemas.Feedback(trace_id=fields.get("trace_id"), **item)
