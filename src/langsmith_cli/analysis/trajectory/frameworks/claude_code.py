"""How to read the runs of LangSmith's plugin for Claude Code. It does not record that a tool failed."""

from langsmith_cli.analysis.trajectory.frameworks import Framework
from langsmith_cli.schemas.run import Run
from langsmith_cli.text.jsonio import Json, dig

_INTERRUPT_ERRORS = ("Interrupted", "User interrupt")
_REJECTIONS = ("The user doesn't want to ", "[Request interrupted by user")


def _is_plugin_run(run: Run) -> bool:
    return run.metadata.get("ls_integration") == "claude-code"


def _is_interrupted_by_user(run: Run) -> bool:
    return _is_plugin_run(run) and (run.error in _INTERRUPT_ERRORS or _is_rejected_tool(run))


def _is_rejected_tool(run: Run) -> bool:
    output = dig(run.outputs, "output")
    return run.run_type == "tool" and isinstance(output, str) and output.startswith(_REJECTIONS)


def _tool_arguments(run: Run) -> Json:
    return dig(run.inputs, "input") if _is_plugin_run(run) else None


def _tool_result(run: Run) -> Json:
    """Return a rejected call's result as a failed one."""
    if _is_plugin_run(run) and _is_rejected_tool(run):
        return {"role": "tool", "content": run.outputs["output"], "is_error": True}
    return None


FRAMEWORK = Framework(
    is_interrupted_by_user=_is_interrupted_by_user,
    lasts_until_tools_end=_is_plugin_run,
    rebuilds_prompts=_is_plugin_run,
    tool_arguments=_tool_arguments,
    tool_result=_tool_result,
)
