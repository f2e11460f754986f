"""A hopper that the twin's attendant keeps supplied."""

from __future__ import annotations

import math

from simulator.physics.faults import Faults

SUPPLIED_LEVEL = 0.8  # assumed: the attendant keeps it at this level
REFILL_S = 20.0  # assumed
SUPPLIED_PCT = 100 * SUPPLIED_LEVEL


class Hopper:
    def __init__(self) -> None:
        self.level_pct = SUPPLIED_PCT

    def available_kg(self, faults: Faults, dt_s: float) -> float:
        """Advances the level, and returns how much could leave."""
        if "hopper_empty" in faults:
            self.level_pct = 0.0
        elif self.level_pct < SUPPLIED_PCT:
            self.level_pct = min(SUPPLIED_PCT, self.level_pct + 100 * dt_s / REFILL_S)
        return math.inf if self.level_pct and "hopper_bridged" not in faults else 0.0
