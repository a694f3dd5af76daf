"""How to read the runs of the Claude Agent SDK."""

from langsmith_cli.analysis.trajectory.frameworks import Framework
from langsmith_cli.schemas.run import Run
from langsmith_cli.text.jsonio import Json, dig


def _is_sdk_run(run: Run) -> bool:
    return run.metadata.get("ls_integration") == "claude-agent-sdk"


def _tool_arguments(run: Run) -> Json:
    return dig(run.inputs, "input") if _is_sdk_run(run) else None


FRAMEWORK = Framework(rebuilds_prompts=_is_sdk_run, tool_arguments=_tool_arguments)
