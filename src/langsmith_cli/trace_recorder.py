"""`TraceRecorder`: what the pytest fixture `trace_recorder` gives a test."""

from collections.abc import Generator
from contextlib import contextmanager
from pathlib import Path

from langsmith_cli.check import CheckedTrace, PathLike, Patterns, check_runs
from langsmith_cli.errors import NoMatchError
from langsmith_cli.params.policy_file import find_policy_file
from langsmith_cli.recording.saving import open_spool, recorded_runs, save_runs, tree_reports
from langsmith_cli.recording.sdk_client import diverting_to
from langsmith_cli.recording.spool import Spool
from langsmith_cli.render.render_options import RenderOptions
from langsmith_cli.render.text import render_to_string
from langsmith_cli.render.tree_report import render_trace
from langsmith_cli.settings import PolicyFlags

_TREE_WIDTH = 100
_MAX_TREES = 5


class TraceRecorder:
    """The runs that one test has traced so far."""

    def __init__(self, spool: Spool, folder: Path) -> None:
        self._spool = spool
        self._folder = folder

    def check(
        self,
        *,
        ignore: Patterns = (),
        policy: PathLike | None = None,
        like: PathLike | None = None,
        actions: Patterns = (),
        pair_by: str | None = None,
    ) -> list[CheckedTrace]:
        """Check the test's traces as `check_runs` does, and raise if nothing was traced.

        Without `policy`, the nearest one from the test's folder upward applies.
        """
        __tracebackhide__ = True
        self._require_runs()
        runs = recorded_runs(open_spool(self._spool))
        policy = policy or find_policy_file(PolicyFlags(search_from=self._folder))
        return check_runs(runs, ignore=ignore, policy=policy, like=like, actions=actions, pair_by=pair_by)

    def save(self, path: PathLike) -> None:
        """Write the test's runs to a file, as `record --output` does. Raise if nothing was traced."""
        __tracebackhide__ = True
        self._require_runs()
        save_runs(open_spool(self._spool), Path(path).expanduser())

    def _require_runs(self) -> None:
        if self._spool.is_empty:
            raise NoMatchError("Nothing was traced in this test. LangChain, LangGraph and @traceable are recorded.")
        self._spool.complete()


@contextmanager
def recording_test(folder: Path) -> Generator[tuple[TraceRecorder, Spool]]:
    """Record the runs of one test, whose file is in `folder`."""
    spool = Spool(None)
    try:
        with diverting_to(spool):
            yield TraceRecorder(spool, folder), spool
    finally:
        spool.close()


def describe_traces(spool: Spool) -> str:
    """Return the trees of the last traces in a spool, for the report on a test that failed."""
    if spool.is_empty:
        return "Nothing was traced."
    spool.complete()
    reports = list(tree_reports(spool))
    options = RenderOptions(_TREE_WIDTH)
    trees = [render_to_string(render_trace(report, options), _TREE_WIDTH) for report in reports[-_MAX_TREES:]]
    if len(reports) > _MAX_TREES:
        trees.insert(0, f"These are the last {_MAX_TREES} of {len(reports):,} traces.\n")
    return "\n".join(trees)
