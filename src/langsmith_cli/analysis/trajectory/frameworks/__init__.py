"""How to read the runs of each agent framework. Each file in this package defines one `FRAMEWORK`."""

from collections.abc import Callable, Iterable
from functools import cache
from typing import NamedTuple

from langsmith_cli.imports import import_submodules
from langsmith_cli.schemas.run import Run
from langsmith_cli.text.jsonio import Json
from langsmith_cli.tree import Node


def _no_answer(_: object) -> None:
    return None


class Framework(NamedTuple):
    """The hooks that interpret one agent framework's runs.

    Each hook is called on the runs of every framework, and returns None or False for those that it does not know.
    """

    is_internal: Callable[[Node], bool | None] = _no_answer
    """Whether a chain is one that the framework put around the real steps."""
    is_auxiliary: Callable[[Run], bool | None] = _no_answer
    """Whether a run is outside the conversation, such as a guardrail's check or the writing of a summary."""
    is_tripped_guardrail: Callable[[Run], bool | None] = _no_answer
    awaits_approval: Callable[[Run], bool | None] = _no_answer
    """Whether a trace's root or last step, given with its payloads, stopped for a person without raising."""
    is_interrupted_by_user: Callable[[Run], bool | None] = _no_answer
    """Whether the person stopped this run. That cuts the trace short, and its error, if it has one, is no problem."""
    lasts_until_tools_end: Callable[[Run], bool | None] = _no_answer
    """Whether a model call's recorded end is that of the tools that it asked for, which are its siblings."""
    rebuilds_prompts: Callable[[Run], bool | None] = _no_answer
    """Whether the tracer pieces prompts together from events, so that they lack what the harness really sent."""
    question: Callable[[Run], str | None] = _no_answer
    """What the run of a whole agent was asked, where its inputs do not say."""
    answer: Callable[[Run], str | None] = _no_answer
    """The answer in the outputs of a whole agent's run, where no usual key has it."""
    tool_arguments: Callable[[Run], Json] = _no_answer
    tool_call_id: Callable[[Run], Json] = _no_answer
    tool_result: Callable[[Run], Json] = _no_answer


@cache
def any_framework() -> Framework:
    """Return a `Framework` whose hooks try each framework in turn, and return the first answer."""
    frameworks = [module.FRAMEWORK for module in import_submodules("langsmith_cli.analysis.trajectory.frameworks")]
    return Framework(*map(_first_answer, zip(*frameworks, strict=True)))


def _first_answer(hooks: Iterable[Callable[[object], Json]]) -> Callable[[object], Json]:
    defined = [hook for hook in hooks if hook is not _no_answer]

    def ask(subject: object) -> Json:
        for hook in defined:
            answer = hook(subject)
            if answer is not None and answer is not False:
                return answer
        return None

    return ask
