"""Handles on tags. Each is bound once, when the logic is built, so a wrong name or type fails then."""

from __future__ import annotations

from controller.logic.core.memory import Stateful, kept


class BindingError(Exception):
    """A part's logic does not agree with its declarations. It is a fault of the code, never of a machine file."""


class Signal(Stateful):
    value: float | None = kept("value", 0.0)  # None for whatever is not a good, fresh measurement

    def __init__(self, name: str) -> None:
        self.name = name


class Number(Signal):
    pass


class Switch(Signal):
    value: bool | None = kept("value", False)
    due: bool = kept("due", False)  # it ought to be on, whether it is or not

    @property
    def arms(self) -> bool:
        """Whether an interlock that waits for it is in force. Unknown does not disarm one, nor does overdue."""
        return self.value is not False or self.due
