"""`config show` and `config set`: read and change the settings."""

import sys

import click

from langsmith_cli import config as stored
from langsmith_cli import formatters
from langsmith_cli.arguments import as_argument_errors
from langsmith_cli.commands.base import Group
from langsmith_cli.commands.context import CommandContext, pass_command_context
from langsmith_cli.commands.options import Destination
from langsmith_cli.settings import CONFIG_FILE_SOURCE, Setting, mask_key


@click.group(cls=Group, examples="langsmith-fetch config show")
def config() -> None:
    """Show and change the settings."""


@config.command(examples="langsmith-fetch config show --json")
@pass_command_context
def show(app: CommandContext) -> None:
    """Show each setting and where it came from, with the key masked."""
    settings = app.session.settings
    default_format = stored.get_config_value("default-format")
    shown = {
        "api-key": settings.key._replace(value=mask_key(settings.key.value)),
        "base-url": settings.endpoint,
        "workspace": settings.workspace,
        "project": settings.project,
        "default-format": Setting(default_format, CONFIG_FILE_SOURCE)
        if default_format
        else Setting("pretty", "default"),
    }
    shown = {name: one._replace(value=one.value and app.session.mask(one.value)) for name, one in shown.items()}
    formatters.show_settings(shown, str(stored.CONFIG_FILE), app.output(Destination(), ("table", "json")))
    if not settings.has_key:
        app.terminal.notice(settings.no_key_hint)


@config.command(
    "set",
    examples="""
    langsmith-fetch config set project-name prd/support
    langsmith-fetch config set default-format json
    """,
)
@click.argument("key")
@click.argument("value")
@pass_command_context
def set_(app: CommandContext, key: str, value: str) -> None:
    """Store a setting in the config file, which only you can read.

    KEY is api-key, base-url, project-name, project-uuid or default-format. A VALUE of - is read from standard input,
    which keeps a key out of the shell's history; an empty one removes the setting.
    """
    with as_argument_errors():
        stored.change_setting(key, sys.stdin.readline() if value == "-" else value)
    app.terminal.notice(f"Saved {key} in {stored.CONFIG_FILE}")
