"""A paddle mixer on load cells: feeds, drum, choppers, discharge gate and drivetrain together."""

from __future__ import annotations

import math
from collections.abc import Mapping

from config.kinds.batch_mixer import BatchMixer
from config.motors import RAD_S_PER_RPM
from config.parts.choppers import CHOPPERS
from config.text import text
from simulator.physics.cabinet import Cabinet
from simulator.physics.common import Noise
from simulator.physics.drivetrain import JAM_TORQUE_RATIO, Bearing, Drivetrain
from simulator.physics.faults import FEED, FaultKind, Faults
from simulator.physics.gate import GATE_FAULTS, LID_FAULTS, FallingFeed, Slide, lid_locked
from simulator.physics.hopper import Hopper
from simulator.physics.mixing import Charge
from simulator.physics.process import Portion, Process
from simulator.physics.scale import SCALE_FAULTS, LoadCells

CHOPPER_FAULTS = {"chopper_overload": FaultKind(text("A hard lump locks the first chopper"))}

# All assumed.
SWEEP_TURNS = 4.0  # in which the paddles bring all but 1/e of what is left to the gate
UNSWEPT_FILL = 0.2  # what is left above the gate runs out without them
CHOPPER_KG_M2 = 0.01
STEADY_RPM_S = 0.2
CAKED_SHARE = 0.95  # of the torque that the drive allows: the operator digs out a batch that takes more


