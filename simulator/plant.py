"""The twin's own channel, apart from the buses: its true state out, faults in.

It is one JSON line each way on a loopback port. `plant.json` in the twin's folder holds the port and a token,
so only someone who may read that file can inject a fault.
"""

from __future__ import annotations

import asyncio
import contextlib
import json
import secrets
from collections.abc import AsyncIterator, Callable
from pathlib import Path
from typing import Any

from config.errors import BadInputError, FailedError
from controller.folder import write_whole

FORMAT = 1
_ANSWER_S = 10.0


@contextlib.asynccontextmanager
async def serve_plant(folder: Path, handle: Callable[[str, str, str | None], dict[str, Any]]) -> AsyncIterator[None]:
    """`handle(action, name, value)` gives the answer, or raises BadInputError."""
    token, card = secrets.token_hex(16), folder / "plant.json"

    async def answer(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with contextlib.closing(writer), contextlib.suppress(OSError, ValueError, TypeError, RecursionError):
            given, *request = json.loads(await asyncio.wait_for(reader.readline(), _ANSWER_S))
            if secrets.compare_digest(given, token):
                try:
                    reply: dict[str, Any] = {"answer": handle(*request)}
                except BadInputError as error:
                    reply = {"error": str(error)}
                writer.write(json.dumps(reply).encode())
                await writer.drain()

    async with await asyncio.start_server(answer, "127.0.0.1", 0) as server:
        write_whole(card, json.dumps({"format": FORMAT, "port": server.sockets[0].getsockname()[1], "token": token}))
        try:
            yield
        finally:
            card.unlink(missing_ok=True)


class PlantClient:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    async def truth(self) -> dict[str, Any]:
        return await self._ask("truth")

    async def inject(self, name: str, value: str | None = None) -> None:
        await self._ask("inject", name, value)

    async def clear(self, name: str, target: str | None = None) -> None:
        await self._ask("clear", name, target)

    async def set_input(self, name: str, value: str) -> None:
        await self._ask("set", name, value)

    async def _ask(self, action: str, name: str = "", value: str | None = None) -> dict[str, Any]:
        try:
            card = json.loads((self._folder / "plant.json").read_bytes())
            async with asyncio.timeout(_ANSWER_S):
                reader, writer = await asyncio.open_connection("127.0.0.1", card["port"])
                with contextlib.closing(writer):
                    writer.write(
                        json.dumps([card["token"], action, name[:200], value and value[:200]]).encode() + b"\n"
                    )
                    reply = json.loads(await reader.read())
        except (OSError, ValueError, LookupError, TypeError):
            raise FailedError(
                f"no twin answers in {self._folder}; start one with `millctl sim MACHINE --dir DIR`"
            ) from None
        if "error" in reply:
            raise BadInputError(reply["error"])
        answer: dict[str, Any] = reply["answer"]
        return answer
