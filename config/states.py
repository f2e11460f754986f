"""The PackML vocabulary (ISA-TR88.00.02), with the names and numbers of its OPC UA model."""

from enum import StrEnum


class State(StrEnum):
    """In the order of the standard's state numbers."""

    CLEARING = "Clearing"
    STOPPED = "Stopped"
    STARTING = "Starting"
    IDLE = "Idle"
    SUSPENDED = "Suspended"
    EXECUTE = "Execute"
    STOPPING = "Stopping"
    ABORTING = "Aborting"
    ABORTED = "Aborted"
    HOLDING = "Holding"
    HELD = "Held"
    UNHOLDING = "Unholding"
    SUSPENDING = "Suspending"
    UNSUSPENDING = "Unsuspending"
    RESETTING = "Resetting"
    COMPLETING = "Completing"
    COMPLETE = "Complete"

    @property
    def number(self) -> int:
        return list(State).index(self) + 1


# Nothing that moves is energised in these.
AT_REST = frozenset(
    {State.ABORTING, State.ABORTED, State.CLEARING, State.STOPPED, State.RESETTING, State.IDLE, State.COMPLETE}
)


class Mode(StrEnum):
    """In the order of the standard's mode numbers."""

    PRODUCTION = "Production"
    MAINTENANCE = "Maintenance"
    MANUAL = "Manual"

    @property
    def number(self) -> int:
        return list(Mode).index(self) + 1


PACKML_COMMANDS = ("reset", "start", "stop", "hold", "unhold", "suspend", "unsuspend", "abort", "clear", "complete")
