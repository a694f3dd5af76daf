"""Serialize flat records as JSON Lines, CSV or YAML, one record at a time."""

import csv
import io
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import NamedTuple

from langsmith_cli.errors import InputError
from langsmith_cli.text.jsonio import Json, as_object, as_text, dumps

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


class RecordFormat(NamedTuple):
    """How a format writes each record, what comes before the first, and what stands for no records."""

    serialize: Callable[[Json], str]
    header: str = ""
    empty: str = ""


def record_format(name: str, fields: Sequence[str]) -> RecordFormat:
    """Return the format called `name`: `csv` with `fields` as its columns, `yaml`, or else JSON Lines."""
    if name == "csv":
        return RecordFormat(partial(_csv_record, fields), header=_csv_row(fields))
    if name == "yaml":
        return RecordFormat(_yaml_item, empty="[]\n")
    return RecordFormat(_json_line)


def _json_line(record: Json) -> str:
    return dumps(record) + "\n"


def _csv_record(fields: Sequence[str], record: Json) -> str:
    return _csv_row(map(as_object(record).get, fields))


def _csv_row(values: Iterable[Json]) -> str:
    """Return one line of CSV. A string that a spreadsheet would run as a formula gets a leading apostrophe."""

    def cell(value: Json) -> str:
        if value is None:
            return ""
        text = as_text(value).replace("\0", "\\u0000")  # Python 3.10's csv module cannot write a NUL.
        is_formula = isinstance(value, str) and text.lstrip(" ").startswith(_FORMULA_STARTS)
        return "'" + text if is_formula else text

    row = io.StringIO()
    csv.writer(row).writerow(map(cell, values))
    return row.getvalue().removesuffix("\r\n") + "\n"


def _yaml_item(record: Json) -> str:
    import yaml

    class Dumper(yaml.SafeDumper):
        """A dumper that writes a repeated value out in full, without YAML anchors."""

        def ignore_aliases(self, data: Json) -> bool:
            return True

    try:
        return yaml.dump([record], Dumper=Dumper, allow_unicode=True, sort_keys=False, width=1 << 30)
    except RecursionError:
        raise InputError("A value is nested too deeply for YAML.", "Use --format jsonl.") from None
