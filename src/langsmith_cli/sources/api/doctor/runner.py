"""Run `doctor`: check the server, key and project, find a recent trace, and run each check on it.

No error's text is passed on, since it may hold an address or a name.
"""

import platform
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from importlib.metadata import version

from langsmith_cli import __version__
from langsmith_cli.endpoints import is_cloud
from langsmith_cli.errors import LangSmithFetchError
from langsmith_cli.errors.api import ApiError, AuthenticationError, NetworkError, UnexpectedReplyError
from langsmith_cli.filters.selection import ProjectSelector
from langsmith_cli.reporting import Reporter
from langsmith_cli.schemas.doctor import CheckStatus, DoctorCheck, DoctorReport
from langsmith_cli.schemas.records import to_run
from langsmith_cli.schemas.reference import Reference
from langsmith_cli.settings import Settings
from langsmith_cli.sources.api.deployment import Deployment
from langsmith_cli.sources.api.doctor.checks import SERVER_CHECKS
from langsmith_cli.sources.api.doctor.probe import CheckFailed, CheckSkipped, ProbeContext, require
from langsmith_cli.sources.api.finder import RunFinder
from langsmith_cli.sources.api.projects import ProjectCatalog
from langsmith_cli.sources.api.protocol import PROJECTS_PER_QUERY, RunQuery, TraceScope
from langsmith_cli.sources.api.source import ApiSource
from langsmith_cli.text.jsonio import dig
from langsmith_cli.tree import build_trace

_SEE_SETTINGS = "`langsmith-fetch config show` says what is wrong."
_CHECK_ADDRESS = "Check the endpoint, your connection and any proxy."
_CHECK_KEY = (
    "Set LANGSMITH_API_KEY, or log in again. A key belongs to one region or server (--endpoint), and an "
    "organisation's key also needs the workspace id (--workspace)."
)
_CHECK_PROJECT = "`langsmith-fetch projects list` shows the projects. Give one that your key may read as --project."
_ROOT_FIELDS = ("trace_id", "project_id", "end_time", "metadata", "total_tokens")
_MAX_CANDIDATE_ROOTS = 20


class _DebugOnlyReporter(Reporter):
    """A reporter that turns notices into debug lines.

    Notices name addresses and projects, and the check results already say the same.
    """

    def __init__(self, reporter: Reporter) -> None:
        self._reporter = reporter

    def notice(self, text: str) -> None:
        self.debug(text)

    def debug(self, text: str) -> None:
        self._reporter.debug(text)


def run_doctor(
    load_settings: Callable[[], Settings], selector: ProjectSelector, link: Reference | None, reporter: Reporter
) -> DoctorReport:
    """Run every check and return the report, with the versions in use and where each setting came from."""
    versions = {"langsmith-fetch": __version__, "langsmith": version("langsmith"), "python": platform.python_version()}
    try:
        settings = load_settings()
    except LangSmithFetchError:
        return DoctorReport(versions, {}, [DoctorCheck("settings", "failed", "They cannot be read.", _SEE_SETTINGS)])
    findings: list[DoctorCheck] = []
    for finding in _DoctorRunner(settings, selector, _DebugOnlyReporter(reporter)).run_checks(link):
        findings.append(finding)
        reporter.progress("Checking", len(findings))
    given = {"key": settings.key, "endpoint": settings.endpoint, "workspace": settings.workspace}
    sources = {name: re.sub(r"(?s)^profile .*", "a profile", one.source) for name, one in given.items()}
    project_source = "--project" if selector.named else settings.project.source
    return DoctorReport(versions, sources | {"project": project_source}, findings)


