"""Check traces from Python, as the `check` command does."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from langsmith_cli import config, fetchers
from langsmith_cli.analysis.check.policy.actions import action_calls
from langsmith_cli.analysis.check.policy.policy import Policy
from langsmith_cli.analysis.check.policy.tool_calls import JudgedCall, judged_calls
from langsmith_cli.analysis.check.report import CheckReport, CheckResults
from langsmith_cli.errors import NoMatchError
from langsmith_cli.params.gate_options import GateArgs
from langsmith_cli.params.run_filters import RunFilterArgs
from langsmith_cli.params.targets import Target
from langsmith_cli.render.check import render_check
from langsmith_cli.render.text import render_to_string
from langsmith_cli.reporting import Reporter
from langsmith_cli.schemas.sdk_runs import sdk_records
from langsmith_cli.settings import ConnectionFlags, PolicyFlags, Setting, Settings
from langsmith_cli.text.jsonio import JsonObject

__all__ = ["check_runs", "check_traces"]

PathLike = str | os.PathLike[str]
Patterns = str | Sequence[str]

_TEXT_WIDTH = 80


@dataclass(frozen=True)
class CheckedProblem:
    """A problem or a warning, with the keys that it has in `check --json`."""

    kind: str
    id: str
    name: str | None
    asked_by: str | None
    evidence: str
    path: str
    recovered: bool


@dataclass(frozen=True)
class CheckedToolCall:
    """One try of a tool. `arguments` is None if not recorded, and `ok` says that it is known to have worked."""

    name: str
    arguments: JsonObject | None
    ok: bool


@dataclass(frozen=True)
class CheckedTrace:
    """The verdict on one trace, with the keys of `check --json`, and what the agent did."""

    trace_id: str
    outcome: str
    question: str | None
    answer: str | None
    problems: list[CheckedProblem]
    warnings: list[CheckedProblem]
    unchecked: list[str]
    feedback: list[JsonObject]
    exit_code: int
    total_tokens: float | None
    tool_calls: list[CheckedToolCall]
    actions: list[CheckedToolCall]
    _text: str = field(repr=False, compare=False)

    def assert_ok(self) -> None:
        """Raise `AssertionError` with the text that `check` prints, unless `exit_code` is 0."""
        __tracebackhide__ = True  # pytest then points to the test's own line.
        if self.exit_code:
            raise AssertionError(self._text)


def check_runs(
    runs: Iterable[Any],
    *,
    ignore: Patterns = (),
    policy: PathLike | None = None,
    like: PathLike | None = None,
    actions: Patterns = (),
    pair_by: str | None = None,
) -> list[CheckedTrace]:
    """Check the traces of some runs, oldest first, and raise if there is none.

    The runs are dictionaries, or the SDK's `Run` or `RunTree`, flat or nested. They are left unchanged.
    """
    records = list(sdk_records(runs))
    if not records:
        raise NoMatchError("There are no runs to check.", "Was the agent traced?")
    session = _session(policy)
    gate = fetchers.open_gate(session, _gate_args(ignore, like, actions, pair_by), RunFilterArgs())
    return _checked_traces(fetchers.check_records(session, records, gate), session.reporter)


def check_traces(
    target: PathLike,
    *,
    ignore: Patterns = (),
    base_url: str | None = None,
    api_key: str | None = None,
    policy: PathLike | None = None,
    like: PathLike | None = None,
    actions: Patterns = (),
    pair_by: str | None = None,
) -> list[CheckedTrace]:
    """Check the trace of an id or a link, or all the traces of a file, a folder or a glob. Raise if there is none.

    `base_url` and `api_key` default to the command's settings.
    """
    session = _session(policy, base_url, api_key)
    gate = fetchers.open_gate(session, _gate_args(ignore, like, actions, pair_by), RunFilterArgs())
    return _checked_traces(fetchers.check_target(session, Target(_as_target(target)), gate), session.reporter)


def _as_target(target: PathLike) -> str:
    """Return a target as the command takes it. A `Path` is never an id, or a name such as `demo`."""
    if isinstance(target, os.PathLike):
        return str(Path(target).expanduser().absolute())
    return str(target)


def _gate_args(ignore: Patterns, like: PathLike | None, actions: Patterns, pair_by: str | None) -> GateArgs:
    good = None if like is None else _as_target(like)
    return GateArgs(ignore, good, actions, pair_by)


def _session(policy: PathLike | None, base_url: str | None = None, api_key: str | None = None) -> fetchers.Session:
    def load_settings() -> Settings:
        settings = config.load_settings(ConnectionFlags(endpoint=base_url))
        if api_key is None:
            return settings
        return settings._replace(key=Setting(api_key.strip(), "api_key"), login=None)

    file = None if policy is None else Path(policy)
    return fetchers.Session(load_settings, Reporter(), policy_flags=PolicyFlags(file, is_announced=False))


def _checked_traces(results: CheckResults, reporter: Reporter) -> list[CheckedTrace]:
    traces = [_checked_trace(report, results.policy) for report in results]
    for notice in results.notices():
        reporter.notice(notice)
    # A loop over the traces must not pass where the command would not.
    if unchecked := results.unchecked():
        traces = [_with_unchecked(trace, unchecked) for trace in traces]
    return traces


def _with_unchecked(trace: CheckedTrace, sentences: list[str]) -> CheckedTrace:
    if trace.exit_code:
        return replace(trace, unchecked=trace.unchecked + sentences)
    return replace(trace, unchecked=trace.unchecked + sentences, exit_code=2, _text="\n".join(sentences))


def _checked_trace(report: CheckReport, policy: Policy) -> CheckedTrace:
    trajectory = report.verdict.trajectory
    fields = report.to_json()
    for key in ("problems", "warnings"):
        fields[key] = [CheckedProblem(**problem) for problem in fields[key]]
    text = ""
    if report.verdict.exit_code:
        text = render_to_string(render_check(report, _TEXT_WIDTH), _TEXT_WIDTH)
    return CheckedTrace(
        **fields,
        total_tokens=trajectory.trace.root.usage.total_tokens,
        tool_calls=list(map(_checked_call, judged_calls(trajectory))),
        actions=[_checked_call(call) for call in action_calls(trajectory, policy) if call.worked],
        _text=text,
    )


def _checked_call(call: JudgedCall) -> CheckedToolCall:
    return CheckedToolCall(call.name, call.arguments, bool(call.worked))
