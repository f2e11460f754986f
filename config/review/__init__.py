"""Reviews a design before it is built: every stage against its rating, by rules that know no particular machine."""

from __future__ import annotations

from config.errors import Finding
from config.machine import Machine
from config.review import electrical, instruments, mechanical


def review_design(machine: Machine) -> tuple[dict[str, float], list[Finding]]:
    """The design point, and the findings."""
    point = machine.design_point()
    findings = list(mechanical.review_transmission(machine, point))
    for part in machine.parts.values():
        point |= part.design_figures(machine, point)
    if "motor_torque_nm" not in point:  # no part lies between the motor and the transmission
        point |= mechanical.motor_point(machine, point)
        findings += mechanical.review_speed(machine, point)
        findings += mechanical.review_jam(machine)
    point |= electrical.motor_load(machine, point)
    for part in machine.parts.values():
        findings += part.review(machine, point)
    findings += electrical.review(machine, point)
    findings += instruments.review(machine, point)
    return point, findings
