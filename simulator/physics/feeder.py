"""A hopper, a metering screw, and the way from there to the machine."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass

from config.material import Material
from config.motors import RAD_S_PER_RPM
from config.parts.feeder import Feeder
from simulator.physics.common import Noise, Wander, clamp
from simulator.physics.faults import Faults
from simulator.physics.starters import StartedMotor

# All assumed.
SUPPLIED_LEVEL = 0.8  # the twin's attendant keeps the hopper at this level
REFILL_S = 20.0
FILL_DEVIATION, FILL_MEMORY_S = 0.03, 2.0  # how unevenly the screw's flights fill
EMPTY_TORQUE, FILLED_TORQUE = 0.3, 0.6  # of the motor's rating


@dataclass(slots=True)
class Parcel:
    mass_kg: float
    water_kg: float
    hardness: float


class Conveyance:
    """A pure delay. A parcel that is only partly due is split, so the delay does not depend on the step."""

    def __init__(self, delay_s: float) -> None:
        self._parcels = deque([(delay_s, 0.0, 0.0, 1.0)])  # each one's length in time, then the fields of a Parcel

    @property
    def held_kg(self) -> float:
        return sum(mass_kg for _, mass_kg, _, _ in self._parcels)

    def carry(self, parcel: Parcel, dt_s: float) -> Parcel:
        """Takes in `parcel` and returns what arrives meanwhile."""
        parcels = self._parcels
        parcels.append((dt_s, parcel.mass_kg, parcel.water_kg, parcel.hardness))
        mass_kg = water_kg = hardness_kg = 0.0
        while dt_s > 1e-9:
            length_s, mass, water, hardness = parcels.popleft()
            if length_s > dt_s + 1e-9:
                due = dt_s / length_s
                parcels.appendleft((length_s - dt_s, mass * (1.0 - due), water * (1.0 - due), hardness))
                mass, water = mass * due, water * due
            dt_s -= length_s
            mass_kg, water_kg, hardness_kg = mass_kg + mass, water_kg + water, hardness_kg + mass * hardness
        return Parcel(mass_kg, water_kg, hardness_kg / mass_kg if mass_kg else 1.0)


class ScrewFeeder:
    def __init__(self, feeder: Feeder, material: Material, motor: StartedMotor, noise: Noise) -> None:
        self._motor, self._ratio = motor, feeder.ratio
        self._turn_l, self._hopper_l = feeder.volume_per_turn_l, feeder.hopper_l
        self._density_kg_m3, self._moisture_pct = material.bulk_density_kg_m3, material.moisture_pct
        self._rated_nm = motor.plate.torque_nm
        self._unevenness = Wander(noise, FILL_DEVIATION, FILL_MEMORY_S)
        self.level = SUPPLIED_LEVEL
        self.screw_rpm = 0.0

    def step(self, faults: Faults, dt_s: float) -> Parcel:
        """Turns the screw and returns what it meters out."""
        if "hopper_empty" in faults:
            self.level = 0.0
        else:
            self.level = clamp(self.level + dt_s / REFILL_S, 0.0, SUPPLIED_LEVEL)
        filled = self.level > 0.0 and "hopper_bridged" not in faults
        load_nm = self._rated_nm * (FILLED_TORQUE if filled else EMPTY_TORQUE)
        motor_rad_s = self._motor.turn(load_nm, 0.0, dt_s)
        screw_rad_s = 0.0 if "feeder_broken" in faults else motor_rad_s / self._ratio
        self.screw_rpm = screw_rad_s / RAD_S_PER_RPM
        fill = 1.0 + self._unevenness.step(dt_s) if filled else 0.0
        volume_l = clamp(fill * self._turn_l * screw_rad_s * dt_s / math.tau, 0.0, self.level * self._hopper_l)
        self.level = clamp(self.level - volume_l / self._hopper_l, 0.0, 1.0)
        mass_kg = volume_l / 1000 * self._density_kg_m3 * faults.get("feed_density", 1.0)
        moisture_pct = faults.get("feed_moisture", self._moisture_pct)
        return Parcel(mass_kg, mass_kg * moisture_pct / 100, faults.get("feed_hardness", 1.0))
