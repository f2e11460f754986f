"""A hopper over a slide gate. Feed arrives as whole lumps, which arch over the gate and then come down together."""

from __future__ import annotations

import math
from collections.abc import Mapping

from config.kinds.hammer_mill import HammerMill
from simulator.physics.common import Wander, clamp
from simulator.physics.faults import FEED, Faults
from simulator.physics.handling.gates import GATE_FAULTS, Slide
from simulator.physics.handling.hopper import Hopper
from simulator.physics.part import Assembly, Part

# All assumed: the published design has no data on its gate.
MEAN_LUMP_SHARE, LUMP_DEVIATION = 0.83, 0.08  # of the largest lump's size, so that they lie from 2/3 of it up
ARCH_MEMORY_S = 4.0
ARCH_FROM, ARCH_PER_OPENING = 1.4, 0.8  # in deviations: a narrow opening is arched over more of the time
SURGE_LUMPS, SURGE_S = 5.0, 0.7  # the most that an arch holds back, and how quickly that comes down


class Gate(Part):
    fault_kinds = FEED | GATE_FAULTS

    def __init__(self, assembly: Assembly[HammerMill]) -> None:
        machine, self._noise, self._sensed = assembly.machine, assembly.noise, assembly.sensed
        self._gate, self._material = machine.gate, machine.material
        self._hopper, self._slide = Hopper(), Slide(machine.gate.stroke_s, machine.gate.spring_s)
        self._packing = Wander(self._noise, 1.0, ARCH_MEMORY_S)
        self._next_kg = self._lump_kg(1.0)
        self._due_kg = self._held_back_kg = 0.0
        self._opening, self._gate_kg_h = 0.0, machine.gate.flow_kg_h(0.0)
        self.arched = False
        self.flow_kg_h = 0.0  # without the steps of single lumps

    @property
    def opening(self) -> float:
        return self._slide.opening

    @property
    def passes_lumps(self) -> bool:
        return 100 * self._slide.opening > self._gate.flows_from_pct

    def _lump_kg(self, density: float) -> float:
        size_m = self._material.lump_size_mm / 1000 * MEAN_LUMP_SHARE * (1 + LUMP_DEVIATION * self._noise.sample())
        return math.pi / 6 * size_m**3 * self._material.bulk_density_kg_m3 * density

    def meter(self, room_kg: float, outputs: Mapping[str, float], faults: Faults, dt_s: float) -> float:
        """Moves the gate, and returns the mass that falls into the chamber."""
        wanted = outputs["gate_setpoint"] / 100 if outputs["gate_enable"] else 0.0
        opening = self._slide.move(wanted, "gate_stuck" in faults, dt_s)
        available_kg = room_kg if self._hopper.available_kg(faults, dt_s) and room_kg > 0.0 else 0.0
        self._sensed["gate_position"], self._sensed["hopper_level"] = 100 * self._slide.opening, self._hopper.level_pct

        density = faults.get("feed_density", 1.0)
        if opening != self._opening:
            self._opening, self._gate_kg_h = opening, self._gate.flow_kg_h(100 * opening)
        free_kg = clamp(density * self._gate_kg_h * dt_s / 3600, 0.0, available_kg)
        self.arched = self._packing.step(dt_s) > ARCH_FROM + ARCH_PER_OPENING * opening and free_kg > 0
        if self.arched:
            self._held_back_kg = min(self._held_back_kg + free_kg, SURGE_LUMPS * self._next_kg)
            free_kg = 0.0
        elif self._held_back_kg:
            surge_kg = self._held_back_kg * -math.expm1(-dt_s / SURGE_S)
            self._held_back_kg -= surge_kg
            free_kg += surge_kg if free_kg else 0.0  # over a shut gate it only settles
        self.flow_kg_h = free_kg * 3600 / dt_s
        self._due_kg += free_kg
        fallen_kg = 0.0
        while self._due_kg >= self._next_kg:
            self._due_kg -= self._next_kg
            fallen_kg += self._next_kg
            self._next_kg = self._lump_kg(density)
        return fallen_kg

    def details(self) -> dict[str, float | bool]:
        return {
            "gate_position_pct": 100 * self.opening,
            "arched": self.arched,
            "hopper_level_pct": self._hopper.level_pct,
        }
