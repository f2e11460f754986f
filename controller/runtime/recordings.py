"""Saves the flight recorder's cuts, one at a time and off the scan's path."""

from __future__ import annotations

import asyncio
import logging
import math
import time
from pathlib import Path
from typing import Any

from controller.recorder import file
from controller.recorder.tape import Cut
from controller.runtime.writer import Writer

HUNG_S = 10.0  # design choice; on a small computer the encoding alone takes seconds
_MOST_WAITING = 3  # with a disk that hangs, later trips are not kept, and memory stays bounded
_LOSS_SHOWN_S = 10.0  # long enough for the logic to raise its alarm, which then waits to be acknowledged

_log = logging.getLogger(__name__)


class Recordings:
    def __init__(self, folder: Path, machine: dict[str, Any]) -> None:
        self._folder, self._machine = folder / "recordings", machine
        self._writer, self._turn = Writer("a trip's recording", HUNG_S), asyncio.Lock()
        self._waiting: set[asyncio.Task[None]] = set()
        self._lost_at_s = -math.inf

    @property
    def failing(self) -> bool:
        return self._writer.is_hung() or time.monotonic() - self._lost_at_s < _LOSS_SHOWN_S

    def save(self, cut: Cut | None) -> None:
        if cut is not None and len(self._waiting) < _MOST_WAITING:
            job = asyncio.create_task(self._write(cut))
            self._waiting.add(job)
            job.add_done_callback(self._waiting.discard)

    async def _write(self, cut: Cut) -> None:
        async with self._turn:
            if not await self._writer.write(
                lambda: _log.info("recorded %s", file.save(self._folder, cut, self._machine))
            ):
                self._lost_at_s = time.monotonic()

    async def close(self) -> None:
        """With a disk that hangs, it never returns."""
        await asyncio.gather(*self._waiting)
