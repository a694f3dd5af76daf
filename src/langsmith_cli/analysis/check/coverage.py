"""Work out how much of a trace the rules could see, and say what they could not."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from langsmith_cli.analysis.check.problem import REPLIES, TOOL_RUNS, Rules
from langsmith_cli.analysis.trajectory.frameworks import any_framework
from langsmith_cli.analysis.trajectory.main_agent import is_auxiliary
from langsmith_cli.analysis.trajectory.steps import ToolUse
from langsmith_cli.analysis.trajectory.trajectory import Trajectory
from langsmith_cli.schemas.run import Run
from langsmith_cli.text.phrases import pluralize

STEP_PAYLOADS = (REPLIES, TOOL_RUNS)
"""What the outcome needs, whatever the rules."""


class Coverage(NamedTuple):
    """How much of a trace was checked. A prompt that only repeats the history needs no reading, and is no gap."""

    has_outputs: bool
    """Whether the root, a model call or a tool recorded any outputs."""
    is_sufficient: bool
    """Whether finding no problem means anything."""
    is_whole: bool
    """Whether no run is known to be missing."""
    gaps: tuple[str, ...]


class _Gap(NamedTuple):
    sentence: str
    is_decisive: bool
    """The trace cannot be called healthy with this gap."""


def needed_fields(rules: Rules) -> dict[str, tuple[str, ...]]:
    """Return the fields that the outcome and the rules need, for each type of run."""
    wanted = [*STEP_PAYLOADS, *(payloads for rule in rules.values() for payloads in rule.needs)]
    fields: dict[str, dict[str, None]] = {}
    for payloads in wanted:
        fields.setdefault(payloads.run_type, {}).update(dict.fromkeys(payloads.fields))
    return {run_type: tuple(names) for run_type, names in fields.items()}


def coverage_of(trajectory: Trajectory, rules: Rules, unjudged: Sequence[str]) -> Coverage:
    """Describe the payloads that were unread or missing. `unjudged` is what the rules said they could not judge."""
    steps = [*trajectory.calls, *(use for use in trajectory.uses if use.node)]
    has_outputs = bool(trajectory.root.outputs) or any(step.run and step.run.outputs for step in steps)
    gaps = list(_gaps_in_steps(trajectory, has_outputs))
    # A trace that failed before any step worked has no outputs to hide.
    failed_at_once = trajectory.root.failed and all(step.run and step.run.failed for step in steps)
    if not (has_outputs or gaps or trajectory.root.inputs or failed_at_once):
        sentence = "Not checked: inputs and outputs. The root has none, or they are hidden or were not saved."
        gaps.append(_Gap(sentence, is_decisive=True))
    missing = dict.fromkeys(node.run.trace_gap for node in trajectory.trace.nodes if node.run.trace_gap)
    gaps += [_Gap(f"Not checked: the rest of the trace, since {reason}.", is_decisive=True) for reason in missing]
    gaps += _gaps_in_other_payloads(trajectory, rules)
    gaps += [_Gap(sentence, is_decisive=True) for sentence in dict.fromkeys(unjudged)]
    is_sufficient = (has_outputs or failed_at_once) and not any(gap.is_decisive for gap in gaps)
    return Coverage(has_outputs, is_sufficient, not missing, tuple(gap.sentence for gap in gaps))


def _gaps_in_steps(trajectory: Trajectory, has_outputs: bool) -> Iterator[_Gap]:
    """Yield the gaps in the model calls' replies and the tools' results."""
    loaded = trajectory.loaded_runs
    steps = [*trajectory.calls, *(use for use in trajectory.uses if use.node)]
    of_all = f"of the {len(steps):,} model and tool runs"
    unread = sum(step.node not in loaded for step in steps)
    if unread:
        sentence = (
            f"Not checked: the payloads of {unread:,} {of_all}. A share link gives them one at a time, so only "
            "the likeliest were read. With a key and the trace's id, all are."
        )
        yield _Gap(sentence, is_decisive=True)

    shows_replies = any(call.run.outputs for call in trajectory.calls) or (has_outputs and not trajectory.calls)
    suspects = [call.run for call in trajectory.calls if call.node in loaded]
    for use in trajectory.uses:
        if use.run and use.node in loaded and not _may_be_silent(use, use.run, shows_replies):
            suspects.append(use.run)
    if empty := sum(map(_lacks_outputs, suspects)):
        sentence = f"Not checked: the outputs of {empty:,} {of_all}. They are hidden, were not saved, or were empty."
        # The root's answer alone does not show that nothing went wrong on the way to it.
        are_all_hidden = not any(step.run and step.run.outputs for step in steps)
        yield _Gap(sentence, is_decisive=are_all_hidden)


def _may_be_silent(use: ToolUse, run: Run, shows_replies: bool) -> bool:
    """Return whether a tool run with no outputs leaves nothing unknown."""
    if use.tool_message:
        return True
    # A tool may rightly return nothing. Its inputs, and the replies around it, show that payloads were not hidden.
    return shows_replies and bool(run.inputs or use.arguments == "{}")


def _lacks_outputs(run: Run) -> bool:
    if run.outputs or run.status != "success" or is_auxiliary(run):
        return False
    return not (run.inputs and any_framework().awaits_approval(run))


def _gaps_in_other_payloads(trajectory: Trajectory, rules: Rules) -> Iterator[_Gap]:
    """Yield a gap for each payload that a rule asked for beyond the steps', and did not get."""
    for kind, rule in rules.items():
        for run_type, fields in (one for one in rule.needs if one not in STEP_PAYLOADS):
            nodes = [node for node in trajectory.trace.nodes if node.run.run_type == run_type]
            ended_well = [trajectory.loaded_runs.get(node) for node in nodes if node.run.status == "success"]
            missing = sum(run is None or not any(map(run.raw.get, fields)) for run in ended_well)
            if missing:
                sentence = (
                    f"Not checked for {kind}: the {' and '.join(fields)} of {missing:,} of "
                    f"{pluralize(len(nodes), f'{run_type} run')}. They are hidden, or were not saved or read."
                )
                yield _Gap(sentence, is_decisive=not rule.is_warning)
