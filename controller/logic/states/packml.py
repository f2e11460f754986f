"""The PackML state model: which command leads from which state to which."""

from __future__ import annotations

from collections.abc import Callable

from transitions import Machine

from config.states import State

DONE = "done"  # the standard's "state complete": an acting state has finished its own work

_WORKING = (State.EXECUTE, State.SUSPENDED)
_RESUMING = (State.STARTING, State.UNHOLDING, State.SUSPENDING, State.UNSUSPENDING)
_ABORTED = (State.ABORTING, State.ABORTED)
_UNSTOPPABLE = (*_ABORTED, State.CLEARING, State.STOPPING, State.STOPPED)

# The union of ISA-TR88.00.02-2022 (Complete from Held and Suspended) and OPC 30050 (Hold from the resuming states).
_COMMANDS: dict[str, tuple[tuple[State, ...], State]] = {
    "reset": ((State.STOPPED, State.COMPLETE), State.RESETTING),
    "start": ((State.IDLE,), State.STARTING),
    "hold": ((*_WORKING, *_RESUMING), State.HOLDING),
    "unhold": ((State.HELD,), State.UNHOLDING),
    "suspend": ((State.EXECUTE,), State.SUSPENDING),
    "unsuspend": ((State.SUSPENDED,), State.UNSUSPENDING),
    "complete": ((*_WORKING, State.HELD), State.COMPLETING),
    "stop": (tuple(state for state in State if state not in _UNSTOPPABLE), State.STOPPING),
    "abort": (tuple(state for state in State if state not in _ABORTED), State.ABORTING),
    "clear": ((State.ABORTED,), State.CLEARING),
}
AFTER_ACTING = {
    State.CLEARING: State.STOPPED,
    State.RESETTING: State.IDLE,
    State.STARTING: State.EXECUTE,
    State.HOLDING: State.HELD,
    State.UNHOLDING: State.EXECUTE,
    State.SUSPENDING: State.SUSPENDED,
    State.UNSUSPENDING: State.EXECUTE,
    State.COMPLETING: State.COMPLETE,
    State.STOPPING: State.STOPPED,
    State.ABORTING: State.ABORTED,
}


class PackML:
    # `transitions` binds both. It raises MachineError for a command that `allows` refuses.
    state: State
    trigger: Callable[[str], bool]

    def __init__(self) -> None:
        table = [{"trigger": name, "source": list(sources), "dest": to} for name, (sources, to) in _COMMANDS.items()]
        table += [{"trigger": DONE, "source": [source], "dest": to} for source, to in AFTER_ACTING.items()]
        Machine(self, State, State.STOPPED, table, auto_transitions=False)

    def allows(self, command: str) -> bool:
        return self.state in _COMMANDS[command][0]
