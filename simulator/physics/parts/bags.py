"""Bags on a scale straight under a mill."""

from __future__ import annotations

from collections.abc import Mapping

from config.machine import Machine
from config.parts import bags as declared
from simulator.physics.faults import Faults
from simulator.physics.handling.scale import BAG_FAULTS, BagScale
from simulator.physics.part import Assembly, Part

FALL_S = 0.3  # assumed: from the screen to the bag; used only for the impact


class Bags(BagScale, Part):
    fault_kinds = BAG_FAULTS

    def __init__(self, assembly: Assembly[Machine]) -> None:
        super().__init__(assembly.machine.needed(declared.MillBags), assembly.noise)
        self._sensed = assembly.sensed

    def take(self, mass_kg: float, shaking: float, outputs: Mapping[str, float], faults: Faults, dt_s: float) -> None:
        """`shaking` is 1 with the mill at its working speed."""
        self.attend(outputs, faults, dt_s)
        self.receive(mass_kg)
        self.weigh(mass_kg / dt_s * FALL_S, shaking, faults, self._sensed, dt_s)

    def details(self) -> dict[str, float | bool]:
        return {"bag_kg": self.content.kg, "bag_present": self.present}
