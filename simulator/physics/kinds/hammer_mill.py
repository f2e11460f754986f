"""A hammer mill: through the gate, into the chamber, and through its screen into a bag."""

from __future__ import annotations

from collections.abc import Mapping

from config.kinds.hammer_mill import HammerMill
from config.parts.bags import PRODUCT
from simulator.physics.faults import Faults
from simulator.physics.part import Assembly
from simulator.physics.parts.bags import Bags
from simulator.physics.parts.gate import Gate
from simulator.physics.parts.mill import Mill
from simulator.physics.parts.shaft import Shaft
from simulator.physics.process import Portion, Process


class HammerMillProcess(Process):
    def __init__(self, assembly: Assembly[HammerMill]) -> None:
        super().__init__(assembly)
        self.gate, self.mill = assembly.part(Gate), assembly.part(Mill)
        self.shaft, self.bags = assembly.part(Shaft), assembly.part(Bags)

    def _move_material(self, outputs: Mapping[str, float], faults: Faults, dt_s: float) -> None:
        mill, shaft = self.mill, self.shaft
        # The controller starts only on the operator's word that the chamber is clear. The twin's operator has kept it.
        if shaft.starts_from_rest():
            self.lost_kg += mill.dig_out()

        feed_kg = self.gate.meter(mill.capacity_kg - mill.mass_kg, outputs, faults, dt_s)
        self.fed_kg += feed_kg
        self.feed_kg_h = self.gate.flow_kg_h

        mill.take(feed_kg, faults, dt_s)
        rad_s = shaft.turn(mill.grinding_nm + mill.idle_nm, mill.working_rpm, outputs, faults, dt_s)
        self.shaft_rpm = shaft.rpm
        self.bags.take(mill.grind(rad_s, dt_s), shaft.speed_share**2, outputs, faults, dt_s)
        self.produced_kg = self.bags.filled_kg

    @property
    def held_kg(self) -> float:
        return self.mill.mass_kg + self.bags.spout_kg

    @property
    def at_work(self) -> bool:
        return self.gate.passes_lumps

    def portion(self, ingredient: str) -> Portion | None:
        return self.bags.content if ingredient == PRODUCT else None
