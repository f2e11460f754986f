"""Runs the logic, and keeps its last minutes in memory."""

from __future__ import annotations

from array import array
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from controller.logic import Logic
from controller.logic.scan import ScanResult
from controller.messages import Command, Event
from controller.recorder.checkpoint import Checkpoints
from drivers.reading import Quality, Reading

REEL_S, REELS = 60.0, 3  # so that at least two minutes before a trip are kept
MOST_SCANS_ON_A_REEL = 3000  # a chattering input scans more often
AFTER_TRIP_S = 5.0
QUALITIES = list(Quality)
_QUALITY_CODES = {quality: code for code, quality in enumerate(QUALITIES)}


class Scan(NamedTuple):
    dt_s: float
    points: tuple[str, ...]
    values: Sequence[float]
    qualities: bytes  # places in QUALITIES
    commands: Sequence[Command]
    output_points: tuple[str, ...]
    outputs: Sequence[float]
    events: Sequence[Event]


class Cut(NamedTuple):
    """The scans around one trip, and the logic's state before the first of them."""

    first_out: str
    checkpoint: dict[str, Any]
    scans: list[Scan]


class Tape:
    def __init__(self, logic: Logic) -> None:
        self._logic, self._checkpoints = logic, Checkpoints(logic)
        self._reels: deque[tuple[dict[str, Any], list[Scan]]] = deque(maxlen=REELS)
        self._reel_s = REEL_S
        self._points: tuple[str, ...] = ()
        self._output_points: tuple[str, ...] = ()
        self._first_out: str | None = None
        self._trip: tuple[str, float] | None = None  # its first-out, and how long ago it came

    def step(self, readings: Mapping[str, Reading], commands: Sequence[Command], dt_s: float) -> ScanResult:
        """Only the scan itself; call `note` with the same arguments once its outputs are on their way."""
        if not self._reels:
            self._change_reel()
        return self._logic.step(readings, commands, dt_s)

    def note(
        self, readings: Mapping[str, Reading], commands: Sequence[Command], dt_s: float, result: ScanResult
    ) -> Cut | None:
        """Returns a cut when one is due, a little after its trip."""
        if (points := tuple(readings)) != self._points:
            self._points = points
        if (points := tuple(result.outputs)) != self._output_points:
            self._output_points = points
        values, qualities, _ = zip(*readings.values(), strict=True)
        scans = self._reels[-1][1]
        scans.append(
            Scan(
                dt_s,
                self._points,
                array("d", values),
                bytes(map(_QUALITY_CODES.__getitem__, qualities)),
                commands or (),
                self._output_points,
                array("d", result.outputs.values()),
                [Event(kind=event["kind"], data=event["data"]) for event in result.events] or (),
            )
        )
        first_out = self._logic.alarms.first_out
        if self._trip is not None:
            self._trip = self._trip[0], self._trip[1] + dt_s
        elif first_out and first_out != self._first_out:
            self._trip = first_out, 0.0
        self._first_out = first_out
        cut = self.cut() if self._trip and self._trip[1] >= AFTER_TRIP_S else None
        self._reel_s += dt_s
        if self._reel_s >= REEL_S or len(scans) >= MOST_SCANS_ON_A_REEL:
            self._change_reel()
        return cut

    def cut(self) -> Cut | None:
        """Of a trip that has not been handed out yet."""
        if self._trip is None:
            return None
        first_out, self._trip = self._trip[0], None
        return Cut(first_out, self._reels[0][0], [scan for _, scans in self._reels for scan in scans])

    def _change_reel(self) -> None:
        self._reels.append((self._checkpoints.take(), []))
        self._reel_s = 0.0
