"""How to read the runs of LangSmith's plugin for OpenCode. Its tools are children of the model call."""

from langsmith_cli.analysis.trajectory.frameworks import Framework
from langsmith_cli.schemas.run import Run
from langsmith_cli.text.jsonio import Json, dig


def _is_plugin_run(run: Run) -> bool:
    return run.metadata.get("ls_integration") in ("opencode", "opencode-js")


def _is_interrupted_by_user(run: Run) -> bool:
    return _is_plugin_run(run) and run.error == "Tool execution aborted"


def _tool_result(run: Run) -> Json:
    """Return what a failed command printed with its exit code, which is only in the metadata."""
    exit_code = run.metadata.get("exit")
    if exit_code and _is_plugin_run(run) and run.run_type == "tool" and run.outputs:
        return {"stdout": dig(run.outputs, "output") or "", "exit_code": exit_code}
    return None


FRAMEWORK = Framework(
    is_interrupted_by_user=_is_interrupted_by_user, rebuilds_prompts=_is_plugin_run, tool_result=_tool_result
)
