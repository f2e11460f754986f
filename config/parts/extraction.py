"""Dust extraction: the motor `fan`, or the plant's own, proven by a flow switch."""

from __future__ import annotations

from collections.abc import Iterator
from typing import ClassVar

from config.machine import Machine
from config.part import Part
from config.schema import Fault, missing
from config.tags import Tag
from config.text import text


class Extraction(Part):
    OPTIONAL = True
    OPTIONAL_MOTORS = ("fan",)
    INPUTS: ClassVar = {"airflow_ok": Tag(text("Extraction proven"), protects=True)}

    def faults_in(self, machine: Machine) -> Iterator[Fault]:
        if "fan" in machine.motors and "airflow_ok" not in machine.inputs:
            yield missing(("inputs", "airflow_ok"), "missing; wire it: a running fan does not prove that air flows")
