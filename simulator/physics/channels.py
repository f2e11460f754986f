"""Each input where it reaches its device: a contact, a 4-20 mA loop, or a value that the device itself measures."""

from __future__ import annotations

from abc import ABC, abstractmethod

from simulator.physics.common import clamp
from simulator.physics.terminals import IoTerminals, Terminals

LOWEST_MA, HIGHEST_MA = 3.8, 20.5  # published: NAMUR NE 43 transmitters saturate here


class Channel(ABC):
    """A switch has no `unit`, and reads 0 or 1."""

    def __init__(self, name: str, at: str, terminals: Terminals, unit: str, span: tuple[float, float]) -> None:
        self.name, self.terminals, self.unit = name, terminals, unit
        self.device, _, self.point = at.partition(".")
        self.low, self.width = min(span), abs(span[1] - span[0])

    @property
    def is_switch(self) -> bool:
        return not self.unit

    @property
    @abstractmethod
    def raw(self) -> float:
        """Exactly what the device sees."""

    @raw.setter
    @abstractmethod
    def raw(self, raw: float) -> None: ...

    @abstractmethod
    def measured(self) -> float:
        """What the healthy sensor gave in this step, in the input's unit."""

    @abstractmethod
    def show(self, value: float) -> None:
        """Makes the input read this, as far as its sensor can."""


class Contact(Channel):
    def __init__(self, name: str, at: str, terminals: IoTerminals, inverted: bool) -> None:
        super().__init__(name, at, terminals, "", (0.0, 1.0))
        self.contacts, self.index, self.inverted = terminals.digital_in, int(self.point[2:]), inverted

    @property
    def raw(self) -> float:
        return self.contacts[self.index]

    @raw.setter
    def raw(self, raw: float) -> None:
        self.contacts[self.index] = bool(raw)

    def measured(self) -> float:
        return self.raw != self.inverted

    def show(self, value: float) -> None:
        self.raw = bool(value) != self.inverted


class Loop(Channel):
    def __init__(self, name: str, at: str, terminals: IoTerminals, unit: str, ends: tuple[float, float]) -> None:
        super().__init__(name, at, terminals, unit, ends)
        self.loops, self.index = terminals.analog_in_ma, int(self.point[2:])
        self.at_4_ma, self.ma_per_unit = ends[0], 16 / (ends[1] - ends[0])
        self.filtered: float | None = None
        self.kept = 0.0  # the share of its lag that outlasts one step
        self.unlimited_ma = 4.0  # with noise, before the transmitter saturates

    @property
    def raw(self) -> float:
        return self.loops[self.index]

    @raw.setter
    def raw(self, raw: float) -> None:
        self.loops[self.index] = raw

    def measured(self) -> float:
        return self.at_4_ma + (self.unlimited_ma - 4) / self.ma_per_unit

    def show(self, value: float) -> None:
        self.raw = clamp(4 + (value - self.at_4_ma) * self.ma_per_unit, LOWEST_MA, HIGHEST_MA)


class Reported(Channel):
    """A point of a scale, a meter or a drive, which is named like its terminal."""

    @property
    def raw(self) -> float:
        raw: float = getattr(self.terminals, self.point)
        return raw

    @raw.setter
    def raw(self, raw: float) -> None:
        setattr(self.terminals, self.point, raw)

    def measured(self) -> float:
        return self.raw

    def show(self, value: float) -> None:
        self.raw = max(0.0, value) if self.unit == "A" else value  # an RMS current has no sign
