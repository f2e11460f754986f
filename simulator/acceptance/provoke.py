"""Makes a tag read a given value, as a tester would with a jumper or a loop calibrator at the terminals."""

from __future__ import annotations

from collections.abc import Callable

from config.alarms import Alarm
from config.machine import Machine
from controller.logic.parts.shaft import Shaft
from simulator.physics.terminals import IoTerminals
from simulator.rig import Rig

BEYOND_SHARE = 0.02  # of the sensor's range: several times its noise


def offending_value(machine: Machine, alarm: Alarm) -> float:
    """Just beyond the limit, so that a wrong limit would show."""
    limit = alarm.below if alarm.above is None else alarm.above
    if limit is None:
        return float(bool(alarm.is_))
    low, high = machine.tags[alarm.tag].span or (0.0, abs(limit) or 1.0)
    return limit + BEYOND_SHARE * (high - low) * (-1 if alarm.above is None else 1)


def forcing(rig: Rig, tag: str, value: float) -> Callable[[], None] | None:
    """What to call before each scan; None for a computed tag that no one terminal decides."""
    machine, tags = rig.twin.machine, rig.logic.assembly.board.tags
    motor, _, quantity = tag.rpartition("_")
    if tag in machine.inputs:
        return lambda: _set_input(rig, tag, value)
    if tag == "speed_loss":
        return lambda: _set_input(
            rig, "shaft_speed", (rig.logic.assembly.part(Shaft).driven_rpm or 0.0) * (1 - value / 100)
        )
    if quantity == "error" and f"{motor}_flow" in machine.inputs:
        excess_kg_h = value / 100 * max(machine.inputs[f"{motor}_flow"].range or (0,)) / 2
        return lambda: _set_input(rig, f"{motor}_flow", (tags[f"{motor}_dosing"].value or 0.0) + excess_kg_h)
    if motor in machine.motors and quantity in ("load", "current"):
        plate = machine.motors[motor]
        current_a = value if quantity == "current" else value / 100 * plate.current_a
        if f"{motor}_current" in machine.inputs:
            return lambda: _set_input(rig, f"{motor}_current", current_a)
        return lambda: setattr(rig.twin.terminals[str(plate.device)], "current_a", current_a)
    return None


def _set_input(rig: Rig, name: str, value: float) -> None:
    signal = rig.twin.machine.inputs[name]
    terminals = rig.twin.terminals[signal.device]
    if not isinstance(terminals, IoTerminals):
        setattr(terminals, signal.point, value)
    elif signal.range is None:
        terminals.digital_in[int(signal.point[2:])] = bool(value) != signal.invert
    else:
        loop_ma = 4 + 16 * (value - signal.range[0]) / (signal.range[1] - signal.range[0])
        terminals.analog_in_ma[int(signal.point[2:])] = min(20.5, max(3.8, loop_ma))
