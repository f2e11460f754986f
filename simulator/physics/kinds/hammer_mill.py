"""A hammer mill: hopper, gate, chamber, drivetrain, extraction and bag scale together."""

from __future__ import annotations

from collections.abc import Mapping

from config.kinds.hammer_mill import HammerMill
from config.motors import RAD_S_PER_RPM
from config.parts.bags import PRODUCT
from config.text import text
from simulator.physics.cabinet import Cabinet
from simulator.physics.common import Noise, clamp
from simulator.physics.drivetrain import Bearing, Drivetrain
from simulator.physics.faults import FEED, FaultKind, Faults
from simulator.physics.gate import GATE_FAULTS, LID_FAULTS, Slide, lid_locked
from simulator.physics.grinding import Chamber, LumpFlow
from simulator.physics.hopper import Hopper
from simulator.physics.process import Portion, Process
from simulator.physics.scale import BAG_FAULTS, BagScale

EXTRACTION_FAULTS = {"extraction_lost": FaultKind(text("The extraction's duct or filter is blocked"))}

# All assumed.
FAN_TORQUE, FAN_FRICTION = 0.7, 0.05  # of its motor's rating, at full speed
FAN_RUN_UP_S = 1.5  # at rated torque
AIRFLOW_FROM = 0.7  # of the fan's speed: where the flow switch is made
FALL_S = 0.3  # from the screen to the bag; used only for the impact


class HammerMillProcess(Process):
    def __init__(self, machine: HammerMill, cabinet: Cabinet, noise: Noise, cold: bool) -> None:
        super().__init__()
        self.fault_kinds = FEED | GATE_FAULTS | BAG_FAULTS
        self.fault_kinds |= LID_FAULTS if "lid_locked" in machine.inputs else {}
        self.fault_kinds |= EXTRACTION_FAULTS if "airflow_ok" in machine.inputs else {}
        self._machine, self._main, self._fan = machine, cabinet.motors["main"], cabinet.motors.get("fan")
        self._hopper = Hopper()
        self.gate = Slide(machine.gate.stroke_s, machine.gate.spring_s)
        self.lumps = LumpFlow(machine, noise)
        self.chamber = Chamber(machine)
        self.drivetrain = Drivetrain(self._main, machine.transmission, machine.mill.inertia_kg_m2)
        self.bags = BagScale(machine.bags, noise)
        self._bearing = Bearing(cold)
        self._working_rpm = machine.mill.speed_rpm
        if self._fan:
            self._fan_rating = self._fan.plate.torque_nm, self._fan.plate.speed_rpm * RAD_S_PER_RPM
        self._was_powered = False
        self._ground_kg_h = 0.0

    def step(self, outputs: Mapping[str, float], faults: Faults, dt_s: float) -> None:
        chamber, bags, sensed = self.chamber, self.bags, self.sensed
        # The controller starts only on the operator's word that the chamber is clear. The twin's operator has kept it.
        if self._main.powered and not self._was_powered and self.shaft_rpm == 0:
            self.lost_kg += chamber.dig_out()
        self._was_powered = self._main.powered

        wanted = outputs["gate_setpoint"] / 100 if outputs["gate_enable"] else 0.0
        opening = self.gate.move(wanted, "gate_stuck" in faults, dt_s)
        available_kg = clamp(chamber.capacity_kg - chamber.mass_kg, 0.0, self._hopper.available_kg(faults, dt_s))
        feed_kg = self.lumps.step(opening, available_kg, faults, dt_s)
        self.fed_kg += feed_kg
        self.feed_kg_h = self.lumps.flow_kg_h

        chamber.take(feed_kg, faults, dt_s)
        rad_s = self.drivetrain.turn(chamber.grinding_nm + chamber.idle_nm, faults, dt_s)
        ground_kg = chamber.grind(rad_s, dt_s)
        self._ground_kg_h = ground_kg * 3600 / dt_s
        sensed["shaft_speed"] = self.shaft_rpm = rad_s / RAD_S_PER_RPM
        speed_share = self.shaft_rpm / self._working_rpm

        bags.attend(outputs, faults, dt_s)
        bags.receive(ground_kg)
        bags.weigh(ground_kg / dt_s * FALL_S, speed_share**2, faults, sensed, dt_s)
        self.produced_kg = bags.filled_kg
        sensed["gate_position"], sensed["hopper_level"] = 100 * self.gate.opening, self._hopper.level_pct
        sensed["airflow_ok"] = self._turn_fan(dt_s) > AIRFLOW_FROM and "extraction_lost" not in faults
        sensed["lid_locked"] = lid_locked(outputs, faults)
        sensed["bearing_temperature"] = self._bearing.step(speed_share, faults, dt_s)

    def _turn_fan(self, dt_s: float) -> float:
        """Returns its share of full speed. Without a fan of its own, the mill hangs on the plant's extraction."""
        fan = self._fan
        if fan is None:
            return 1.0
        rated_nm, rated_rad_s = self._fan_rating
        load_nm = rated_nm * (FAN_FRICTION + FAN_TORQUE * (fan.motor.speed_rad_s / rated_rad_s) ** 2)
        return fan.turn(load_nm, FAN_RUN_UP_S * rated_nm / rated_rad_s, dt_s) / rated_rad_s

    @property
    def held_kg(self) -> float:
        return self.chamber.mass_kg + self.bags.spout_kg

    @property
    def at_work(self) -> bool:
        return 100 * self.gate.opening > self._machine.gate.flows_from_pct

    def portion(self, ingredient: str) -> Portion | None:
        return self.bags.content if ingredient == PRODUCT else None

    def working_values(self) -> dict[str, float]:
        """As published, the shaft's power and torque are those of grinding alone."""
        chamber, rad_s = self.chamber, self.drivetrain.shaft_rad_s
        return {
            "throughput_kg_h": self._ground_kg_h,
            "shaft_rpm": self.shaft_rpm,
            "shaft_power_kw": chamber.grinding_nm * rad_s / 1000,
            "shaft_torque_nm": chamber.grinding_nm,
            "idle_power_kw": chamber.idle_nm * rad_s / 1000,
            "median_size_mm": chamber.median_size_mm(rad_s),
        }

    def details(self) -> dict[str, float | bool]:
        return {
            "chamber_kg": self.chamber.mass_kg,
            "gate_position_pct": 100 * self.gate.opening,
            "arched": self.lumps.arched,
            "bag_kg": self.bags.content.kg,
            "bag_present": self.bags.present,
            "lid_locked": bool(self.sensed["lid_locked"]),
            "hopper_level_pct": self._hopper.level_pct,
            "bearing_temperature_c": self._bearing.temperature_c,
        }
