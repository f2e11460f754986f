"""The inlet and the chamber of a hammer mill.

Feed arrives as whole lumps, which arch over the gate and then come down together. In the chamber, most of it passes
the screen quickly and a little of it slowly. Grinding takes a fixed energy per mass, so the torque follows the hold-up.
"""

from __future__ import annotations

import math

from config.kinds.hammer_mill import HammerMill
from config.motors import RAD_S_PER_RPM
from simulator.physics.common import Noise, Wander, approach, clamp
from simulator.physics.faults import Faults

# All assumed: the published design has no data on its gate, nor on what changes its grinding.
MEAN_LUMP_SHARE, LUMP_DEVIATION = 0.83, 0.08  # of the largest lump's size, so that they lie from 2/3 of it up
ARCH_MEMORY_S = 4.0
ARCH_FROM, ARCH_PER_OPENING = 1.4, 0.8  # in deviations: a narrow opening is arched over more of the time
SURGE_LUMPS, SURGE_S = 5.0, 0.7  # the most that an arch holds back, and how quickly that comes down
BLINDING_POINTS, BLINDING_S = 8.0, 30.0  # this much moisture above the clogging limit halves the open screen
BLIND_WORK_SHARE = 0.5  # of what is ground against blinded holes, the part of the energy that is still spent
SIZE_EXPONENT = 0.5  # product is coarser by this power of hardness over speed


class LumpFlow:
    def __init__(self, machine: HammerMill, noise: Noise) -> None:
        self._gate, self._material, self._noise = machine.gate, machine.material, noise
        self._packing = Wander(noise, 1.0, ARCH_MEMORY_S)
        self._next_kg = self._lump_kg(1.0)
        self._due_kg = self._held_back_kg = 0.0
        self._opening, self._gate_kg_h = 0.0, machine.gate.flow_kg_h(0.0)
        self.arched = False
        self.flow_kg_h = 0.0  # without the steps of single lumps

    def _lump_kg(self, density: float) -> float:
        size_m = self._material.lump_size_mm / 1000 * MEAN_LUMP_SHARE * (1 + LUMP_DEVIATION * self._noise.sample())
        return math.pi / 6 * size_m**3 * self._material.bulk_density_kg_m3 * density

    def step(self, opening: float, available_kg: float, faults: Faults, dt_s: float) -> float:
        """Returns the mass that falls into the chamber."""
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


class Chamber:
    def __init__(self, machine: HammerMill) -> None:
        self._mill = machine.mill
        self._rated_rad_s = machine.mill.speed_rpm * RAD_S_PER_RPM
        self._j_kg = 3600 * machine.grinding_kwh_t
        self.idle_nm = 1000 * machine.mill.idle_power_kw / self._rated_rad_s
        self.capacity_kg = machine.mill.chamber_l / 1000 * machine.material.bulk_density_kg_m3
        self._fast_s, self._slow_s = machine.mill.fast_s, machine.mill.slow_s
        self._moisture_pct, self._clogs_from_pct = machine.material.moisture_pct, machine.material.clogging_moisture_pct
        self._fast_kg = self._slow_kg = 0.0
        self._hardness = self._open_screen = 1.0
        self._fast_per_rad = self._slow_per_rad = 0.0
        self.grinding_nm = 0.0

    @property
    def mass_kg(self) -> float:
        return self._fast_kg + self._slow_kg

    def take(self, feed_kg: float, faults: Faults, dt_s: float) -> None:
        """Adds the feed, and finds the torque."""
        mill = self._mill
        if feed_kg:
            self._slow_kg += feed_kg * mill.slow_share_pct / 100
            self._fast_kg += feed_kg * (1 - mill.slow_share_pct / 100)
            self._hardness += feed_kg / self.mass_kg * (faults.get("feed_hardness", 1.0) - self._hardness)
        too_wet = faults.get("feed_moisture", self._moisture_pct) - self._clogs_from_pct
        settles_at = 1 / (1 + (too_wet / BLINDING_POINTS) ** 2) if too_wet > 0.0 else 1.0
        if settles_at != self._open_screen:
            self._open_screen = approach(self._open_screen, settles_at, BLINDING_S, dt_s)
        passing = self._open_screen / (math.sqrt(self._hardness) * self._rated_rad_s)
        self._fast_per_rad, self._slow_per_rad = passing / self._fast_s, passing / self._slow_s
        j_kg = self._j_kg * self._hardness * (1 + BLIND_WORK_SHARE * (1 / self._open_screen - 1))
        self.grinding_nm = j_kg * (self._fast_kg * self._fast_per_rad + self._slow_kg * self._slow_per_rad)

    def grind(self, rad_s: float, dt_s: float) -> float:
        """Returns the mass that passes the screen."""
        fast_kg = self._fast_kg * clamp(self._fast_per_rad * rad_s * dt_s, 0.0, 1.0)
        slow_kg = self._slow_kg * clamp(self._slow_per_rad * rad_s * dt_s, 0.0, 1.0)
        self._fast_kg -= fast_kg
        self._slow_kg -= slow_kg
        return fast_kg + slow_kg

    def median_size_mm(self, rad_s: float) -> float:
        speed_share = max(0.5, rad_s / self._rated_rad_s)
        return self._mill.median_size_mm * math.pow(self._hardness / speed_share, SIZE_EXPONENT)

    def dig_out(self) -> float:
        """Empties the chamber by hand. Returns the mass that is thrown away."""
        dumped_kg, self._fast_kg, self._slow_kg = self.mass_kg, 0.0, 0.0
        return dumped_kg
