"""A metering screw on a drive, in kg/h. It meters volume, so its masses are estimates for the file's material."""

from __future__ import annotations

import math
from collections.abc import Mapping

from config.machine import Machine
from config.parts import feeder as declared
from config.text import text
from controller.logic.core.assembly import Assembly, Part
from controller.logic.core.memory import kept
from controller.logic.parts.motors import Motors
from controller.messages import Stage
from drivers.reading import Reading

# Design choices.
LEAST_HZ = 0.5
SLIP_FILTER_S = 2.0


class Feeder(Part):
    _slip_hz: float = kept("slip_hz")

    def __init__(self, assembly: Assembly[Machine]) -> None:
        machine = assembly.machine
        self.motor = assembly.part(Motors).named["feeder"]
        assembly.arbiter.infeeds.append(self.motor.output)
        plate, kg_per_turn = self.motor.plate, machine.needed(declared.Feeder).kg_per_motor_turn(machine)
        self._kg_h_per_hz = 60 * kg_per_turn * plate.synchronous_rpm / plate.frequency_hz
        self._rated_slip_hz = plate.frequency_hz * (1 - plate.speed_rpm / plate.synchronous_rpm)
        self._slip_hz = self._rated_slip_hz / 2  # a small motor's slip is several per cent of a slow feed
        self.rate_kg_h: float | None = None

    def deliver(self, rate_kg_h: float) -> None:
        self.motor.start(max(LEAST_HZ, rate_kg_h / self._kg_h_per_hz + self._slip_hz))

    def sense(self, readings: Mapping[str, Reading], dt_s: float) -> None:
        motor = self.motor
        if motor.at_speed.value and motor.amps is not None:
            slip_hz = min(motor.torque_share_at(motor.amps), 1.5) * self._rated_slip_hz
            self._slip_hz += (slip_hz - self._slip_hz) * -math.expm1(-dt_s / SLIP_FILTER_S)
        hertz = motor.frequency.value
        self.rate_kg_h = None if hertz is None else max(0.0, hertz - self._slip_hz) * self._kg_h_per_hz

    def stages(self) -> list[Stage]:
        return [
            Stage(label=text("Hopper"), running=None, tags=["hopper_level"]),
            Stage(
                label=text("Feeder"),
                running="feeding",
                tags=["throughput", "water_flow", "binder_flow", "feeder_speed"],
            ),
        ]
