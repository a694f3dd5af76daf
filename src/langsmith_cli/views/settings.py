"""The settings, and where each came from."""

from langsmith_cli.core.settings import Setting
from langsmith_cli.views.table import Column, table_lines
from langsmith_cli.views.text import Line, span

_SHORTEST_HINTED_KEY = 24


def masked_key(key: str | None) -> str | None:
    """The last characters of a long key tell it from another, and give nothing away."""
    return key and "…" + (key[-4:] if len(key) >= _SHORTEST_HINTED_KEY else "")


def settings_lines(settings: dict[str, Setting], file: str, width: int) -> list[Line]:
    columns = [
        Column("setting", [span(name, "bold") for name in settings]),
        Column("value", [span(one.value or "-") for one in settings.values()]),
        Column("from", [span(one.source, "dim") for one in settings.values()]),
    ]
    return [*table_lines(columns, width), [], [span(f"The config file is {file}", "dim")]]
