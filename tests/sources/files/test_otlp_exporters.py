"""What the exporters of agent frameworks write in OTLP/JSON, and what `check` makes of it."""

import json

import pytest
from hypothesis import given, settings

from tests.conftest import as_file, cli
from tests.sources.files.test_otlp import CALL, GENAI, GENAI_TOOL, ROOT, TOOL, document, parts, span
from tests.strategies import mutated_documents

INNER, OK, ERROR = "d4" * 8, {"code": 1}, {"code": 2}
DETAILS = "gen_ai.client.inference.operation.details"
FAULT = "Error: the shelf is locked"
VERCEL_CALL = {"ai.operationId": "ai.streamText.doStream", "ai.model.id": "m-1"}
ADK = "gcp.vertex.agent."
# The attributes and events of a model call that is asked "Any tea?" and is cut, and those of a tool that fails.
EXPORTERS = {
    "Vercel": (
        VERCEL_CALL
        | {
            "ai.prompt.messages": [{"role": "user", "content": "Any tea?"}],
            "ai.response.text": "We ha",
            "ai.response.finishReason": "length",
        },
        [],
        {
            "ai.operationId": "ai.toolCall",
            "ai.toolCall.name": "stock",
            "ai.toolCall.id": "k1",
            "ai.toolCall.args": {"item": "tea"},
            "ai.toolCall.result": json.dumps(FAULT),
        },
        [],
    ),
    "ADK": (
        {
            ADK + "llm_request": {"contents": [{"role": "user", "parts": [{"text": "Any tea?"}]}]},
            ADK + "llm_response": {"content": {"parts": [{"text": "We ha"}]}, "finish_reason": "MAX_TOKENS"},
        },
        [],
        {
            "gen_ai.tool.name": "stock",
            "gen_ai.tool.call.id": "k1",
            ADK + "llm_request": {},
            ADK + "tool_call_args": {"item": "tea"},
            ADK + "tool_response": {"error": FAULT},
        },
        [],
    ),
    "Strands": (
        GENAI,
        [
            ("gen_ai.user.message", {"content": [{"text": "Any tea?"}]}),
            ("gen_ai.choice", {"message": [{"text": "We ha"}], "finish_reason": "max_tokens"}),
        ],
        {"gen_ai.tool.name": "stock", "gen_ai.tool.call.id": "k1"},
        [("gen_ai.tool.message", {"content": {"item": "tea"}}), ("gen_ai.choice", {"message": [{"text": FAULT}]})],
    ),
    "an event with the details": (
        GENAI | {"gen_ai.response.finish_reasons": "length"},
        [
            (DETAILS, {"gen_ai.input.messages": parts("user", "Any tea?")}),
            (DETAILS, {"gen_ai.output.messages": parts("assistant", "We ha")}),
        ],
        {"gen_ai.tool.name": "stock", "gen_ai.tool.call.id": "k1"},
        [
            (DETAILS, {"gen_ai.input.messages": [{"role": "tool", "parts": [{"arguments": {"item": "tea"}}]}]}),
            (DETAILS, {"gen_ai.output.messages": [{"role": "tool", "parts": [{"response": [{"text": FAULT}]}]}]}),
        ],
    ),
    "OpenInference": (
        {
            "openinference.span.kind": "LLM",
            "llm.input_messages.0.message.role": "user",
            "llm.input_messages.0.message.content": "Any tea?",
            "llm.output_messages.0.message.role": "assistant",
            "llm.output_messages.0.message.content": "We ha",
            "llm.finish_reason": "length",
        },
        [],
        {
            "openinference.span.kind": "TOOL",
            "tool.name": "stock",
            "tool.id": "k1",
            "input.value": {"item": "tea"},
            "output.value": FAULT,
        },
        [],
    ),
}


def exported(exporter):
    call, call_events, tool, tool_events = EXPORTERS[exporter]
    return document(span(TOOL, tool, (0, 1), tool_events), span(CALL, call, (1, 2), call_events), span(ROOT, {}))


def saved(*spans):
    """Return a file with a span on each line, so that none is read together with its parent."""
    return as_file([document(one) for one in (*spans, span(ROOT, {}))])


def problems(file):
    return [(one["kind"], one["evidence"]) for one in cli("check", file, "--json").json["problems"]]


def shown(run_id, file):
    return cli("run", run_id, "--from", file, "--json").json


