"""The settings, and where each came from."""

from rich.console import Group

from langsmith_cli.model.settings import Setting
from langsmith_cli.views.table import Column, table
from langsmith_cli.views.text import text


def settings_table(settings: dict[str, Setting], file: str, width: int) -> Group:
    columns = [
        Column("setting", [text(name, "bold") for name in settings]),
        Column("value", [text(one.value or "-") for one in settings.values()]),
        Column("from", [text(one.source, "dim") for one in settings.values()]),
    ]
    return Group(table(columns, width), "", text(f"The config file is {file}", "dim"))
