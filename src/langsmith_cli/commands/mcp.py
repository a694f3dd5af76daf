"""`mcp`: the commands as tools of an MCP server."""

from pathlib import Path

import click

from langsmith_cli import config
from langsmith_cli.commands.base import Command
from langsmith_cli.commands.context import CommandContext, pass_command_context
from langsmith_cli.fetchers import Session
from langsmith_cli.imports import require_extra
from langsmith_cli.reporting import Reporter
from langsmith_cli.settings import Settings


@click.command(cls=Command, examples="langsmith-fetch mcp\nlangsmith-fetch mcp --allow-dir . --redact")
@click.option(
    "--allow-dir",
    "folders",
    multiple=True,
    type=click.Path(exists=True, file_okay=False, resolve_path=True, path_type=Path),
    metavar="FOLDER",
    help="Let the tools read saved runs under this folder (repeatable).",
)
@pass_command_context
def mcp(app: CommandContext, folders: tuple[Path, ...]) -> None:
    """Serve these commands to an MCP client, over standard input and output.

    Needs the extra [mcp]. The tools only read. --max-chars sets their default budget, and --redact applies to all.
    """
    require_extra("mcp", "mcp", "The MCP server")
    from langsmith_cli.mcp_server.replies import ToolRunner
    from langsmith_cli.mcp_server.tools import make_server

    def load() -> Settings:
        return config.load_settings(app.flags)

    def open_session(reporter: Reporter) -> Session:
        return Session(load, reporter, app.session.redactor, allowed=folders, policy_flags=app.session.policy_flags)

    make_server(ToolRunner(open_session, app.max_chars)).run("stdio")
