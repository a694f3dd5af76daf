"""Wrap tool functions for the MCP SDK, adding paging, the character budget, notices and error messages."""

import inspect
from collections.abc import Callable, Coroutine
from functools import partial
from typing import Any

from mcp.server.mcpserver import Context
from mcp.server.mcpserver.exceptions import ToolError

from langsmith_cli.arguments import require_at_least
from langsmith_cli.fetchers import Session
from langsmith_cli.hints import Option, join_hints
from langsmith_cli.mcp_server.call import McpCall, Pages
from langsmith_cli.mcp_server.progress import CallReporter, run_with_progress
from langsmith_cli.mcp_server.result_cache import CachedResult, ResultCache, result_key
from langsmith_cli.mcp_server.signatures import bundle_arguments, flatten_parameters
from langsmith_cli.params.run_filters import ambiguous_duration_notices
from langsmith_cli.render.budgets.pages import shrink_to_fit
from langsmith_cli.render.error_messages import describe_error
from langsmith_cli.reporting import Reporter
from langsmith_cli.text.jsonio import Json, JsonObject, dumps, json_size
from langsmith_cli.text.phrases import shorten

DEFAULT_CHARS = 25_000
MAX_CHARS = 30_000
MIN_CHARS = 1000

ToolFunction = Callable[..., Pages]


class ToolRunner:
    """A runner of tool functions, which gives each call its own session and a character budget."""

    def __init__(self, open_session: Callable[[Reporter], Session], default_chars: int) -> None:
        self._open_session = open_session
        self._default_chars = min(default_chars or DEFAULT_CHARS, MAX_CHARS)
        self._cache = ResultCache()

    def wrap(self, tool: ToolFunction) -> Callable[..., Coroutine[None, None, str]]:
        """Return the function to register with the SDK: flat arguments, `page` and `max_chars` in, text out."""
        keyword = inspect.Parameter.KEYWORD_ONLY
        parameters = [
            *flatten_parameters(tool),
            inspect.Parameter("page", keyword, default=1, annotation=int),
            inspect.Parameter("max_chars", keyword, default=self._default_chars, annotation=int),
        ]
        defaults = {one.name: one.default for one in parameters}
        # The SDK fills this one in, and hides it from clients.
        parameters.append(inspect.Parameter("context", keyword, annotation=Context))

        async def handler(context: Context[Any, Any], **arguments: Json) -> str:
            non_default = {name: value for name, value in arguments.items() if value != defaults[name]}
            return await run_with_progress(partial(self._run, tool, defaults | arguments, non_default), context)

        # The SDK reads a tool's name, description and arguments from the function itself.
        vars(handler)["__signature__"] = inspect.Signature(parameters, return_annotation=str)
        handler.__annotations__ = {one.name: one.annotation for one in parameters} | {"return": str}
        handler.__name__ = tool.__name__
        handler.__doc__ = " ".join((tool.__doc__ or "").split())
        return handler

    def _run(self, tool: ToolFunction, arguments: JsonObject, non_default: JsonObject, reporter: CallReporter) -> str:
        chars = max(min(arguments["max_chars"], MAX_CHARS), MIN_CHARS)
        notices = ambiguous_duration_notices(arguments)
        if chars != arguments["max_chars"]:
            notices.insert(0, f"max_chars can be at least {MIN_CHARS} and at most {MAX_CHARS}.")
        notice_chars = min(chars // 10, 1000)  # Fixed, so that a retry's notice does not move the page breaks.
        session = self._open_session(reporter)
        call = McpCall(tool.__name__, dict(non_default), session, chars - notice_chars, arguments["page"])
        try:
            require_at_least(Option("page"), call.page, 1)
            typed_key = result_key(call)
            if result := self._cache.find(call):
                call.arguments |= result.pinned
            else:
                pages = tool(call, **bundle_arguments(tool, arguments))
                pinned = {key: value for key, value in call.arguments.items() if value != non_default.get(key)}
                result = CachedResult(pages, reporter.notices, pinned)
            reply = result.pages(call)
        except Exception as error:
            _, message, hint = describe_error(error)
            raise ToolError(shorten(call.format_hint(join_hints("\n", [message, hint])), chars - 100)) from None
        if isinstance(reply, str) or reply["total_pages"] > 1:
            # A later page may be asked for with the arguments as typed, or as `next` pins them.
            self._cache.keep(result, typed_key, result_key(call))
        return _with_notices(reply, [call.format_hint(text) for text in (*notices, *result.notices)], chars)


def _with_notices(reply: JsonObject | str, notices: list[str], chars: int) -> str:
    """Return the reply as text of at most `chars` characters, with as much of the notices as fits."""
    if isinstance(reply, str):
        return reply + shrink_to_fit("".join(f"\n{text}" for text in notices), chars - len(reply))
    if not notices:
        return dumps(reply)
    room = chars - json_size(reply) - len(',"notices":')
    return dumps(reply | {"notices": shrink_to_fit(notices, room)})
