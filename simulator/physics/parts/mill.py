"""The chamber of a hammer mill.

Most of the feed passes the screen quickly and a little of it slowly. Grinding takes a fixed energy per mass, so the
torque follows the hold-up.
"""

from __future__ import annotations

import math

from config.kinds.hammer_mill import HammerMill
from config.motors import RAD_S_PER_RPM
from simulator.physics.common import approach
from simulator.physics.faults import Faults
from simulator.physics.limits import Limit, Watch
from simulator.physics.part import Assembly, Part

# All assumed: the published design has no data on what changes its grinding.
BLINDING_POINTS, BLINDING_S = 8.0, 30.0  # this much moisture above the clogging limit halves the open screen
BLIND_WORK_SHARE = 0.5  # of what is ground against blinded holes, the part of the energy that is still spent
SIZE_EXPONENT = 0.5  # product is coarser by this power of hardness over speed


class Mill(Part):
    def __init__(self, assembly: Assembly[HammerMill]) -> None:
        machine = assembly.machine
        self._mill, self.working_rpm = machine.mill, machine.mill.speed_rpm
        self._rated_rad_s = machine.mill.speed_rpm * RAD_S_PER_RPM
        self._j_kg = 3600 * machine.grinding_kwh_t
        self.idle_nm = 1000 * machine.mill.idle_power_kw / self._rated_rad_s
        self.capacity_kg = machine.mill.chamber_l / 1000 * machine.material.bulk_density_kg_m3
        self._fast_s, self._slow_s = machine.mill.fast_s, machine.mill.slow_s
        self._moisture_pct, self._clogs_from_pct = machine.material.moisture_pct, machine.material.clogging_moisture_pct
        self._fast_kg = self._slow_kg = 0.0
        self._hardness = self._open_screen = 1.0
        self._fast_per_rad = self._slow_per_rad = 0.0
        self.grinding_nm = self._rad_s = self._ground_kg_h = 0.0

    @property
    def mass_kg(self) -> float:
        return self._fast_kg + self._slow_kg

    def take(self, feed_kg: float, faults: Faults, dt_s: float) -> None:
        """Adds the feed, and finds the torque."""
        if feed_kg:
            mill = self._mill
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
        fast, slow = self._fast_per_rad * rad_s * dt_s, self._slow_per_rad * rad_s * dt_s
        fast_kg = self._fast_kg * fast if fast < 1.0 else self._fast_kg
        slow_kg = self._slow_kg * slow if slow < 1.0 else self._slow_kg
        self._fast_kg -= fast_kg
        self._slow_kg -= slow_kg
        self._rad_s, self._ground_kg_h = rad_s, (fast_kg + slow_kg) * 3600 / dt_s
        return fast_kg + slow_kg

    def median_size_mm(self, rad_s: float) -> float:
        speed_share = max(0.5, rad_s / self._rated_rad_s)
        return self._mill.median_size_mm * math.pow(self._hardness / speed_share, SIZE_EXPONENT)

    def dig_out(self) -> float:
        """Empties the chamber by hand. Returns the mass that is thrown away."""
        dumped_kg, self._fast_kg, self._slow_kg = self.mass_kg, 0.0, 0.0
        return dumped_kg

    def limits(self, watch: Watch) -> dict[str, Limit]:
        return {"flooded": watch.flooding()}

    def working_values(self) -> dict[str, float]:
        """As published, the shaft's power and torque are those of grinding alone."""
        rad_s = self._rad_s
        return {
            "throughput_kg_h": self._ground_kg_h,
            "shaft_rpm": rad_s / RAD_S_PER_RPM,
            "shaft_power_kw": self.grinding_nm * rad_s / 1000,
            "shaft_torque_nm": self.grinding_nm,
            "idle_power_kw": self.idle_nm * rad_s / 1000,
            "median_size_mm": self.median_size_mm(rad_s),
        }

    def details(self) -> dict[str, float | bool]:
        return {"chamber_kg": self.mass_kg}