class BatchMixerProcess(Process):
    def __init__(self, machine: BatchMixer, cabinet: Cabinet, noise: Noise, cold: bool) -> None:
        super().__init__()
        self._machine, drum = machine, machine.drum
        self._choppers = [cabinet.motors[name] for name in CHOPPERS if name in cabinet.motors]
        self.fault_kinds = FEED | GATE_FAULTS | SCALE_FAULTS | (CHOPPER_FAULTS if self._choppers else {})
        self.fault_kinds |= LID_FAULTS if "lid_locked" in machine.inputs else {}
        self._hopper = Hopper()  # the attendant keeps them all alike
        self._feeds = [
            (name, FallingFeed(name, each, noise, has_feeder=True), f"{name}_gate_closed", f"{name}_level")
            for name, each in machine.ingredients.items()
        ]
        self._portions = {name: Portion() for name in machine.ingredients}
        self.charge = Charge(machine)
        self.outlet = Slide(drum.discharge_stroke_s, drum.discharge_stroke_s)
        self.drivetrain = Drivetrain(cabinet.motors["main"], machine.transmission, drum.inertia_kg_m2)
        self._cells = LoadCells(machine.scale, "batch_weight", noise)
        self._bearing = Bearing(cold)
        self._idle_nm, self._working_rpm = drum.idle_torque_nm, drum.speed_rpm
        self._mains_hz = machine.supply.frequency_hz
        self._main, self._was_powered = cabinet.motors["main"], False
        plate, gears = self._main.plate, machine.transmission
        allowed_nm = plate.torque_nm * plate.torque_share_at(plate.current_limit_a or 1.5 * plate.current_a)
        self._caked_nm = CAKED_SHARE * allowed_nm * gears.ratio * gears.efficiency_pct / 100
        self._torque_nm = self._discharge_kg_h = self._rpm_per_s = 0.0
        self._producing_s = self._cycles_s = self._cycles_kg = 0.0
        self._discharged = dict.fromkeys(("variation_pct", "lumps_pct"), 0.0)

    def step(self, outputs: Mapping[str, float], faults: Faults, dt_s: float) -> None:
        charge, sensed = self.charge, self.sensed
        if self._main.powered and not self._was_powered and not self.shaft_rpm and self._torque_nm > self._caked_nm:
            self._dig_out()
        self._was_powered = self._main.powered
        impact_kg = self._feed(outputs, faults, dt_s)
        self._torque_nm = self._idle_nm + charge.torque_nm
        rpm = self.drivetrain.turn(self._torque_nm, faults, dt_s) / RAD_S_PER_RPM
        self._rpm_per_s = (rpm - self.shaft_rpm) / dt_s
        sensed["shaft_speed"] = self.shaft_rpm = rpm
        charge.mix(rpm / 60 * dt_s, self._turn_choppers(faults, dt_s), dt_s)
        self._discharge(bool(outputs["discharge"]), faults, dt_s)

        speed_share = rpm / self._working_rpm
        self._cells.weigh(charge.mass_kg + impact_kg, speed_share**2, faults, sensed, dt_s)
        sensed["discharge_gate_closed"], sensed["discharge_gate_open"] = self.outlet.closed, self.outlet.opening == 1
        sensed["lid_locked"] = lid_locked(outputs, faults)
        sensed["bearing_temperature"] = self._bearing.step(speed_share, faults, dt_s)

    def _dig_out(self) -> None:
        self.lost_kg += self.charge.mass_kg
        self.charge.remove(self.charge.mass_kg)
        self._portions = {name: Portion() for name in self._portions}

    def _feed(self, outputs: Mapping[str, float], faults: Faults, dt_s: float) -> float:
        """Returns the impact of what lands, as a mass."""
        available_kg = self._hopper.available_kg(faults, dt_s)
        released_kg = impact_kg = 0.0
        for name, feed, closed, level in self._feeds:
            if landed_kg := feed.step(outputs, faults, available_kg, dt_s):
                if self.charge.fill < 1:
                    self.charge.add(name, landed_kg, faults)
                    self._portions[name].kg += landed_kg
                else:
                    self.lost_kg += landed_kg
            released_kg += feed.released_kg
            impact_kg += feed.impact_kg
            self.sensed[closed], self.sensed[level] = feed.gate.closed, self._hopper.level_pct
        self.fed_kg += released_kg
        self.feed_kg_h = released_kg * 3600 / dt_s
        return impact_kg

    def _turn_choppers(self, faults: Faults, dt_s: float) -> float:
        speed_shares = 0.0
        for chopper in self._choppers:
            motor = chopper.motor
            load_nm = (
                self.charge.chopper_torque_nm(motor.speed_rad_s > 0) if chopper.powered or motor.speed_rad_s else 0
            )
            if "chopper_overload" in faults and chopper is self._choppers[0]:
                load_nm = JAM_TORQUE_RATIO * chopper.plate.torque_nm
            rad_s = chopper.turn(load_nm, CHOPPER_KG_M2, dt_s)
            speed_shares += rad_s / (motor.rad_s_per_hz * self._mains_hz)
        return speed_shares

    def _discharge(self, wanted: bool, faults: Faults, dt_s: float) -> None:
        charge, was_closed = self.charge, self.outlet.closed
        opening = self.outlet.move(float(wanted), "gate_stuck" in faults, dt_s)
        self._producing_s += dt_s if self.shaft_rpm and self.fed_kg else 0.0
        if was_closed and not self.outlet.closed:
            self._discharged = {"variation_pct": charge.variation_pct, "lumps_pct": 100 * charge.lumps}
        elif self.outlet.closed and not was_closed and charge.fill < UNSWEPT_FILL:
            self._portions = {name: Portion() for name in self._portions}
            self._cycles_s, self._cycles_kg = self._producing_s, self.produced_kg
        mass_kg = 0.0
        if opening and charge.fill:
            swept = -math.expm1(-self.shaft_rpm / 60 * dt_s / SWEEP_TURNS)
            at_gate_kg = charge.mass_kg * max(swept, 1 - UNSWEPT_FILL / charge.fill)
            mass_kg = min(at_gate_kg, opening * self._machine.drum.discharge_flow_kg_h * dt_s / 3600)
            charge.remove(mass_kg)
            self.produced_kg += mass_kg
        self._discharge_kg_h = mass_kg * 3600 / dt_s

    @property
    def held_kg(self) -> float:
        return self.charge.mass_kg + sum(feed.falling_kg for _, feed, _, _ in self._feeds)

    @property
    def fastest_rpm(self) -> float:
        return max([self.shaft_rpm, *(each.motor.speed_rad_s / RAD_S_PER_RPM for each in self._choppers)])

    @property
    def at_work(self) -> bool:
        """Mixing a whole batch: loaded, closed, and steady above the speed for filling."""
        machine = self._machine
        fill_rpm = machine.drum.speed_rpm * min(0.45, machine.sequence.fill_speed_pct / 90)
        steady = self.shaft_rpm > fill_rpm and abs(self._rpm_per_s) < STEADY_RPM_S
        return steady and self.outlet.closed and self.charge.fill > UNSWEPT_FILL and not self.feed_kg_h

    def portion(self, ingredient: str) -> Portion | None:
        return self._portions.get(ingredient)

    def working_values(self) -> dict[str, float]:
        return {
            "throughput_kg_h": self._discharge_kg_h,
            "shaft_rpm": self.shaft_rpm,
            "shaft_power_kw": self._torque_nm * self.drivetrain.shaft_rad_s / 1000,
            "shaft_torque_nm": self._torque_nm,
            "batch_kg": self.charge.mass_kg,
        }

    def cycle_values(self) -> dict[str, float]:
        throughput_kg_h = 3600 * self._cycles_kg / self._cycles_s if self._cycles_s else 0.0
        return {"throughput_kg_h": throughput_kg_h, **self._discharged}

    def details(self) -> dict[str, float | bool]:
        return {
            "fill_pct": 100 * self.charge.fill,
            "variation_pct": self.charge.variation_pct,
            "lumps_pct": 100 * self.charge.lumps,
            "gate_position_pct": 100 * self.outlet.opening,
            "lid_locked": bool(self.sensed["lid_locked"]),
            "hopper_level_pct": self._hopper.level_pct,
            "bearing_temperature_c": self._bearing.temperature_c,
        }
