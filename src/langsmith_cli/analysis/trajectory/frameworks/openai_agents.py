"""How to read the runs of the OpenAI Agents SDK. Its errors never reach the root."""

from langsmith_cli.analysis.trajectory.frameworks import Framework
from langsmith_cli.schemas.run import Run
from langsmith_cli.text.jsonio import as_object
from langsmith_cli.tree import Node


def _is_sdk_run(run: Run) -> bool:
    return str(run.metadata.get("ls_integration")).startswith("openai-agents") or "openai_span_id" in run.metadata


def _is_internal(node: Node) -> bool:
    """Return whether the run is a `Span`, which is one turn, or the workflow nested in itself."""
    run = node.run
    parent = node.parent
    return _is_sdk_run(run) and (run.name == "Span" or bool(parent and parent.run.name == run.name))


def _is_tripped_guardrail(run: Run) -> bool:
    is_the_check = _is_sdk_run(run) and run.metadata.get("triggered") is True
    return is_the_check or "Guardrail tripwire triggered" in (run.error or "")


def _is_auxiliary(run: Run) -> bool:
    return _is_sdk_run(run) and "triggered" in run.metadata


def _awaits_approval(run: Run) -> bool:
    """Return whether a tool is waiting for a person's approval.

    Nothing marks it but a tool that neither failed nor returned.
    """
    has_returned = any(value is not None for value in as_object(run.outputs).values())
    return _is_sdk_run(run) and run.run_type == "tool" and not (has_returned or run.error or _is_auxiliary(run))


FRAMEWORK = Framework(
    is_internal=_is_internal,
    is_auxiliary=_is_auxiliary,
    is_tripped_guardrail=_is_tripped_guardrail,
    awaits_approval=_awaits_approval,
)
