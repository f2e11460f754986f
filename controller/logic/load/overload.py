"""Cuts the feed while the main motor draws too much. It goes by the motor's plate alone (rule 12)."""

from __future__ import annotations

from controller.logic.core.memory import Stateful, kept
from controller.logic.equipment.motor import Motor
from controller.logic.load.model import TICK_S, smoothed

# Design choices, as shares of the rated current.
CUT_SHARE, RESUME_SHARE = 1.15, 0.95
CUTS, CUTS_WITHIN_S = 3, 600.0


class Overload(Stateful):
    cuts: bool = kept("cuts", False)
    _share: float = kept("share", 0.0)
    _cuts_s: list[float] = kept("cuts_s", [])  # how long ago each was

    def __init__(self, motor: Motor, filter_s: float) -> None:
        self._motor, self._filter_s = motor, filter_s

    @property
    def keeps_cutting(self) -> bool:
        return len(self._cuts_s) >= CUTS

    def step(self, asked: bool) -> None:
        """Once a tick. `asked` says that a feed is wanted."""
        motor = self._motor
        share = (motor.amps or 0.0) / motor.borne_a if motor.on_s > motor.run_up_s else 0.0
        self._share = smoothed(self._share, share, self._filter_s)
        if self._cuts_s:
            self._cuts_s = [ago_s + TICK_S for ago_s in self._cuts_s if ago_s < CUTS_WITHIN_S and asked]
        if self._share > CUT_SHARE and asked and not self.cuts:
            self.cuts = True
            self._cuts_s.append(0.0)
        self.cuts &= self._share > RESUME_SHARE
