"""The bagging station of `sawdust` on its own, logic and twin, fed with a steady stream of pellets."""

from __future__ import annotations

from typing import Any

from config.loader import load_machine
from config.parts import bagging as declared
from config.states import Mode, State
from controller.logic.core.assembly import Assembly
from controller.logic.parts.bagging import Bagging
from controller.logic.scan import SCAN_S
from drivers.reading import NEVER_READ, Quality, Reading
from simulator.physics import part as physics
from simulator.physics.faults import Faults
from simulator.physics.parts.bagging import Bagging as Station
from simulator.physics.process import Portion


class BaggingBench:
    def __init__(self, dose_kg: float, stream_kg_h: float, seed: int | None = 0) -> None:
        self._machine, self._dose_kg = load_machine("sawdust"), dose_kg
        self.table = self._machine.needed(declared.Bagging)
        self.twin = physics.Assembly(self._machine, seed).part(Station)
        self.stream_kg_h = stream_kg_h
        self.faults: Faults = {}
        self.failed: set[str] = set()  # inputs
        self.time_s = self.streamed_kg = 0.0
        self.doses: list[tuple[dict[str, Any], Portion]] = []
        self.raised: list[str] = []
        self._inputs = {name: self._machine.inputs[name] for name in declared.Bagging.INPUTS}
        self._machine = self._machine.model_copy(update={"inputs": self._inputs})
        self.start_logic()

    def start_logic(self) -> None:
        self.assembly = Assembly(self._machine, {"bagging": Bagging})
        self.logic, self.alarms = self.assembly.part(Bagging), self.assembly.alarms
        self.assembly.settings.values["dose"] = self._dose_kg
        self.enter(State.EXECUTE)

    def enter(self, state: State) -> None:
        self.assembly.status.change(state, Mode.PRODUCTION)
        self.assembly.arbiter.follow_status()

    def tag(self, name: str) -> float | None:
        return self.assembly.board.tags[name].value

    def _reading(self, name: str) -> Reading:
        value, ends = float(self.twin.sensed[name]), self._inputs[name].range
        raw = 4 + 16 * (value - ends[0]) / (ends[1] - ends[0]) if ends else value
        return NEVER_READ if name in self.failed else Reading(raw, Quality.GOOD, 0.0)

    def step(self) -> None:
        assembly, pellets_kg = self.assembly, self.stream_kg_h * SCAN_S / 3600
        self.streamed_kg += pellets_kg
        outputs = {name: self.tag(name) or 0.0 for name in declared.Bagging.OUTPUTS}
        self.twin.take(pellets_kg, 1.0, outputs, self.faults, SCAN_S)
        assembly.board.read({wire.at: self._reading(name) for name, wire in self._inputs.items()}, SCAN_S)
        self.logic.supervise(SCAN_S)
        self.logic.regulate(SCAN_S)
        assembly.arbiter.write()
        self.time_s += SCAN_S
        for event in assembly.events:
            if event["kind"] == "dose":
                self.doses.append((event["data"], self.twin.bags.content))
            elif event["data"]["raised"]:
                self.raised.append(event["data"]["id"])
        assembly.events.clear()

    def run(self, duration_s: float, until: Any = lambda: False) -> bool:
        for _ in range(round(duration_s / SCAN_S)):
            if until():
                return True
            self.step()
        return bool(until())