@pytest.mark.parametrize("exporter", EXPORTERS)
def test_content_and_call_ids(exporter):
    file = as_file([exported(exporter)])
    found = dict(problems(file))
    assert found.keys() == {"tool_error", "cut_reply"} and "the shelf is locked" in found["tool_error"]
    assert [one["content"] for one in cli("trace", file, "--json").json] == ["Any tea?", "We ha"]
    tool = shown(TOOL, file)
    assert (tool["name"], tool["inputs"]) == ("stock", {"item": "tea"})
    assert tool["metadata"]["custom_metadata"] == {"gen_ai.tool.call.id": "k1"}


@settings(max_examples=100)
@given(mutated_documents(*map(exported, EXPORTERS)))
def test_any_values_give_an_answer_or_name_the_file(changed):
    file = as_file([changed])
    outcome = cli("check", file, code=None)
    assert outcome.out if outcome.code == 0 else file in outcome.err


def raised(kind, message):
    return [("exception", {"exception.type": kind, "exception.message": message})]


SDK_TOOL = {"langsmith.span.kind": "tool"}
STOPPED = SDK_TOOL | {"langsmith.metadata.ls_run_status": "cancelled"}


@pytest.mark.parametrize(
    ("values", "events", "status", "expected"),
    [
        (SDK_TOOL, raised("Exception", "KeyError('tea')"), OK, ("error", "KeyError('tea')")),
        (SDK_TOOL, raised("Exception", "KeyError('tea')"), ERROR, ("error", "KeyError('tea')")),
        (SDK_TOOL, raised("KeyError", "handled"), OK, ("success", None)),
        (STOPPED, raised("Exception", "Stop()"), OK, ("cancelled", "Stop()")),
        (STOPPED, [], OK, ("cancelled", None)),
        ({}, raised("langgraph.errors.GraphInterrupt", "sure?"), OK, ("interrupted", "GraphInterrupt: sure?")),
        ({"error.type": "Timeout"}, [], {}, ("error", "Timeout")),
        (
            GENAI_TOOL | {"error.type": "TOOL_ERROR", "gen_ai.tool.call.result": {"message": "No tea"}},
            [],
            ERROR | {"message": "TOOL_ERROR"},
            ("error", "TOOL_ERROR: No tea"),
        ),
    ],
)
def test_statuses(values, events, status, expected):
    run = shown(TOOL, saved(span(TOOL, values, events=events, status=status)))
    assert (run["status"], run["error"]) == expected


@pytest.mark.parametrize(
    ("code", "tool", "tool_status", "error"),
    [
        (409, GENAI_TOOL, {}, None),
        (503, GENAI_TOOL, {}, "HTTP 503"),
        (409, GENAI_TOOL, ERROR, "HTTP 409"),
        (409, {}, {}, "HTTP 409"),
    ],
)
def test_a_4xx_is_no_error_inside_a_tool_that_worked(code, tool, tool_status, error):
    request = span(INNER, {"http.response.status_code": code}, parentSpanId=TOOL, status=ERROR)
    file = saved(request, span(TOOL, tool, status=tool_status))
    assert shown(INNER, file)["error"] == error
    assert bool(problems(file)) == bool(error)


def test_a_finish_reason_without_content():
    cut = saved(span(CALL, GENAI | {"gen_ai.response.finish_reasons": ["length"]}))
    assert [kind for kind, _ in problems(cut)] == ["cut_reply"]
    whole = saved(span(CALL, GENAI | {"gen_ai.response.finish_reasons": ["stop"]}))
    assert problems(whole) == [] and "Not checked" in cli("check", whole).out


def test_of_two_spans_for_one_call_the_one_with_the_reply_counts():
    inner = span(INNER, EXPORTERS["Vercel"][0] | GENAI, parentSpanId=CALL)
    file = saved(inner, span(CALL, GENAI))
    assert [kind for kind, _ in problems(file)] == ["cut_reply"]
    assert cli("tree", file, "--json").json["summary"]["total_tokens"] == 46


def test_adks_placeholders_are_no_content_and_its_merged_span_is_no_tool():
    empty = {ADK + "tool_call_args": {}, ADK + "tool_response": {}, "gen_ai.tool.call.id": "<not specified>"}
    file = saved(span(TOOL, empty | {"gen_ai.tool.name": "stock"}), span(INNER, {"gen_ai.tool.name": "(merged tools)"}))
    tool = shown(TOOL, file)
    assert (tool["inputs"], tool["outputs"], tool["metadata"]["custom_metadata"]) == (None, None, {})
    assert shown(INNER, file)["run_type"] == "chain"


