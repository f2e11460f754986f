"""A rig in each of the 17 states, to be copied for every case."""

from __future__ import annotations

import copy

from config.errors import FailedError
from config.machine import Machine
from config.states import State
from config.text import render
from controller.logic import Logic
from controller.recorder.checkpoint import Checkpoints
from simulator.rig import Rig

PATIENCE_S = 3600.0
SETTLE_S = 45.0  # in Execute, so that the machine is at work

# The state before each, and the command that leads from there; without one, that state ends by itself.
_WAY_IN: dict[State, tuple[State, str | None]] = {
    State.RESETTING: (State.STOPPED, "reset"),
    State.IDLE: (State.RESETTING, None),
    State.STARTING: (State.IDLE, "start"),
    State.EXECUTE: (State.STARTING, None),
    State.HOLDING: (State.EXECUTE, "hold"),
    State.HELD: (State.HOLDING, None),
    State.UNHOLDING: (State.HELD, "unhold"),
    State.SUSPENDING: (State.EXECUTE, "suspend"),
    State.SUSPENDED: (State.SUSPENDING, None),
    State.UNSUSPENDING: (State.SUSPENDED, "unsuspend"),
    State.COMPLETING: (State.EXECUTE, "complete"),
    State.COMPLETE: (State.COMPLETING, None),
    State.STOPPING: (State.EXECUTE, "stop"),
    State.ABORTING: (State.EXECUTE, "abort"),
    State.ABORTED: (State.ABORTING, None),
    State.CLEARING: (State.ABORTED, "clear"),
}


class Situation:
    def __init__(self, rig: Rig, checkpoints: Checkpoints) -> None:
        self.rig, self._checkpoints = rig, checkpoints

    def copy(self) -> Situation:
        machine = self.rig.twin.machine
        logic = Logic(machine)
        checkpoints = Checkpoints(logic)
        checkpoints.put(self._checkpoints.take())
        shared = [machine, *vars(machine).values(), *machine.motors.values()]  # frozen, and slow to copy
        rig = copy.deepcopy(self.rig, {id(self.rig.logic): logic} | {id(part): part for part in shared})
        return Situation(rig, checkpoints)


def situations(machine: Machine) -> dict[State, Situation]:
    """Raises FailedError if the undisturbed machine does not get there."""
    rig = Rig(machine)
    found = {State.STOPPED: Situation(rig, Checkpoints(rig.logic))}
    rig.run(1)
    if bagging := getattr(machine, "bagging", None):  # so that its station is at work too
        rig.send("dose", f"{bagging.least_dose_kg:g}")
    for state, (before, command) in _WAY_IN.items():
        rig = (situation := found[before].copy()).rig
        refusal = rig.send(command)["reason"] if command else None
        rig.run(PATIENCE_S, until=lambda: rig.logic.state is not before)  # noqa: B023 (it is called at once)
        if state is State.STARTING:  # with the motor powered, which is more to protect than the horn
            rig.run(PATIENCE_S, until=lambda: rig.twin.motors_powered or rig.logic.state is not state)  # noqa: B023
        elif state is State.EXECUTE:
            rig.run(PATIENCE_S, until=lambda: rig.twin.process.at_work or rig.logic.state is not state)  # noqa: B023
            rig.run(SETTLE_S)
        if rig.logic.state is not state:
            why = render(refusal) if refusal else ", ".join(rig.logic.alarms.standing) or "no alarm"
            raise FailedError(
                f"undisturbed, the machine ends in {rig.logic.state} and not {state} ({why}); see `millctl simulate`"
            )
        found[state] = situation
    return {state: found[state] for state in State}
