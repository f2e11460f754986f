"""Injects one of the twin's faults, and judges by the twin's own damage limits, whatever the interlocks are."""

from __future__ import annotations

from config.states import AT_REST, State
from controller.logic.scan import SCAN_S
from simulator.acceptance.case import Case
from simulator.acceptance.interlocks import QUIET_S
from simulator.physics.damage import Damage
from simulator.physics.faults import BUTTONS, DRIVES, SENSORS
from simulator.rig import Rig

LEAST_S, LEAST_BATCH_S, LONGEST_S = 120, 420, 7200  # a batch machine gets time for a whole cycle
CLEARLY_SLOWING = 0.85
AFTER_STOP_S = 10.0
DAMAGE_EVERY_SCANS = 4
_NOT_TRIED = {*BUTTONS, *SENSORS, *DRIVES, "valve_stuck", "dosing_stuck", "lid_stuck"}
_PAUSED = (State.HELD, State.SUSPENDED, State.STOPPING)  # each of which ends by itself


def fault_lines(rig: Rig) -> list[tuple[str, str | None]]:
    """Every fault of this twin. Those that take a value get a severe one, and a broken wire is tried on each sensor."""
    machine = rig.twin.machine
    wet_pct = getattr(machine, "material").moisture_pct + 12  # noqa: B009 (each kind declares its own)
    sensors = [name for name, signal in machine.inputs.items() if not machine.tags[name].is_switch]
    values: dict[str, list[str | None]] = {
        "feed_moisture": [f"{min(60, wet_pct):g}"],
        "feed_hardness": ["1.8"],
        "feed_density": ["1.8"],
        "sensor_open": [*sensors] or [None],
    }
    names = [name for name in (*rig.twin.fault_kinds, "link_loss") if name not in _NOT_TRIED]
    return [(name, value) for name in names for value in values.get(name, [None])]


def inject_fault(rig: Rig, name: str, value: str | None, *, loop_off: bool = False) -> Case:
    """From Idle the machine is then started. `loop_off` leaves the interlocks alone to protect it."""
    twin, logic = rig.twin, rig.logic
    case = Case(
        "fault", f"{name} {value or ''}".strip(), logic.state.value, note="with a fixed feed" if loop_off else ""
    )
    damage, began_s = Damage(twin), rig.time_s
    if loop_off:
        rig.send("set", "feed_control", "fixed")
    rig.inject(name, value)
    if logic.state is State.IDLE:
        rig.send("start")

    def run(duration_s: float) -> None:
        for _ in range(round(duration_s / SCAN_S / DAMAGE_EVERY_SCANS)):
            for _ in range(DAMAGE_EVERY_SCANS):
                rig.step()
                if case.reaction_s is None and logic.alarms.first_out:
                    case.reaction_s = round(rig.time_s - began_s, 2)
            damage.step(DAMAGE_EVERY_SCANS * SCAN_S)
        case.course.append((rig.time_s - began_s, damage.shares()))

    while logic.state not in AT_REST and not damage.harm() and (logic.state in _PAUSED or _worth_waiting(case, rig)):
        run(1.0)
    for _ in range(int(AFTER_STOP_S) if logic.state in AT_REST else 0):
        run(1.0)
    case.first_out, case.problems = logic.alarms.first_out, damage.harm()
    case.effect = {State.ABORTED: "trips", State.STOPPED: "stops", State.IDLE: "blocks"}.get(logic.state, "runs on")
    if logic.state in AT_REST:
        rig.clear(name)
        powered = twin.motors_powered
        if rig.run(QUIET_S, until=lambda: twin.motors_powered > powered):
            case.problems.append("it restarted by itself when the fault went")
    case.declared_absent = twin.machine.unprotected.get(name) if case.problems else None
    return case


def _worth_waiting(case: Case, rig: Rig) -> bool:
    """While some damage is heading for its limit. It is judged each time that the wait has doubled."""
    seconds = len(case.course)
    doublings, rest = divmod(seconds, LEAST_BATCH_S if rig.twin.machine.kind == "batch_mixer" else LEAST_S)
    if rest or doublings.bit_count() != 1:
        return seconds < LONGEST_S
    first, middle, now = (case.course[index][1] for index in (0, seconds // 2, -1))
    overloaded = any(each.motor.current_a > 1.05 * each.plate.current_a for each in rig.twin.cabinet.motors.values())
    for name, share in now.items():
        gain, earlier_gain = share - middle[name], middle[name] - first[name]
        if gain <= 0 or (name == "winding" and not overloaded):  # within its rating a motor only warms up
            continue
        # What clearly slows down is heading for a level of its own; anything else is taken to go straight on.
        slowing = gain / earlier_gain if earlier_gain > gain else 1.0
        halves = 2 * slowing / (1 - slowing) if slowing < CLEARLY_SLOWING else 2 * (LONGEST_S - seconds) / seconds
        if share + gain * halves > 1:
            return True
    return False