@pytest.mark.parametrize(
    "name",
    [
        *("gen_ai.input.messages", "gen_ai.output.messages", "gen_ai.tool.definitions", "gen_ai.prompt.note"),
        *("gen_ai.prompt.0.content.0", "input.value", "metadata", "tag.tags", "llm.invocation_parameters"),
        *("ai.prompt.messages", "ai.response.toolCalls", "ai.prompt.tools", ADK + "llm_response"),
    ],
)
@pytest.mark.parametrize("beside", [{}, EXPORTERS["OpenInference"][0] | {"gen_ai.prompt.0.content": "Hi"}])
def test_text_that_does_not_parse_is_kept(name, beside):
    file = saved(span(CALL, GENAI | VERCEL_CALL | beside | {name: '[{"text": "oolong and'}))
    assert "oolong" in cli("grep", "oolong", file).out


def test_a_reply_that_was_cut_off_gets_a_notice():
    file = saved(span(CALL, GENAI | {"gen_ai.output.messages": '[{"role": "assis'}))
    assert "the reply of 1 model call is JSON that was cut off" in cli("check", file).err


def test_a_root_takes_the_thread_of_the_spans_below():
    file = saved(span(CALL, EXPORTERS["Vercel"][0] | {"gen_ai.conversation.id": "talk"}))
    assert "Any tea?" in cli("thread", "talk", "--from", file).out
    assert "talk" in cli("runs", "analyze", "--from", file, "--roots", "--group-by", "metadata:thread_id").out


@pytest.mark.parametrize(
    ("record", "name"),
    [
        ({"id": "U3", "name": "a", "context": {}, "span_kind": "LLM", "parent_id": None}, "Phoenix"),
        ({"name": "a", "context.span_id": "1", "start_time": 1}, "Phoenix"),
        ({"name": "a", "context": {}, "kind": "SpanKind.CLIENT", "parent_id": None}, "console exporter"),
        ({"traceID": "1", "spans": []}, "Jaeger"),
        ({"traceId": "1", "id": "2", "name": "a", "localEndpoint": {}}, "Zipkin"),
    ],
)
def test_other_formats_are_refused_by_name(record, name):
    for wrapped in (record, [record], {"data": [record]}):
        assert name in cli("tree", as_file([wrapped]), code=1).err


def top_span(values, **fields):
    return span(ROOT, values, parentSpanId="e5" * 8, **fields)


@pytest.mark.parametrize(
    ("spans", "roots"),
    [
        ([top_span({}, flags=0x301), span(CALL, GENAI)], 1),
        ([top_span({}, kind=2), span(CALL, GENAI)], 1),
        ([top_span({"gen_ai.operation.name": "invoke_agent"}), span(CALL, GENAI)], 1),
        ([span(CALL, GENAI)], 0),
        ([span(CALL, GENAI), span(TOOL, GENAI_TOOL)], 0),
    ],
    ids=["a remote parent", "a server", "an agent", "a lone model call", "orphans"],
)
def test_a_top_span_whose_parent_is_in_another_service(spans, roots):
    assert len(cli("runs", "list", "--from", as_file([document(*spans)]), "--roots", "--json").json) == roots


def test_langsmiths_own_ids_tie_spans_to_runs():
    root, child, example = (f"0000000{digit}-0000-4000-8000-000000000000" for digit in "123")
    ids = {"langsmith.trace.id": root, "langsmith.span.id": root, "langsmith.reference_example_id": example}
    below = GENAI | {"langsmith.trace.id": root, "langsmith.span.id": child, "langsmith.span.parent_id": root}
    file = as_file([document(span(ROOT, ids), span(CALL, below))])
    runs = cli("tree", root, "--from", file, "--format", "jsonl").records
    assert [(run["id"], run["parent_run_id"]) for run in runs] == [(root, None), (child, root)]
    assert example in cli("runs", "export", "--from", file).out


def test_a_message_that_was_written_as_a_repr():
    written = "ChatMessage(role=<MessageRole.USER: 'user'>, content=[{'type': 'text', 'text': 'Any tea?'}])"
    values = {"openinference.span.kind": "LLM", "input.value": {"messages": [written]}, "output.value": "Yes."}
    assert cli("check", as_file([document(span(ROOT, values))]), "--json").json["question"] == "Any tea?"
