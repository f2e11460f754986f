"""What can go wrong with the motors. Each is turned by the part that loads it."""

from __future__ import annotations

from config.machine import Machine
from config.text import text
from simulator.physics.faults import DRIVES, FaultKind
from simulator.physics.limits import Limit, Watch, heat
from simulator.physics.part import Assembly, Part
from simulator.physics.starters import DriveMotor

FAULTS = {"motor_overload": FaultKind(text("Main motor overheats its relay"))}

WINDING_C = 155.0  # published: class F insulation


class Motors(Part):
    def __init__(self, assembly: Assembly[Machine]) -> None:
        self._motors = list(assembly.cabinet.motors.values())
        self.fault_kinds = FAULTS | (DRIVES if any(isinstance(each, DriveMotor) for each in self._motors) else {})

    def limits(self, watch: Watch) -> dict[str, Limit]:
        return {
            "winding": heat(
                "winding temperature", WINDING_C, lambda: max(each.motor.winding_c for each in self._motors)
            )
        }
