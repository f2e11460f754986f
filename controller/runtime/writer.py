"""Writes off the scan's path, and knows when they fail or hang."""

from __future__ import annotations

import logging
import time
from collections.abc import Callable

from controller.folder import in_background

_log = logging.getLogger(__name__)


class Writer:
    """For one write at a time. `what` names it in the log."""

    def __init__(self, what: str, slow_s: float) -> None:
        self.has_failed = False  # the last write
        self._what, self._slow_s = what, slow_s
        self._began_s: float | None = None
        self._was_hung = False

    def is_hung(self) -> bool:
        """It logs the first time that it finds so."""
        is_hung = self._began_s is not None and time.monotonic() - self._began_s > self._slow_s
        if is_hung and not self._was_hung:
            _log.warning("cannot write %s: the disk has not answered for %g s", self._what, self._slow_s)
        self._was_hung = is_hung
        return is_hung

    async def write(self, job: Callable[[], object]) -> bool:
        """Whether it worked."""
        self._began_s = time.monotonic()
        try:
            await in_background(job)
        except Exception as error:  # whatever it is, the machine runs on, and the alarm tells of it
            if not self.has_failed:
                _log.warning("cannot write %s: %s", self._what, getattr(error, "strerror", None) or repr(error))
            self.has_failed = True
        else:
            self.has_failed = False
        self._began_s = None
        return not self.has_failed
