"""An export's files, and which of them a question needs: `…/session_id=P/runs/year=Y/month=M/day=D/*.parquet`."""

import re
from collections.abc import Collection, Mapping, Sequence
from datetime import date, datetime, timedelta
from typing import NamedTuple

# A day's folder may be cut by another clock than the runs' own.
_SLACK = timedelta(days=1)


class Part(NamedTuple):
    path: str
    export_id: str | None
    project_id: str | None
    day: date | None


def parts_of(names: Mapping[str, str], tops: Sequence[str]) -> list[Part]:
    """`names` are by path. Leaves out unfinished files under `tmp/`, and what was exported beside the runs."""
    folders = [top.replace("\\", "/").partition("*")[0].rstrip("/") for top in tops]
    parts: list[Part] = []
    for path, name in names.items():
        slashed = name.replace("\\", "/")
        keys = dict(re.findall(r"(\w+)=([^/]+)/", slashed))
        inside = min((slashed.removeprefix(folder) for folder in folders), key=len)
        other_resource = keys.get("resource", "runs") != "runs" or re.search(r"session_id=[^/]+/feedbacks?/", slashed)
        if "/tmp/" not in inside and not other_resource:
            parts.append(Part(path, keys.get("export_id"), keys.get("session_id"), _day(keys)))
    return parts


def _day(keys: dict[str, str]) -> date | None:
    try:
        return date(int(keys["year"]), int(keys["month"]), int(keys["day"]))
    except (KeyError, ValueError):
        return None


def needed(
    parts: Sequence[Part], projects: Collection[str] | None, since: datetime | None, before: datetime | None
) -> list[Part]:
    return [
        part
        for part in parts
        if (projects is None or part.project_id is None or part.project_id in projects)
        and not (part.day and since and part.day + _SLACK < since.date())
        and not (part.day and before and part.day - _SLACK > before.date())
    ]
