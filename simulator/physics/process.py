"""What the twin needs from the model of each kind of machine."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass

from simulator.physics.faults import FaultKind, Faults


@dataclass(slots=True)
class Portion:
    """What is really in one bag, or in one batch of one ingredient. It grows until that is taken away."""

    kg: float = 0.0


class Process(ABC):
    """At all times `fed_kg` = `produced_kg` + `held_kg` + `lost_kg`."""

    def __init__(self) -> None:
        self.fault_kinds: dict[str, FaultKind] = {}  # beyond those of every machine
        self.sensed: dict[str, float] = {}  # true values, by the names of the inputs that would measure them
        self.fed_kg = self.produced_kg = self.lost_kg = 0.0
        self.feed_kg_h = self.shaft_rpm = 0.0
        self.plugs = 0

    @abstractmethod
    def step(self, outputs: Mapping[str, float], faults: Faults, dt_s: float) -> None:
        """Turns every motor once. `outputs` are what reaches the actuators: all zero without the safety relay."""

    @property
    @abstractmethod
    def held_kg(self) -> float: ...

    @property
    def plugged(self) -> bool:
        return False

    @property
    def fastest_rpm(self) -> float:
        """Of all that turns where the product is."""
        return self.shaft_rpm

    @property
    def at_work(self) -> bool:
        """Whether this moment belongs to the working point."""
        return self.feed_kg_h > 0

    @abstractmethod
    def working_values(self) -> dict[str, float]:
        """The values whose means describe the working point."""

    def cycle_values(self) -> dict[str, float]:
        """Values of the working point that belong to whole cycles, and so replace the means."""
        return {}

    def portion(self, ingredient: str) -> Portion | None:
        """The one that is being dosed now."""
        return None

    @abstractmethod
    def details(self) -> dict[str, float | bool]:
        """The rest of the true state."""
