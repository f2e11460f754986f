"""Learns how much still arrives on the scale after the fine feed is cut off."""

from __future__ import annotations

from controller.logic.core.memory import Stateful, kept

# Design choices.
LEARNING_DOSES = 3
RELEARN_AFTER = 2  # errors in a row beyond the window: then it is the material that has changed


class InFlight(Stateful):
    """After `every` doses it moves by `gain` times their mean error, as a Unipulse F701 does.

    While it knows nothing yet, it takes the plain mean of all that it has seen.
    """

    kg: float = kept("kg")
    doses: int = kept("doses", 0)  # learned from, up to LEARNING_DOSES
    _errors_kg: list[float] = kept("errors_kg", [])
    _left_out: int = kept("left_out", 0)

    def __init__(self, kg: float, every: int, gain: float, most_kg: float, least_kg: float = 0.0) -> None:
        self.kg = kg
        self._every, self._gain, self._most_kg, self._least_kg = every, gain, most_kg, least_kg

    def learn(self, error_kg: float, window_kg: float) -> None:
        """`error_kg` is the settled weight less the target, before any jog."""
        if self.doses == LEARNING_DOSES:
            self._left_out = self._left_out + 1 if abs(error_kg) > window_kg else 0
            if self._left_out == RELEARN_AFTER:
                self.doses, self._left_out, self._errors_kg = 0, 0, []
        if self.doses < LEARNING_DOSES:
            self.doses += 1
            self.set(self.kg + error_kg / self.doses)
        elif not self._left_out:
            self._errors_kg.append(error_kg)
            if len(self._errors_kg) == self._every:
                self.set(self.kg + self._gain * sum(self._errors_kg) / self._every)
                self._errors_kg = []

    def set(self, kg: float) -> None:
        self.kg = max(self._least_kg, min(self._most_kg, kg))
