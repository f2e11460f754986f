"""The bagging station's logic and twin on their own, fed with a steady stream of pellets."""

from __future__ import annotations

from types import SimpleNamespace
from typing import Any, cast

from controller.logic.bagging import BaggingStation
from controller.logic.wiring import Values

from config import bagging as signals
from config.parts.bagging import Bagging
from config.schema import validate
from config.states import State
from controller.logic.alarms import Alarms
from controller.logic.equipment import Equipment
from controller.logic.scan import SCAN_S
from controller.messages import Event
from simulator.physics import bagging as physics
from simulator.physics.common import Noise
from simulator.physics.faults import Faults
from simulator.physics.process import Portion

# All assumed.
STATION = {
    "surge_bin": "150 L",
    "bulk_density": "650 kg/m³",
    "empty": "120 g",
    "least_dose": "2 kg",
    "full": "50 kg",
    "change": "6 s",
    "scale": {
        "capacity": "60 kg",
        "division": "5 g",
        "stable": "1.5 s",
        "stable_band": "15 g",
        "filter": "0.25 s",
        "noise": "2 g",
        "vibration": "5 g",
    },
    "dosing": {
        "coarse_flow": "1 kg/s",
        "fine_flow": "60 g/s",
        "fine_amount": "0.8 kg",
        "in_flight": "50 g",
        "stroke": "0.3 s",
        "fall": "0.4 s",
    },
}


class BaggingBench:
    def __init__(self, dose_kg: float, stream_kg_h: float, seed: int | None = 0) -> None:
        self.table = validate(Bagging, STATION, "the bench")
        self.twin = physics.BaggingStation(self.table, Noise(seed))
        self.settings = SimpleNamespace(specs={"dose": self.table.setting()}, values={"dose": dose_kg})
        self.stream_kg_h, self.state = stream_kg_h, State.EXECUTE
        self.order_filled = False
        self.faults: Faults = {}
        self.time_s = self.streamed_kg = 0.0
        self.doses: list[tuple[dict[str, Any], Portion]] = []
        self.raised: list[str] = []
        self.start_logic()

    def start_logic(self) -> None:
        self.values: Values = dict.fromkeys(signals.INPUTS) | dict.fromkeys(signals.OUTPUTS | signals.COMPUTED, 0.0)
        self._events: list[Event] = []
        self.alarms = Alarms(self._events)
        parts = SimpleNamespace(values=self.values, events=self._events, alarms=self.alarms, settings=self.settings)
        self.logic = BaggingStation(self.table, cast(Equipment, parts))

    def step(self) -> None:
        pellets_kg = self.stream_kg_h * SCAN_S / 3600
        self.streamed_kg += pellets_kg
        outputs = {name: self.values[name] or 0.0 for name in signals.OUTPUTS}
        self.twin.step(pellets_kg, 1.0, outputs, self.faults, SCAN_S)
        self.values.update(self.twin.sensed)
        self.logic.supervise(SCAN_S)
        self.logic.regulate(self.state, SCAN_S, order_filled=self.order_filled)
        self.time_s += SCAN_S
        for event in self._events:
            if event["kind"] == "dose":
                self.doses.append((event["data"], self.twin.bags.content))
            elif event["data"]["raised"]:
                self.raised.append(event["data"]["id"])
        self._events.clear()

    def run(self, duration_s: float, until: Any = lambda: False) -> bool:
        for _ in range(round(duration_s / SCAN_S)):
            if until():
                return True
            self.step()
        return bool(until())
