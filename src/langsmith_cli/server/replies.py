"""From a tool's function to what the SDK calls: shared arguments, the budget, notices and errors."""

import inspect
from collections.abc import Callable
from datetime import datetime
from typing import Annotated, Any

from mcp.server.mcpserver import MCPServer
from mcp.server.mcpserver.exceptions import ToolError
from pydantic import Field

from langsmith_cli.budget.pages import Budget, fitted, json_pages
from langsmith_cli.budget.shrink import json_size
from langsmith_cli.core.jsonio import Json, JsonObject, as_text, dumps
from langsmith_cli.core.links import as_uuid
from langsmith_cli.core.model import STATUSES
from langsmith_cli.core.reporting import Reporter
from langsmith_cli.core.times import UTC, format_time, parse_window
from langsmith_cli.core.wording import preview
from langsmith_cli.filters.selection import ProjectChoice, Selection
from langsmith_cli.output.failures import describe
from langsmith_cli.reading.session import Session

DEFAULT_CHARS, MOST_CHARS = 25_000, 30_000

Source = Annotated[str | None, Field(description="Read this saved file, folder or glob, or 'demo', and no server")]
Status = Annotated[str | None, Field(pattern=f"^({'|'.join(STATUSES)})$")]
When = Annotated[str | None, Field(description="A date, a time, or 30m, 24h, 7d ago. Default: the whole history")]


class StrictServer(MCPServer):
    """The SDK drops an argument that it does not know, and a guessed filter would then seem to have worked."""

    async def call_tool(self, name: str, arguments: dict[str, Any], *more: Any, **options: Any) -> Any:
        for tool in await self.list_tools():
            known = tool.input_schema["properties"]
            if tool.name == name and (unknown := [key for key in arguments if key not in known]):
                raise ToolError(
                    f"{name} has no argument {preview(', '.join(unknown), 200)}. It takes {', '.join(known)}."
                )
        return await super().call_tool(name, arguments, *more, **options)


class _Notices(Reporter):
    def __init__(self) -> None:
        self.texts: list[str] = []

    def notice(self, text: str) -> None:
        self.texts.append(text)


class Call:
    """One call of a tool. `arguments` are those that differ from their defaults, and what a later page needs."""

    def __init__(self, name: str, arguments: JsonObject, session: Session, chars: int, page: int) -> None:
        self._name, self.arguments, self.session = name, arguments, session
        self._chars, self._page = chars, page

    def again(self, **changes: Json) -> str:
        arguments = {key: value for key, value in (self.arguments | changes).items() if value is not None}
        shown = {k: self.session.mask_argument(v) if isinstance(v, str) else v for k, v in sorted(arguments.items())}
        return self.session.mask(f"{self._name}({', '.join(f'{key}={dumps(value)}' for key, value in shown.items())})")

    def budget(self, preview_chars: int | None = None) -> Budget:
        rest = "get_run(target=RUN_ID, extract=PATH) gives any value whole"
        return Budget(self._chars, self._page, preview_chars, self._for_page, lambda: rest)

    def _for_page(self, page: int) -> str:
        return self.again(page=page)

    def paged(self, document: JsonObject, *lists: str, preview_chars: int | None = None) -> JsonObject:
        budget = self.budget(preview_chars)
        return budget.pick_json(json_pages(document, lists, budget))


def _select(
    call: Call,
    project: Annotated[str | list[str] | None, Field(description="Names, ids or links")] = None,
    roots: Annotated[bool, Field(description="Only root runs: one for each trace")] = False,
    filter: Annotated[str | None, Field(description='As in and(eq(run_type, "llm"), gt(latency, 5))')] = None,
    trace_filter: Annotated[str | None, Field(description="A filter on the run's root")] = None,
    tree_filter: Annotated[str | None, Field(description="A filter on any run of its trace")] = None,
    tags: list[str] | None = None,
    metadata: dict[str, str | bool | int | float] | None = None,
    run_type: str | None = None,
    status: Status = None,
    name: str | None = None,
    trace_id: str | None = None,
    since: When = None,
    before: When = None,
) -> Selection:
    now = datetime.now(UTC)
    start, end = parse_window(since, before, None, now)
    end = end or (None if call.arguments.get("source") else now)
    call.arguments |= {"since": format_time(start), "before": format_time(end)}  # New runs must not shift the pages.
    return Selection(
        projects=ProjectChoice((project,) if isinstance(project, str) else tuple(project or ())),
        filter=filter,
        trace_filter=trace_filter,
        tree_filter=tree_filter,
        tags=tuple(tags or ()),
        metadata=tuple((key, as_text(value)) for key, value in (metadata or {}).items()),
        run_type=run_type and run_type.lower(),
        status=status,
        name=name,
        trace_id=trace_id and (as_uuid(trace_id) or trace_id),
        roots=roots,
        since=start,
        before=end,
    )


def _own_parameters(function: Callable[..., Any]) -> list[inspect.Parameter]:
    parameters = inspect.signature(function).parameters.values()
    return [one.replace(kind=one.KEYWORD_ONLY) for one in parameters if one.name not in ("call", "selection")]


class Replies:
    def __init__(self, open_session: Callable[[Reporter], Session], default_chars: int) -> None:
        self._open_session = open_session

        def paging(
            page: Annotated[int, Field(ge=1)] = 1,
            max_chars: Annotated[int, Field(ge=1000, description=f"At most {MOST_CHARS}")] = min(
                default_chars or DEFAULT_CHARS, MOST_CHARS
            ),
        ) -> None: ...

        self._paging = _own_parameters(paging)

    def wrap(self, tool: Callable[..., JsonObject]) -> Callable[..., str]:
        """A tool with a `selection` parameter gets the arguments that choose runs in its place."""
        own = _own_parameters(tool)
        choosing = _own_parameters(_select) if "selection" in inspect.signature(tool).parameters else []
        parameters = [*own, *choosing, *self._paging]

        def answer(call: Call, given: JsonObject) -> JsonObject:
            selection = {"selection": _select(call, **{p.name: given[p.name] for p in choosing})} if choosing else {}
            return tool(call, **{one.name: given[one.name] for one in own}, **selection)

        def called(**arguments: Json) -> str:
            given = {one.name: one.default for one in parameters} | arguments
            unusual = {one.name: given[one.name] for one in parameters if given[one.name] != one.default}
            return self._reply(tool.__name__, unusual, given, answer)

        vars(called)["__signature__"] = inspect.Signature(parameters, return_annotation=str)
        called.__annotations__ = {one.name: one.annotation for one in parameters} | {"return": str}
        called.__name__, called.__doc__ = tool.__name__, " ".join((tool.__doc__ or "").split())
        return called

    def _reply(
        self, name: str, unusual: JsonObject, given: JsonObject, answer: Callable[[Call, JsonObject], JsonObject]
    ) -> str:
        notices, chars = _Notices(), min(given["max_chars"], MOST_CHARS)
        if given["max_chars"] > MOST_CHARS:
            notices.notice(f"max_chars can be at most {MOST_CHARS}.")
        aside = min(chars // 10, 1000)  # Fixed, so that a retry's notice does not move the page breaks.
        call = Call(name, unusual, self._open_session(notices), chars - aside, given["page"])
        try:
            reply = answer(call, given)
        except Exception as error:
            _, message, hint = describe(error)
            raise ToolError(preview(call.session.mask(f"{message}\n{hint}".strip()), chars - 100)) from None
        if texts := list(map(call.session.mask, notices.texts)):
            reply |= {"notices": fitted(texts, chars - json_size(reply) - len(',"notices":'))}
        return dumps(reply)
