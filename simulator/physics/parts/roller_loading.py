"""A hydraulic nut that presses the rollers on the die."""

from __future__ import annotations

from collections.abc import Mapping

from config.machine import Machine
from config.parts import roller_loading as declared
from config.text import text
from simulator.physics.common import approach
from simulator.physics.faults import VALVE, FaultKind, Faults
from simulator.physics.part import Assembly, Part

# All assumed.
PUMPING_S = 8.0  # from nothing to the design pressure
SEEPAGE_S, LEAK_S, RELEASE_S = 600.0, 5.0, 1.0  # time constants of the pressure's fall


class RollerLoading(Part):
    fault_kinds = VALVE | {"oil_leak": FaultKind(text("Oil leaks away"))}

    def __init__(self, assembly: Assembly[Machine]) -> None:
        self._design_bar, self._sensed = assembly.machine.needed(declared.RollerLoading).pressure_bar, assembly.sensed
        self.pressure_bar = 0.0
        self.releasing = False  # where the release valve is

    def load(self, outputs: Mapping[str, float], faults: Faults, dt_s: float) -> float:
        """Returns the roller force as a share of the design's."""
        if "valve_stuck" not in faults:
            self.releasing = bool(outputs["loading_release"])
        falling_s = RELEASE_S if self.releasing else LEAK_S if "oil_leak" in faults else SEEPAGE_S
        pumped_bar = outputs["loading_pump"] * self._design_bar / PUMPING_S * falling_s
        self.pressure_bar = approach(self.pressure_bar, pumped_bar, falling_s, dt_s)
        self._sensed["roller_pressure"] = self.pressure_bar
        return self.pressure_bar / self._design_bar