class _DoctorRunner:
    def __init__(self, settings: Settings, selector: ProjectSelector, reporter: Reporter) -> None:
        self._settings = settings
        self._selector = selector
        self._reporter = reporter
        self._finder = RunFinder(settings, reporter)
        self._listed_project_ids: Sequence[str] = ()
        self._chosen_project_ids: Sequence[str] = ()
        self._context: ProbeContext | None = None

    @property
    def _server(self) -> Deployment:
        return self._finder.private_server(next(iter(self._selector.named), Reference()))

    def run_checks(self, link: Reference | None) -> Iterator[DoctorCheck]:
        """Yield each check's result. The server checks run only if a recent trace could be read."""
        essentials = (
            ("server", self._check_server, _CHECK_ADDRESS),
            ("key", self._check_key, _CHECK_KEY),
            ("project", self._check_project, _CHECK_PROJECT),
            ("trace", self._check_trace, "Try another --project, or the other --api."),
        )
        for name, attempt, advice in essentials:
            finding = _run_check(name, attempt, advice, "failed")
            yield finding
            if finding.status != "ok":
                break
        if context := self._context:
            yield from (_run_check(one.__name__, partial(one, context), advice) for one, advice in SERVER_CHECKS)
        yield _run_check(
            "shared_trace", partial(self._check_shared_trace, link), "Check that the link still opens in a browser."
        )

    def _check_server(self) -> str:
        server = self._finder.public_server(self._settings.address)
        # Some servers tell their version only to a key. What goes wrong with the key is the next check's to say.
        if not server.info and self._settings.has_key:
            with suppress(LangSmithFetchError):
                server = self._server
        number = re.match(r"v?\d+(\.\d+)+", str(server.info.get("version")))
        flags = {name: dig(server.info, "instance_flags", f"{name}_query_enabled") for name in ("ch", "sdb")}
        stores = "".join(f", {name}_query_enabled={flag}" for name, flag in flags.items() if isinstance(flag, bool))
        where = server.address.removeprefix("https://") if is_cloud(server.address) else "A self-hosted server"
        if not number:
            return f"{where} answers, but tells no version. If the next check fails, this may not be the API's address."
        return f"{where} answers; version {number[0]}{stores}."

    def _check_key(self) -> str:
        require(self._settings.has_key, "None is set that may be sent to this server.")
        self._listed_project_ids = [project.id for project in next(ProjectCatalog(self._server).pages(), ())]
        credential = "login" if self._settings.login else "key"
        return f"The {credential} works, and {self._server.api.version} is used."

    def _check_project(self) -> str:
        if self._selector.named or self._settings.project.value:
            self._chosen_project_ids = ProjectCatalog(self._server).named_ids(self._selector, self._settings)
            return "It exists."
        if not self._listed_project_ids:
            raise CheckSkipped("None is set, and the workspace has none.")
        return "None is set, so the recently active ones are tried."

    def _candidate_project_ids(self) -> Iterator[Sequence[str]]:
        if self._chosen_project_ids:
            yield self._chosen_project_ids
            return
        for page in ProjectCatalog(self._server).pages():
            yield [project.id for project in page]

    def _check_trace(self) -> str:
        server = self._server
        queries = (RunQuery(ids, roots=True) for ids in self._candidate_project_ids())
        rows = next(
            (page for query in queries for page in server.query(query, _ROOT_FIELDS, _MAX_CANDIDATE_ROOTS) if page), ()
        )
        require(
            not self._chosen_project_ids or server.access.forbidden.isdisjoint(self._chosen_project_ids),
            "The key may not read its runs.",
        )
        # A finished trace with tokens can show the most.
        roots = sorted(map(to_run, rows), key=lambda run: (not run.end_time, not run.usage.total_tokens))
        start = roots[0].start_time if roots else None
        if not start:
            raise CheckSkipped("There is none to try. Give a --project that has traces.")
        root = roots[0]
        location = TraceScope(roots[0].project_id)
        records = server.api.trace(location, root.trace_key)
        require(records, "A listed trace has no runs.")
        server.api.run(location, root.id, start, ("inputs", "outputs"))
        others = [one for one in self._listed_project_ids if one != root.project_id][: PROJECTS_PER_QUERY - 1]
        keyless = self._finder.public_server(server.address)
        trace = build_trace(map(to_run, records))
        self._context = ProbeContext(server, keyless, root.project_id or "", others, trace, root, start)
        return "A recent trace and its root's payloads can be read."

    def _check_shared_trace(self, link: Reference | None) -> str:
        if not link:
            raise CheckSkipped("Give a share link to try it.")
        source = ApiSource(self._settings, self._reporter)
        source.trace(link)
        source.feedback([source.run(link).run])
        return "A shared trace and one of its runs can be read without a key."


def _run_check(
    name: str, attempt: Callable[[], str], advice: str, failure_status: CheckStatus = "differs"
) -> DoctorCheck:
    try:
        return DoctorCheck(name, "ok", attempt())
    except CheckSkipped as reason:
        return DoctorCheck(name, "skipped", str(reason))
    except CheckFailed as difference:
        return DoctorCheck(name, failure_status, str(difference), advice)
    except LangSmithFetchError as error:
        return DoctorCheck(name, failure_status, _describe_without_details(error), advice)


def _describe_without_details(error: LangSmithFetchError) -> str:
    if isinstance(error, NetworkError):
        return "The server did not answer in time." if error.is_stall else "The server cannot be reached."
    if isinstance(error, UnexpectedReplyError):
        return "The server's reply is not what LangSmith sends."
    if isinstance(error, ApiError) and error.response is not None and error.response.url:
        return f"The server answered {error.status}."
    if isinstance(error, AuthenticationError):
        return "The key or login cannot be used."
    return "It was not found." if error.code in ("no_match", "not_found", "not_shared") else f"It failed: {error.code}."
