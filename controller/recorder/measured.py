"""The tags that follow from recorded readings alone, whatever the logic of the day made of them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

from config.machine import Machine
from drivers.reading import NEVER_READ, Quality, Reading

# Within NAMUR NE 43's margins, where the logic draws the line too, so that a sensor's alarm and its "bad" agree.
_LOWEST_MA, _HIGHEST_MA = 3.7, 20.75


class Source(NamedTuple):
    point: str
    ends: tuple[float, float] | None = None  # the values at 4 and 20 mA
    invert: bool = False
    factor: float = 1.0

    def value(self, readings: Mapping[str, Reading]) -> float | None:
        raw, quality, _ = readings.get(self.point, NEVER_READ)
        if quality is not Quality.GOOD or not math.isfinite(raw):
            return None
        if self.ends is None:
            return float(not raw) if self.invert else raw * self.factor
        if not _LOWEST_MA <= raw <= _HIGHEST_MA:
            return None
        low, high = self.ends
        return (low + (high - low) * max(0.0, raw - 4) / 16) * self.factor


def sources_of(machine: Machine) -> dict[str, Source]:
    """By tag: the wired inputs, and each motor's current, load and frequency."""
    sources = {name: Source(signal.at, signal.range, signal.invert) for name, signal in machine.inputs.items()}
    for name, motor in machine.motors.items():
        if motor.device:
            sources.setdefault(f"{name}_current", Source(f"{motor.device}.current_a"))
            sources[f"{name}_frequency"] = Source(f"{motor.device}.frequency_hz")
        if current := sources.get(f"{name}_current"):
            sources[f"{name}_load"] = current._replace(factor=100 / motor.current_a)
    return {name: source for name, source in sources.items() if name in machine.tags}
