"""Messages from many prompts that repeat each other, each of them once, in time that grows with their number."""

from bisect import bisect_right, insort
from collections.abc import Hashable, Iterable
from itertools import count
from typing import NamedTuple

from langsmith_cli.analysis.messages.message import Message
from langsmith_cli.text.jsonio import dumps

Position = tuple[int, ...]
"""Positions sort in the order of the conversation, and there is always room for one more before any."""


class Turn(NamedTuple):
    messages: list[Message]
    new_from: int
    """Where the part begins that cannot be history: the turn's own question, or else its reply."""
    reply_from: int | None = None
    """Where the outputs begin, unless they are a whole state that repeats the inputs."""


def identity(message: Message) -> Hashable:
    """Not a call's arguments, thinking, or a result's text: libraries rewrite those when they send back history."""
    calls = tuple((call.id, str(call.name)) for call in message.tool_calls)
    if message.tool_call_id or any(call_id for call_id, _ in calls):
        return message.role, calls, message.tool_call_id
    has_all_parts = message.role == "user" or not (message.text or calls)
    others = [part for part in message.parts if part.get("type") != "text"] if has_all_parts else []
    return message.role, message.gist or message.text, dumps(others), calls


class Transcript:
    def __init__(self) -> None:
        self._placed: list[tuple[Position, Message]] = []
        self._positions: dict[Hashable, list[Position]] = {}
        self._ids: set[tuple[str, Hashable]] = set()
        self._numbers = count()

    def add(self, history: Iterable[Message], new: Iterable[Message] = ()) -> None:
        """Puts in what the history holds that is not known yet, each in its place, and then the `new` messages."""
        reached: Position = ()
        unseen: list[Message] = []
        for message in history:
            positions = self._positions.get(identity(message), [])
            index = bisect_right(positions, reached)
            if index == len(positions):
                unseen.append(message)
                continue
            reached = positions[index]
            for earlier in unseen:
                self._place(earlier, (*reached[:-1], reached[-1] - 1, next(self._numbers)))
            unseen = []
        for message in [*unseen, *(one for one in new if (one.id, identity(one)) not in self._ids)]:
            self._place(message, (next(self._numbers),))

    def _place(self, message: Message, position: Position) -> None:
        key = identity(message)
        self._placed.append((position, message))
        insort(self._positions.setdefault(key, []), position)
        if message.id:
            self._ids.add((message.id, key))

    def messages(self) -> list[Message]:
        return [message for _, message in sorted(self._placed, key=lambda entry: entry[0])]
