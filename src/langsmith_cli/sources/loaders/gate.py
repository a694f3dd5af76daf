"""`Gate`: all that `check` holds traces to, read before the traces are."""

from functools import partial

from langsmith_cli.analysis.check.checker import Checker
from langsmith_cli.analysis.check.policy.good_traces import GoodTraces
from langsmith_cli.analysis.check.policy.policy import matches_any, unused_tool_notices
from langsmith_cli.analysis.check.policy.tool_calls import tool_names
from langsmith_cli.analysis.check.policy.wrong_action import wrong_action_rule
from langsmith_cli.analysis.check.report import CheckResults
from langsmith_cli.analysis.check.verdict import built_in_rules
from langsmith_cli.errors import NothingComparedError
from langsmith_cli.hints import Hint, Option, join_hints, shell_quote
from langsmith_cli.sources.loaders.targets import TargetTraces
from langsmith_cli.text.phrases import list_some, pluralize


class Gate:
    """A checker, and the good traces of `--like` if that was given. It is for checking one set of traces."""

    def __init__(self, checker: Checker, like: TargetTraces | None, pair_by: str | None) -> None:
        self._checker = checker
        self._actions = checker.policy.actions
        self._good: GoodTraces | None = None
        if like:
            self._good = GoodTraces(like.verdicts(Checker(built_in_rules())), checker.policy, pair_by)
            checker.rules = {**checker.rules, "wrong_action": wrong_action_rule(checker.policy, self._good)}

    def require_actions(self) -> None:
        """Raise `NothingComparedError` if there are good traces, and no tools by which to compare with them."""
        if self._good and not self._actions:
            raise self._no_actions_error(self._good.called_tools)

    def check(self, traces: TargetTraces) -> CheckResults:
        """Return the results for the traces. Raises `NothingComparedError` if no tool on either side is an action."""
        if self._good:
            self._require_a_matching_action(self._good, traces)
            self._good.is_one_pair = traces.unit is None and len(self._good.traces) == 1
            self._checker.tools_seen |= self._good.tools
        reports = traces.reports(self._checker)
        notices = partial(self._notices, traces)
        return CheckResults(reports, self._checker.policy, notices, partial(self._unpaired, traces), traces.unit)

    def _require_a_matching_action(self, good: GoodTraces, traces: TargetTraces) -> None:
        if any(matches_any(tool, self._actions) for tool in good.tools):
            return
        # This reads the traces twice, so that none is reported as like a good one before the mistake is known.
        called = set(good.called_tools)
        for verdict in traces.verdicts(Checker(built_in_rules())):
            trajectory = verdict.unmasked.trajectory
            if any(matches_any(tool, self._actions) for tool in tool_names(trajectory)):
                return
            called.update(use.name for use in trajectory.uses)
        raise self._no_actions_error(called)

    def _no_actions_error(self, called: set[str]) -> NothingComparedError:
        message = "Nothing can be compared, since no tool is named as an action."
        if self._actions:
            message = f"No tool that was called or offered on either side fits {list_some(self._actions)}."
        if not called:
            return NothingComparedError(message, "No tool was called.")
        options = join_hints(" ", [Hint(Option("action", shell_quote(name))) for name in sorted(called)])
        lead = "Name the tools that change something, here or as `actions` in the policy. These were called:\n  "
        return NothingComparedError(message, Hint(lead, options))

    def _notices(self, traces: TargetTraces) -> list[str]:
        notices = self._checker.notices()
        if self._good and traces.unit is None:  # For many traces, the checker has said it.
            notices += unused_tool_notices(self._actions, self._checker.tools_seen)
        if self._good and self._good.broken:
            broken = pluralize(len(self._good.broken), "good trace")
            notices.append(
                f"{broken} failed or did not finish, and may lack an action: {list_some(self._good.broken, 3)}."
            )
        return notices

    def _unpaired(self, traces: TargetTraces) -> list[str]:
        if not self._good or traces.unit is None or len(self._good.traces) == 1:
            return []
        ids = [good.id for good in self._good.unpaired()]
        if not ids:
            return []
        unpaired = pluralize(len(ids), "good trace")
        return [f"Not checked: {unpaired} with no trace of the same task: {list_some(ids, 3)}."]
