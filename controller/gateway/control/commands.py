"""Carries each command to the controller once, or refuses it."""

from __future__ import annotations

import asyncio
import itertools
import time
from collections.abc import Callable
from typing import NamedTuple

from config.text import Text, text
from controller.gateway.control import pipe
from controller.messages import Command, Reply

MAX_ARGUMENTS = 8
MAX_WORD_CHARACTERS = 200
MAX_WAITING = 32  # stops are never counted out
REPLY_LIMIT_S = pipe.FRESH_S + 1.5  # past the deadline, so that a command that got no answer is not taken up later

_STATUS_OF_OUTCOME = {"done": "Good", "refused": "BadInvalidState", "invalid": "BadInvalidArgument"}
_INVALID = (
    *("BadInvalidArgument", "BadTypeMismatch", "BadOutOfRange", "BadArgumentsMissing", "BadTooManyArguments"),
    *("BadMethodInvalid", "BadNotSupported", "BadNotWritable", "BadShelvingTimeOutOfRange"),
)


class Verdict(NamedTuple):
    status: str = "Good"  # the name of an OPC UA status code
    reason: Text | None = None
    is_journalled: bool = False  # the controller reports its own verdicts as events

    @property
    def outcome(self) -> str:
        """As in `controller.messages.Reply`."""
        return "done" if self.status == "Good" else "invalid" if self.status in _INVALID else "refused"


class Commands:
    def __init__(self, send: Callable[[pipe.ToController], None], link_is_live: Callable[[], bool]) -> None:
        self._send = send
        self._link_is_live = link_is_live
        self._ids = itertools.count(time.monotonic_ns() // 1000)  # so a reply to an earlier gateway matches nothing
        self._waiting: dict[int, asyncio.Future[Reply]] = {}

    async def submit(self, name: str, args: list[str], user: str, *, is_remote: bool) -> Verdict:
        if name not in pipe.STOPS and not self._link_is_live():
            return Verdict("BadNoCommunication", text("The controller is not answering."))
        if name not in pipe.STOPS and len(self._waiting) >= MAX_WAITING:
            return Verdict("BadTooManyOperations", text("Too many commands are waiting. Send it again."))
        number = next(self._ids)
        answer: asyncio.Future[Reply] = asyncio.get_running_loop().create_future()
        self._waiting[number] = answer
        command = Command(id=number, name=name, args=args, user=user)
        if is_remote:
            command["remote"] = True
        self._send({"command": (time.monotonic() + pipe.FRESH_S, command)})
        try:
            reply = await asyncio.wait_for(answer, REPLY_LIMIT_S)
        except TimeoutError:
            if name in pipe.STOPS:
                reason = text("The controller did not confirm the stop. If the machine runs, use the emergency stop.")
            else:
                reason = text("The controller did not answer. Check its state before you send this again.")
            return Verdict("BadTimeout", reason)
        finally:
            del self._waiting[number]
        return Verdict(_STATUS_OF_OUTCOME[reply["outcome"]], reply["reason"], is_journalled=True)

    def answer(self, reply: Reply) -> None:
        waiting = self._waiting.get(reply["id"])
        if waiting is not None and not waiting.done():
            waiting.set_result(reply)
