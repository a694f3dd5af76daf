"""A scripted reply in each provider's wire format: a JSON body, or a list of events when it is streamed."""

import json
import re
from uuid import uuid4


def chat(reply, request, read, written):
    calls = [
        {"index": index, "id": id, "type": "function", "function": {"name": name, "arguments": json.dumps(arguments)}}
        for index, (id, name, arguments) in enumerate(reply.calls)
    ]
    head = {"id": f"chatcmpl-{uuid4().hex}", "object": "chat.completion", "created": 1, "model": request["model"]}
    usage = {"prompt_tokens": read, "completion_tokens": written, "total_tokens": read + written}
    finish = {"index": 0, "finish_reason": "tool_calls" if calls else reply.ending}
    message = {"role": "assistant"} | ({"content": None, "tool_calls": calls} if calls else {"content": reply.text})
    if not request.get("stream"):
        return head | {"choices": [finish | {"message": message}], "usage": usage}
    head["object"] = "chat.completion.chunk"
    words = [message | {"content": word} for word in re.findall(r"\S+\s*", reply.text)]
    chunks = [head | {"choices": [{"index": 0, "delta": delta}]} for delta in words or [message]]
    return [*chunks, head | {"choices": [finish | {"delta": {}}], "usage": usage}]


def responses(reply, request, read, written):
    part = {"type": "output_text", "text": reply.text, "annotations": []}
    if reply.ending == "refusal":
        part = {"type": "refusal", "refusal": reply.text}
    items = [
        {"type": "function_call", "call_id": id, "name": name, "arguments": json.dumps(arguments)}
        for id, name, arguments in reply.calls
    ] or [{"type": "message", "role": "assistant", "content": [part]}]
    head = {"id": f"resp_{uuid4().hex}", "object": "response", "created_at": 1, "status": "completed"}
    echoed = {key: request.get(key) for key in ("model", "instructions", "tools")}
    usage = {"input_tokens": read, "output_tokens": written, "total_tokens": read + written}
    usage |= {"input_tokens_details": {"cached_tokens": 0}, "output_tokens_details": {"reasoning_tokens": 0}}
    output = [item | {"id": f"item_{uuid4().hex}", "status": "completed"} for item in items]
    return head | echoed | {"output": output, "usage": usage}


def anthropic(reply, request, read, written):
    uses = [{"type": "tool_use", "id": id, "name": name, "input": arguments} for id, name, arguments in reply.calls]
    stop = {"stop_reason": "tool_use" if uses else {"stop": "end_turn", "length": "max_tokens"}[reply.ending]}
    usage = {"input_tokens": read, "output_tokens": written}
    head = {"id": f"msg_{uuid4().hex}", "type": "message", "role": "assistant", "model": request["model"]}
    blocks = uses or [{"type": "text", "text": reply.text}]
    if not request.get("stream"):
        return head | stop | {"content": blocks, "usage": usage}
    events = [{"type": "message_start", "message": head | {"content": [], "usage": usage}}]
    for index, block in enumerate(blocks):
        empty, delta = {"text": ""}, {"type": "text_delta", "text": reply.text}
        if uses:
            empty, delta = {"input": {}}, {"type": "input_json_delta", "partial_json": json.dumps(block["input"])}
        events.append({"type": "content_block_start", "index": index, "content_block": block | empty})
        events.append({"type": "content_block_delta", "index": index, "delta": delta})
        events.append({"type": "content_block_stop", "index": index})
    return [*events, {"type": "message_delta", "delta": stop, "usage": usage}, {"type": "message_stop"}]


def gemini(reply, _request, read, written):
    parts = [{"functionCall": {"name": name, "args": arguments}} for _, name, arguments in reply.calls]
    candidate = {"content": {"role": "model", "parts": parts or [{"text": reply.text}]}, "finishReason": "STOP"}
    usage = {"promptTokenCount": read, "candidatesTokenCount": written, "totalTokenCount": read + written}
    return {"candidates": [candidate], "usageMetadata": usage}


FORMATS = {"/chat/completions": chat, "/responses": responses, "/v1/messages": anthropic, ":generateContent": gemini}
