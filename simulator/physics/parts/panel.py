"""The buttons that can be held down. The cabinet has their contacts."""

from __future__ import annotations

from config.machine import Machine
from simulator.physics.faults import BUTTONS
from simulator.physics.part import Assembly, Part


class Panel(Part):
    def __init__(self, assembly: Assembly[Machine]) -> None:
        self.fault_kinds = {name: kind for name, kind in BUTTONS.items() if name in assembly.machine.inputs}
