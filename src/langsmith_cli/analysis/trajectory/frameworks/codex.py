"""How to read the runs of LangSmith's plugin for OpenAI Codex.

A tool's outputs are the fields of Codex's own event, with the tool message under `messages`.
"""

from langsmith_cli.analysis.trajectory.frameworks import Framework
from langsmith_cli.schemas.run import Run
from langsmith_cli.text.jsonio import Json, as_object, dig


def _is_plugin_run(run: Run) -> bool:
    return run.metadata.get("ls_integration") == "openai-codex"


def _is_interrupted_by_user(run: Run) -> bool:
    return _is_plugin_run(run) and run.error == "Turn interrupted"


def _tool_arguments(run: Run) -> Json:
    return dig(run.inputs, "input") if _is_plugin_run(run) else None


def _tool_call_id(run: Run) -> Json:
    return dig(run.outputs, "messages", -1, "tool_call_id") if _is_plugin_run(run) else None


def _tool_result(run: Run) -> Json:
    """Return what a command printed and its exit code, or for any other tool its message."""
    if not _is_plugin_run(run) or run.run_type != "tool":
        return None
    event = as_object(run.outputs)
    if event.get("exit_code") is not None:
        printed = event.get("aggregated_output") or f"{event.get('stdout') or ''}{event.get('stderr') or ''}"
        return {"stdout": printed, "exit_code": event["exit_code"]}
    message = as_object(dig(event, "messages", -1))
    failed = event.get("success") is False or dig(event, "result", "Err") or dig(event, "result", "Ok", "isError")
    return message | {"is_error": bool(failed)} if message else None


FRAMEWORK = Framework(
    is_interrupted_by_user=_is_interrupted_by_user,
    rebuilds_prompts=_is_plugin_run,
    tool_arguments=_tool_arguments,
    tool_call_id=_tool_call_id,
    tool_result=_tool_result,
)
