"""A small LangGraph support agent with scripted models, for the bundled sample. Its shop and prices are made up."""

import json
import time
from dataclasses import dataclass, field

from langchain_core.documents import Document
from langchain_core.language_models import BaseChatModel
from langchain_core.messages import AIMessage, SystemMessage
from langchain_core.outputs import ChatGeneration, ChatResult
from langchain_core.retrievers import BaseRetriever
from langchain_core.tools import tool
from langgraph.graph import END, START, MessagesState, StateGraph
from langgraph.prebuilt import ToolNode

DOLLARS_PER_MILLION = {"scripted-small": (0.15, 0.6), "scripted-large": (2.5, 10)}
SYSTEM = SystemMessage("You answer for a tea shop. Check the order and the policy before you refund anything.")


class PaymentError(Exception):
    pass


class ScriptedModel(BaseChatModel):
    model: str
    replies: list[AIMessage]
    seconds: float

    @property
    def _llm_type(self):
        return "scripted"

    def _generate(self, messages, stop=None, run_manager=None, **kwargs):
        time.sleep(self.seconds)
        reply = self.replies.pop(0)
        asked = 180 + sum(len(str(message.content)) for message in messages) // 2
        answered = (len(reply.content) + len(json.dumps(reply.tool_calls))) // 4 + 1
        prices = DOLLARS_PER_MILLION[self.model]
        costs = round(asked * prices[0] / 1e6, 9), round(answered * prices[1] / 1e6, 9)
        reply.usage_metadata = {
            "input_tokens": asked,
            "output_tokens": answered,
            "total_tokens": asked + answered,
            "input_cost": costs[0],
            "output_cost": costs[1],
            "total_cost": round(sum(costs), 9),
        }
        return ChatResult(generations=[ChatGeneration(message=reply)])


class Policies(BaseRetriever):
    def _get_relevant_documents(self, query, *, run_manager):
        time.sleep(0.21)
        return [Document("Goods that arrive damaged are refunded in full within 30 days.")]


@dataclass
class Scenario:
    """What the models will say, and what will go wrong."""

    question: str
    steps: list[list[tuple[str, dict]]]
    answer: str
    pace: float = 1
    carrier_timeouts: int = 0
    card_expired: bool = False
    parcel_unknown: bool = False
    wants_cents: bool = False
    """The payment service has changed, and says so in its reply instead of raising."""
    name: str = "support_agent"
    tags: list[str] = field(default_factory=list)
    metadata: dict = field(default_factory=dict)


def make_tools(scenario):
    timeouts = iter(range(scenario.carrier_timeouts))

    @tool
    def lookup_order(order_id: str) -> dict:
        """An order's items and total."""
        time.sleep(0.12 * scenario.pace)
        return {"order_id": order_id, "items": ["cast-iron teapot"], "total": 48.0, "card": "ending 4242"}

    @tool
    def search_policy(query: str) -> str:
        """The shop's policy on a subject."""
        return Policies().invoke(query, {"run_name": "policy_index"})[0].page_content

    @tool
    def carrier_api(order_id: str) -> str:
        """The carrier's last scan."""
        if next(timeouts, None) is not None:
            time.sleep(1)
            raise TimeoutError("the carrier did not answer in 1 s")
        time.sleep(0.3 * scenario.pace)
        return "Delivered on Tuesday. The driver noted a crushed corner."

    @tool
    def track_parcel(order_id: str) -> str:
        """Where a parcel is."""
        if scenario.parcel_unknown:
            return f"Error: no parcel found for order {order_id}"
        try:
            return carrier_api.invoke({"order_id": order_id})
        except TimeoutError:
            return carrier_api.invoke({"order_id": order_id})

    @tool
    def issue_refund(order_id: str, amount: float) -> str | dict:
        """Pay an order back."""
        time.sleep(0.25 * scenario.pace)
        if scenario.card_expired:
            raise PaymentError("refund declined: the card has expired")
        if scenario.wants_cents:
            return {"status": 422, "error": f"amount must be in cents, got {amount}"}
        return f"Refunded {amount:.2f} for {order_id}."

    return [lookup_order, search_policy, track_parcel, issue_refund]


def make_agent(scenario):
    replies = [
        AIMessage("", tool_calls=[{"id": f"call_{i}{j}", "name": n, "args": a} for j, (n, a) in enumerate(calls)])
        for i, calls in enumerate(scenario.steps, 1)
    ]
    replies.append(AIMessage(scenario.answer))
    large = ScriptedModel(name="planner", model="scripted-large", replies=replies, seconds=0.55 * scenario.pace)
    small = ScriptedModel(name="classifier", model="scripted-small", replies=[AIMessage("order")], seconds=0.16)

    def triage(state):
        small.invoke([SystemMessage("Name the topic in one word."), state["messages"][-1]])
        return {}

    def agent(state):
        return {"messages": [large.invoke([SYSTEM, *state["messages"]])]}

    def route(state):
        return "tools" if state["messages"][-1].tool_calls else END

    graph = StateGraph(MessagesState)
    graph.add_node(triage).add_node(agent).add_node("tools", ToolNode(make_tools(scenario), handle_tool_errors=False))
    graph.add_edge(START, "triage").add_edge("triage", "agent").add_edge("tools", "agent")
    graph.add_conditional_edges("agent", route)
    return graph.compile(name=scenario.name)
