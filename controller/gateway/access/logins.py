"""Checks passwords off the event loop, slows guessing down, and follows changes to the accounts."""

from __future__ import annotations

import asyncio
import contextlib
import secrets
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from config.errors import FailedError
from controller.gateway.access import accounts
from controller.gateway.access.endpoint import LOCAL_USER, LOCAL_VIEWER
from controller.gateway.access.roles import Role

# All design choices.
FIRST_PAUSE_S, LONGEST_PAUSE_S = 0.5, 60.0  # after a failure; each further one doubles it
LONGEST_WAIT_S = 5.0  # a login that would have to wait longer is turned away unchecked
_FORGET_S = 900.0
_RELOAD_S = 1.0


class Caller(NamedTuple):
    user: str
    role: Role
    station: str  # an account at one computer; all that hold the folder's credential are one station
    password_hash: str | None = None  # of its account, when it logged in
    is_remote: bool = False  # at another computer

    @property
    def is_networked(self) -> bool:
        """For the key switch. An account counts from this computer too, where a tunnel or a proxy may end."""
        return self.password_hash is not None


NOBODY = Caller(accounts.ANONYMOUS, Role.VIEWER, accounts.ANONYMOUS)


class TooSoonError(Exception):
    pass


@dataclass
class _Attempts:
    turn: asyncio.Lock = field(default_factory=asyncio.Lock)
    pause_s: float = 0.0
    next_at_s: float = field(default_factory=time.monotonic)


class Logins:
    def __init__(self, folder: Path, local_password: str, on_failure: Callable[[str, str], None]) -> None:
        self._folder, self._local_password, self._on_failure = folder, local_password.encode(), on_failure
        self._accounts: dict[str, accounts.Account] = {}
        # By name and address, so that a guesser elsewhere cannot lock an operator out.
        self._attempts: dict[tuple[str, str], _Attempts] = {}
        self._thread = ThreadPoolExecutor(1)

    async def log_in(self, name: str, password: str, host: str, *, is_this_computer: bool) -> Caller | None:
        name = accounts.plain_name(name[: 2 * accounts.MAX_NAME_CHARACTERS])
        holds_credential = is_this_computer and secrets.compare_digest(password.encode(), self._local_password)
        if holds_credential and name in (LOCAL_USER, LOCAL_VIEWER):
            return Caller(name, Role.ENGINEER if name == LOCAL_USER else Role.VIEWER, name)
        attempts = self._attempts.setdefault((name, host), _Attempts())
        async with attempts.turn:
            wait_s = attempts.next_at_s - time.monotonic()
            if wait_s > LONGEST_WAIT_S:
                raise TooSoonError
            await asyncio.sleep(wait_s)
            if name not in self._accounts:  # it may have been added a moment ago
                await self._reload()
            account = self._accounts.get(name)
            is_right = await asyncio.get_running_loop().run_in_executor(
                self._thread, accounts.is_password, account, password[: accounts.MAX_PASSWORD_CHARACTERS + 1]
            )
            attempts.pause_s = 0 if is_right else min(max(2 * attempts.pause_s, FIRST_PAUSE_S), LONGEST_PAUSE_S)
            attempts.next_at_s = time.monotonic() + attempts.pause_s
        if account and is_right:
            return Caller(name, account.role, f"{name}@{host}", account.password_hash, not is_this_computer)
        self._on_failure(name if account else "", host)  # an unknown name may be a password in the wrong box
        await asyncio.sleep(FIRST_PAUSE_S)
        return None

    def as_of_now(self, caller: Caller) -> Caller | None:
        """With its present role; None once its account is gone or has another password."""
        if caller.password_hash is None:
            return caller
        account = self._accounts.get(caller.user)
        return caller._replace(role=account.role) if account and account.password_hash == caller.password_hash else None

    async def follow(self) -> None:
        while True:
            await self._reload()
            oldest_s = time.monotonic() - _FORGET_S
            self._attempts = {key: each for key, each in self._attempts.items() if each.next_at_s > oldest_s}
            await asyncio.sleep(_RELOAD_S)

    async def _reload(self) -> None:
        with contextlib.suppress(FailedError):  # a damaged file must not take the stop from those who have it
            self._accounts = await asyncio.to_thread(accounts.load, self._folder)
