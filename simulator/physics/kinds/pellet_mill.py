"""A flat-die pellet mill: feeder, press and drivetrain together."""

from __future__ import annotations

from collections.abc import Mapping

from config.kinds.pellet_mill import PelletMill
from config.motors import RAD_S_PER_RPM
from config.parts.additives import Additives
from simulator.physics import attachments, bagging, hydraulics, pellet_quality
from simulator.physics import faults as fault_kinds
from simulator.physics.cabinet import Cabinet
from simulator.physics.common import Noise
from simulator.physics.drivetrain import Bearing, Drivetrain
from simulator.physics.faults import Faults
from simulator.physics.feeder import Conveyance, ScrewFeeder
from simulator.physics.press import DiePress
from simulator.physics.process import Portion, Process

OILED_HARDNESS = 0.7  # assumed
HOT_DIE_K_S = 2.0  # assumed
FULL_BED_LIFT_MM = 2.0  # assumed


class PelletMillProcess(Process):
    def __init__(self, machine: PelletMill, cabinet: Cabinet, noise: Noise, cold: bool) -> None:
        super().__init__()
        self.fault_kinds = fault_kinds.FEED | fault_kinds.PELLET_MILL
        self._machine, self._main = machine, cabinet.motors["main"]
        self.feeder = ScrewFeeder(machine.feeder, machine.material, cabinet.motors["feeder"], noise)
        self.press = DiePress(machine.press, machine.material, cold)
        self.drivetrain: Drivetrain | hydraulics.HydraulicDrivetrain
        if machine.hydraulics:
            self.fault_kinds |= hydraulics.FAULTS
            self.drivetrain = hydraulics.HydraulicDrivetrain(
                self._main, machine.hydraulics, machine.transmission, machine.press.inertia_kg_m2, cold
            )
        else:
            self.drivetrain = Drivetrain(self._main, machine.transmission, machine.press.inertia_kg_m2)
        self._nut = attachments.LoadingNut(machine.roller_loading) if machine.roller_loading else None
        if self._nut:
            self.fault_kinds |= attachments.LOADING_FAULTS
        self._additives = attachments.Additives(Additives.lines(machine)) if Additives.lines(machine) else None
        self.fault_kinds |= {f"{name}_blocked": attachments.ADDITIVE_FAULTS[name] for name in Additives.lines(machine)}
        if self._additives:
            self.fault_kinds |= attachments.DOSING_FAULTS
        self.station = bagging.BaggingStation(machine.bagging, noise) if machine.bagging else None
        if self.station:
            self.fault_kinds |= bagging.FAULTS
        self._chute = Conveyance(machine.feeder.delay_s)
        self._bearing = Bearing(cold)
        self._working_rpm, self._full_bed_bar = machine.press.speed_rpm, machine.press.full_bed_pressure_bar
        self._was_powered = False
        self._pellets_kg_h = self._shaft_kw = 0.0

    def step(self, outputs: Mapping[str, float], faults: Faults, dt_s: float) -> None:
        press, sensed = self.press, self.sensed
        # The controller starts only on the operator's word that the die is clear. The twin's operator has kept it.
        if self._main.powered and not self._was_powered and self.shaft_rpm == 0:
            self.lost_kg += press.dig_out()
        self._was_powered = self._main.powered

        metered = self.feeder.step(faults, dt_s)
        if outputs.get("flush_oil"):
            metered.hardness *= OILED_HARDNESS
        if self._additives:
            metered = self._additives.add_to(metered, outputs, faults, dt_s)
            sensed |= self._additives.flows_kg_h
        self.fed_kg += metered.mass_kg
        self.feed_kg_h = metered.mass_kg * 3600 / dt_s

        was_plugged = press.plugged
        press.take(self._chute.carry(metered, dt_s), self._nut.step(outputs, faults, dt_s) if self._nut else 1.0)
        if press.plugged and not was_plugged:
            self.plugs += 1
        if isinstance(self.drivetrain, Drivetrain):
            shaft_rad_s = self.drivetrain.turn(press.torque_nm, faults, dt_s)
        else:
            shaft_rad_s = self.drivetrain.turn(press.torque_nm, outputs, faults, dt_s)
            sensed |= self.drivetrain.sensed
        pellets_kg, vapour_kg = press.press(shaft_rad_s, dt_s)
        if "hot_die" in faults:
            press.die_c += HOT_DIE_K_S * self.shaft_rpm / self._working_rpm * dt_s
        self.produced_kg += pellets_kg
        self.lost_kg += vapour_kg
        self._pellets_kg_h = pellets_kg * 3600 / dt_s
        self._shaft_kw = press.torque_nm * shaft_rad_s / 1000

        sensed["shaft_speed"] = self.shaft_rpm = shaft_rad_s / RAD_S_PER_RPM
        sensed["die_temperature"] = press.die_c
        sensed["feeder_speed"] = self.feeder.screw_rpm
        sensed["hopper_level"] = 100 * self.feeder.level
        bed_bar = self._full_bed_bar * press.bed * press.resistance
        sensed["roller_pressure"] = self._nut.pressure_bar if self._nut else bed_bar
        sensed["roller_lift"] = FULL_BED_LIFT_MM * press.bed * press.resistance
        speed_share = self.shaft_rpm / self._working_rpm
        sensed["bearing_temperature"] = self._bearing.step(speed_share, faults, dt_s)
        if self.station:
            self.station.step(pellets_kg, speed_share, outputs, faults, dt_s)
            sensed |= self.station.sensed

    def portion(self, ingredient: str) -> Portion | None:
        return self.station.bags.content if self.station else None

    @property
    def plugged(self) -> bool:
        return self.press.plugged

    @property
    def held_kg(self) -> float:
        return self._chute.held_kg + self.press.mass_kg

    def working_values(self) -> dict[str, float]:
        material, press = self._machine.material, self.press
        return {
            "throughput_kg_h": self._pellets_kg_h,
            "shaft_rpm": self.shaft_rpm,
            "shaft_power_kw": self._shaft_kw,
            "shaft_torque_nm": self.press.torque_nm,
            "die_temperature_c": self.press.die_c,
            "roller_pressure_bar": self.sensed["roller_pressure"],
            "pellet_density_estimate_kg_m3": pellet_quality.density_kg_m3(
                material, press.moisture_pct, press.resistance
            ),
            "durability_estimate_pct": pellet_quality.durability_pct(material, press.moisture_pct, press.die_c),
            **({} if isinstance(self.drivetrain, Drivetrain) else self.drivetrain.working_values()),
        }

    def details(self) -> dict[str, float | bool]:
        return {
            "chamber_kg": self.press.mass_kg,
            "chamber_moisture_pct": self.press.moisture_pct,
            "roller_slip_pct": 100 * self.press.slip,
            "plugged": self.press.plugged,
            "hopper_level_pct": 100 * self.feeder.level,
            "bearing_temperature_c": self._bearing.temperature_c,
            **({"surge_bin_kg": self.station.bin_kg, "bag_kg": self.station.bags.content.kg} if self.station else {}),
        }
