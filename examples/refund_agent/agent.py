"""A support agent that refunds orders. Its model is scripted, so it runs with no key: `python agent.py`."""

import json
import re
import sys

from langsmith import traceable

ORDERS = {"A-1": {"item": "teapot", "cents": 4800}, "A-2": {"item": "kettle", "cents": 3500}}


@traceable(run_type="tool")
def lookup_order(order_id):
    return ORDERS.get(order_id, {"error": f"There is no order {order_id}."})


@traceable(run_type="tool")
def issue_refund(order_id, cents):
    return f"Refunded {cents} cents for {order_id}."


TOOLS = {"lookup_order": lookup_order, "issue_refund": issue_refund}


def ask_for(tool, **arguments):
    call = {"id": f"call_{tool}", "type": "function", "function": {"name": tool, "arguments": json.dumps(arguments)}}
    return {"role": "assistant", "content": None, "tool_calls": [call]}


@traceable(run_type="llm", metadata={"ls_model_name": "scripted"})
def model(messages):
    """Stand in for a real model, and reply as OpenAI's API would."""
    order_id = re.search(r"A-\d+", messages[1]["content"])[0]
    results = [json.loads(message["content"]) for message in messages if message["role"] == "tool"]
    if not results:
        reply = ask_for("lookup_order", order_id=order_id)
    elif len(results) == 1 and "cents" in results[0]:
        reply = ask_for("issue_refund", order_id=order_id, cents=results[0]["cents"])
    elif len(results) == 1:
        reply = {"role": "assistant", "content": f"I cannot find order {order_id}."}
    else:
        reply = {"role": "assistant", "content": f"I have refunded order {order_id}."}
    usage = {"input_tokens": len(json.dumps(messages)) // 4, "output_tokens": 20}
    usage["total_tokens"] = sum(usage.values())
    return {"choices": [{"message": reply}], "usage_metadata": usage}


@traceable
def support_agent(question):
    messages = [{"role": "system", "content": "You refund orders."}, {"role": "user", "content": question}]
    while True:
        reply = model(messages)["choices"][0]["message"]
        if not reply.get("tool_calls"):
            return reply["content"]
        messages = [*messages, reply]
        for call in reply["tool_calls"]:
            result = TOOLS[call["function"]["name"]](**json.loads(call["function"]["arguments"]))
            messages.append({"role": "tool", "tool_call_id": call["id"], "content": json.dumps(result)})


if __name__ == "__main__":
    print(support_agent(" ".join(sys.argv[1:]) or "Refund order A-1"))
