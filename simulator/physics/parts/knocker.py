"""Each strike may bring down a bridge in the hopper. Feed that has bridged once soon does so again."""

from __future__ import annotations

from collections.abc import Mapping

from config.machine import Machine
from simulator.physics.faults import Faults
from simulator.physics.part import Assembly, Part

# Both assumed: no measurements were found.
CHANCE = 0.6  # that one strike brings it down
FLOWS_S = (20.0, 60.0)  # the least and the most time until the next has formed


class Knocker(Part):
    def __init__(self, assembly: Assembly[Machine]) -> None:
        self._random, self._relieved = assembly.random("knocker"), assembly.relieved
        self._was_open, self._flows_s = False, 0.0

    def step(self, outputs: Mapping[str, float], faults: Faults, dt_s: float) -> None:
        is_open = bool(outputs["knocker"])
        if is_open and not self._was_open and "hopper_bridged" in faults and self._random.random() < CHANCE:
            self._flows_s = self._random.uniform(*FLOWS_S)
            self._relieved.add("hopper_bridged")
        elif self._flows_s > 0:
            self._flows_s -= dt_s
            if self._flows_s <= 0:
                self._relieved.discard("hopper_bridged")
        self._was_open = is_open
