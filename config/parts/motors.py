"""The signals of each motor in `[motors]`, whose keys are in `config.motors`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from config.machine import Machine
from config.motors import COILS, Starter
from config.part import Part, Signals, tables_in
from config.tags import Tag
from config.text import text


class Motors(Part):
    MOTORS = ("main",)

    @classmethod
    def signals(cls, raw: Mapping[str, Any]) -> Signals:
        inputs, outputs, computed = signals = Signals({}, {}, {})
        for name, motor in tables_in(raw, "motors").items():
            label, starter = text(str(motor.get("label", name))), str(motor.get("starter")).strip().lower()
            closed, current = f"{name}_contactor_closed", f"{name}_current"
            inputs[f"{name}_overload_ok"] = Tag(text("{motor} overload relay healthy", motor=label), protects=True)
            inputs[closed] = Tag(text("{motor} contactor closed", motor=label))
            inputs[current] = Tag(text("{motor} current", motor=label), "A")
            outputs[f"{name}_contactor"] = Tag(text("{motor} contactor", motor=label), feedback=closed)
            outputs[f"{name}_star"] = Tag(text("{motor} star contactor", motor=label))
            outputs[f"{name}_delta"] = Tag(text("{motor} delta contactor", motor=label))
            computed[f"{name}_running"] = Tag(text("{motor} running", motor=label))
            computed[f"{name}_at_speed"] = Tag(text("{motor} at speed", motor=label))
            if starter == Starter.DRIVE:
                computed[f"{name}_frequency"] = Tag(text("{motor} frequency", motor=label), "Hz")
            if starter not in COILS or current in tables_in(raw, "inputs"):
                computed[current] = inputs[current]
                computed[f"{name}_load"] = Tag(text("{motor} load", motor=label), "%", (0, 125), sources=(current,))
        computed["power"] = Tag(text("Power (estimate)"), "kW", sources=("main_current",))
        computed["energy"] = Tag(text("Energy (estimate)"), "kWh")
        computed["running_hours"] = Tag(text("Running hours"), "h")
        return signals

    def unused(self, machine: Machine) -> set[str]:
        unused = set()
        for name, motor in machine.motors.items():
            unused |= {
                f"{name}_{coil}" for coil in COILS[Starter.STAR_DELTA] if coil not in COILS.get(motor.starter, ())
            }
            if motor.starter not in COILS:
                unused.add(f"{name}_contactor_closed")
        return unused
