"""Whether the sensors can show what the alarms look for, and what is lost without those that are missing."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from config.alarms import Action
from config.errors import Finding
from config.machine import Machine
from config.text import render

_WORKING_VALUES = {"shaft_speed": "shaft_rpm", "oil_pressure": "oil_pressure_bar", "main_current": "motor_current_a"}


def review(machine: Machine, point: Mapping[str, float]) -> Iterator[Finding]:
    for name, alarm in machine.alarms.items():
        signal, unit = machine.inputs.get(alarm.tag), machine.tags[alarm.tag].unit
        side, limit = ("below", alarm.below) if alarm.above is None else ("above", alarm.above)
        if signal and signal.range and limit is not None and not min(signal.range) < limit < max(signal.range):
            yield Finding(
                "error",
                f"alarms.{name}.{side}",
                f"{limit:g} {unit} is not inside the range of {alarm.tag} ({min(signal.range):g} to "
                f"{max(signal.range):g} {unit}), so the sensor cannot tell when it is passed; fit a sensor of a wider "
                "range, or move the limit",
            )
    for name, key in _WORKING_VALUES.items():
        signal = machine.inputs.get(name)
        if signal and signal.range and point.get(key, 0.0) > max(signal.range):
            yield Finding(
                "error",
                f"inputs.{name}.range",
                f"it ends at {max(signal.range):g}, below the working value of {point[key]:.0f} "
                f"{machine.tags[name].unit}; fit a sensor of a wider range",
            )
    yield from _review_unused(machine)
    yield from _review_protections(machine)


def _review_unused(machine: Machine) -> Iterator[Finding]:
    """These are findings and not faults of the file, so that a file which has them still opens."""
    watched = {tag for alarm in machine.alarms.values() for tag in (alarm.tag, alarm.while_)}
    for name, part in machine.unused_signals.items():
        cure = f"add the table [{part}] that it belongs to, or remove it" if part else "remove it"
        if name in machine.outputs:
            yield Finding("error", f"outputs.{name}", f"nothing drives it, so it would stay off; {cure}")
        elif name not in watched and machine.inputs[name].label is None:
            yield Finding("error", f"inputs.{name}", f"no part and no alarm uses it; {cure}")


def _review_protections(machine: Machine) -> Iterator[Finding]:
    for part in machine.parts.values():
        for name, loss in part.PROTECTIONS.items():
            if name not in machine.inputs:
                yield Finding("warning", f"inputs.{name}", f"not wired: {loss}; wire it to get that protection")
    acting = {alarm.tag for alarm in machine.alarms.values() if alarm.action is not Action.WARN}
    for name in machine.inputs:
        if machine.tags[name].protects and name not in acting:
            yield Finding("warning", f"inputs.{name}", "no interlock acts on it; add an alarm that trips on it")
        if machine.inputs[name].holds_its_value:
            yield Finding("warning", f"inputs.{name}.holds_its_value", "if this signal freezes, that goes unseen")
    unseen = {
        feedback: machine.tags[name]
        for name in machine.outputs
        if (feedback := machine.tags[name].feedback)
        and feedback not in machine.inputs
        and name not in machine.unused_signals
    }
    for feedback, tag in unseen.items():
        loss = f'if "{render(tag.label)}" sticks or welds, that may go unseen'
        yield Finding("warning", f"inputs.{feedback}", f"not wired: {loss}; wire it")
