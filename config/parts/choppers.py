"""Blades in a mixer's wall. Each of the motors `chopper_1` to `chopper_4` turns one, directly."""

from __future__ import annotations

from typing import Annotated

from config.machine import Machine
from config.part import Part
from config.parts.drum import GRAVITY_M_S2
from config.schema import Number, Table
from config.settings import Setting
from config.text import text

CHOPPERS = ("chopper_1", "chopper_2", "chopper_3", "chopper_4")


class ChopperRecipe(Table):
    chop_time_s: Annotated[float, Number(0, 3600, "s")] = 0.0  # at the beginning of the mix


class Choppers(Part):
    OPTIONAL_MOTORS = CHOPPERS
    RECIPE = ChopperRecipe

    blade_radius_m: Annotated[float, Number(0.01, 0.5, "m")] = 0.08
    buried_under_l: Annotated[float, Number(0.1, 500, "L")] = 12.0  # the product above one, in a full drum
    lump_life_s: Annotated[float, Number(1, 3600, "s")] = 50.0  # mean, with one chopper running

    def torque_nm(self, density_kg_m3: float) -> float:
        """Published: the weight of the product above it, at the blade's radius."""
        return density_kg_m3 * GRAVITY_M_S2 * self.buried_under_l / 1000 * self.blade_radius_m

    def settings(self, machine: Machine) -> dict[str, Setting]:
        return {"chop_time": Setting(text("Chopper time"), "s", 0, 3600)}
