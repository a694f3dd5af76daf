"""How to read the runs of CrewAI, as OpenInference records them."""

from langsmith_cli.analysis.trajectory.frameworks import Framework
from langsmith_cli.schemas.run import Run
from langsmith_cli.text.jsonio import Json, JsonObject, as_object, dig, parse_embedded_json


def _crew_output(run: Run) -> JsonObject:
    """Return what a crew or one of its tasks gave, or an empty object for any other run."""
    outputs = as_object(dig(run.outputs, "output")) or as_object(run.outputs)
    is_crew_output = "tasks_output" in outputs or {"description", "agent"} <= outputs.keys()
    return outputs if is_crew_output and isinstance(outputs.get("raw"), str) else {}


def _question(run: Run) -> str | None:
    output = _crew_output(run)
    description = dig(output, "tasks_output", 0, "description") or output.get("description")
    return description if isinstance(description, str) else None


def _answer(run: Run) -> str | None:
    return _crew_output(run).get("raw", "").strip() or None


def _tool_arguments(run: Run) -> Json:
    request = dig(run.inputs, "tool_string")
    return parse_embedded_json(request.partition("Action Input:")[2].strip()) if isinstance(request, str) else None


FRAMEWORK = Framework(question=_question, answer=_answer, tool_arguments=_tool_arguments)
