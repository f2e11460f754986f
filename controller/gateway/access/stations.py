"""Which station is in command, and which may come to be (rule 14)."""

from __future__ import annotations

from collections.abc import Awaitable, Callable

from config.states import Mode
from config.text import Text, text
from controller.gateway.access.logins import Caller
from controller.gateway.control.commands import Verdict
from controller.messages import REMOTE_ENABLED, Description, Snapshot


class Stations:
    def __init__(self, description: Description, is_connected: Callable[[str], bool]) -> None:
        self._is_connected = is_connected
        self._has_key = REMOTE_ENABLED in description["tags"]
        self._key_is_on = False
        self._mode: str | None = None  # until the first snapshot
        self._mode_changes = 0  # that are on their way
        self._last: Caller | None = None  # who commanded last, and has neither released nor lost it to the key
        self._has_left = False
        self._claims = 0

    @property
    def holder(self) -> str | None:
        """From its first command until it releases, leaves, is taken over or loses to the key switch."""
        if self._last is not None and not self._is_connected(self._last.station):
            self._has_left = True
        return None if self._last is None or self._has_left else self._last.station

    def follow(self, snapshot: Snapshot) -> None:
        self._mode = snapshot["mode"]
        if self._has_key:
            key = snapshot["tags"][REMOTE_ENABLED]
            self._key_is_on = key["quality"] == "good" and bool(key["value"])
            if self._last is not None and self._last.is_networked != self._key_is_on:
                self.give(None)

    def bar(self, caller: Caller, *, takes_over: bool = False) -> Text | None:
        """Why it may not command now, even if no other station does."""
        if self._has_key and caller.is_networked != self._key_is_on:
            if caller.is_networked:
                return text("The key switch is not on Remote, so only stops are taken from here.")
            return text("The key switch is on Remote. Turn it to Local to command from here.")
        if not caller.is_remote:
            return None
        if self._mode is None:
            return text("The controller is not answering.")
        # Nobody has commanded since it did, so the mode is its own choice.
        if not takes_over and self._last is not None and self._last.station == caller.station:
            return None
        if self._mode != Mode.PRODUCTION:
            return text("In {mode} mode, command is taken only at the machine.", mode=text(self._mode))
        return text("The mode is being changed. Try again.") if self._mode_changes else None

    def give(self, caller: Caller | None) -> None:
        self._claims += 1
        self._last, self._has_left = caller, False

    async def claim(self, caller: Caller, command: Awaitable[Verdict], *, changes_mode: bool) -> Verdict:
        """It holds before the answer, or two stations could each get a command through. A refusal undoes it."""
        before = self._last, self._has_left
        self.give(caller)
        claim = self._claims
        self._mode_changes += changes_mode
        try:
            verdict = await command
        finally:
            self._mode_changes -= changes_mode
        if verdict.status != "Good" and claim == self._claims:
            self._last, self._has_left = before
        return verdict
