"""What some pellet mills have besides: hydraulic roller loading, and dosing of water and binder. All assumed."""

from __future__ import annotations

from collections.abc import Mapping

from config.parts.roller_loading import RollerLoading
from config.text import text
from simulator.physics.common import approach
from simulator.physics.faults import VALVE, FaultKind, Faults
from simulator.physics.feeder import Parcel

PUMPING_S = 8.0  # from nothing to the design pressure
SEEPAGE_S, LEAK_S, RELEASE_S = 600.0, 5.0, 1.0  # time constants of the pressure's fall
DOSING_LAG_S = 0.7

DOSING_FAULTS = {"dosing_stuck": FaultKind(text("Water and binder keep their last flow"))}
LOADING_FAULTS = VALVE | {"oil_leak": FaultKind(text("Oil leaks away"))}
ADDITIVE_FAULTS = {
    "water": FaultKind(text("Water line blocks")),
    "binder": FaultKind(text("Binder feeder blocks")),
}


class LoadingNut:
    def __init__(self, loading: RollerLoading) -> None:
        self._design_bar = loading.pressure_bar
        self.pressure_bar = 0.0
        self.releasing = False  # where the release valve is

    def step(self, outputs: Mapping[str, float], faults: Faults, dt_s: float) -> float:
        """Returns the roller force as a share of the design's."""
        if "valve_stuck" not in faults:
            self.releasing = bool(outputs["loading_release"])
        falling_s = RELEASE_S if self.releasing else LEAK_S if "oil_leak" in faults else SEEPAGE_S
        pumped_bar = outputs["loading_pump"] * self._design_bar / PUMPING_S * falling_s
        self.pressure_bar = approach(self.pressure_bar, pumped_bar, falling_s, dt_s)
        return self.pressure_bar / self._design_bar


class Additives:
    def __init__(self, names: list[str]) -> None:
        self._lines = [(f"{name}_flow", f"{name}_dosing", f"{name}_blocked") for name in names]
        self.flows_kg_h = {"water_flow": 0.0, "binder_flow": 0.0}

    def add_to(self, feed: Parcel, outputs: Mapping[str, float], faults: Faults, dt_s: float) -> Parcel:
        flows = self.flows_kg_h
        for flow, demand, blocked in self._lines:
            wanted_kg_h = flows[flow] if "dosing_stuck" in faults else outputs[demand]
            flow_kg_h = approach(flows[flow], 0.0 if blocked in faults else wanted_kg_h, DOSING_LAG_S, dt_s)
            flows[flow] = flow_kg_h if flow_kg_h > 1e-3 else 0.0
        water_kg, binder_kg = flows["water_flow"] * dt_s / 3600, flows["binder_flow"] * dt_s / 3600
        return Parcel(feed.mass_kg + water_kg + binder_kg, feed.water_kg + water_kg, feed.hardness)
