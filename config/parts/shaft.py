"""The main shaft and its bearing. `[transmission]` joins it to the main motor."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

from config.machine import Machine
from config.part import Part, Signals, tables_in
from config.schema import Fault, missing
from config.tags import Tag
from config.text import text


class Shaft(Part):
    INPUTS: ClassVar = {
        "shaft_speed": Tag(text("Shaft speed"), "rpm"),
        "bearing_temperature": Tag(text("Bearing temperature"), "°C", protects=True),
    }
    PROTECTIONS: ClassVar = {"bearing_temperature": "nothing trips on a hot bearing"}

    @classmethod
    def signals(cls, raw: Mapping[str, Any]) -> Signals:
        computed = {"turning": Tag(text("Proven to be turning"))}
        if "shaft_speed" in tables_in(raw, "inputs"):
            computed["speed_loss"] = Tag(text("Speed loss"), "%", (0, 100), sources=("shaft_speed",))
        return Signals(cls.INPUTS, {}, computed)

    def faults_in(self, machine: Machine) -> Iterator[Fault]:
        if "main_current" not in machine.tags and "shaft_speed" not in machine.inputs:
            yield missing(("inputs",), "nothing can prove that the shaft turns; wire shaft_speed or main_current")
