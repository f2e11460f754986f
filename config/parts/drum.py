"""A mixer's drum on its load cells, with its paddles and its discharge gate."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Annotated, ClassVar

from config.machine import Machine
from config.motors import Starter
from config.part import Part
from config.schema import Fault, Number, Table
from config.settings import Setting
from config.tags import Effect, Tag
from config.text import text

GRAVITY_M_S2 = 9.81


def _area_below(radius_m: float, level_m: float) -> float:
    """Of a circle, below a level that is measured from its centre."""
    level_m = max(-radius_m, min(radius_m, level_m))
    return radius_m**2 * math.acos(-level_m / radius_m) + level_m * math.sqrt(radius_m**2 - level_m**2)


class DrumRecipe(Table):
    mix_time_s: Annotated[float, Number(10, 3600, "s")]
    shaft_speed_rpm: Annotated[float, Number(5, 300, "rpm")] | None = None  # the drum's speed if absent


class Drum(Part):
    INPUTS: ClassVar = {
        "batch_weight": Tag(text("Batch weight"), "kg"),
        "discharge_gate_closed": Tag(text("Discharge gate closed")),
        "discharge_gate_open": Tag(text("Discharge gate open")),
    }
    OUTPUTS: ClassVar = {"discharge": Tag(text("Discharge"), effect=Effect.FEEDS)}
    COMPUTED: ClassVar = {
        "fill": Tag(text("Fill (estimate)"), "%", (0, 100), sources=("batch_weight",)),
        "mixing": Tag(text("Mixing")),
        "mix_progress": Tag(text("Mix progress"), "%", (0, 100)),
        "shaft_torque": Tag(text("Shaft torque (estimate)"), "N·m", sources=("main_current",)),
        "batches": Tag(text("Batches in this run"), is_count=True),
    }
    REQUIRED: ClassVar = {
        "batch_weight": "the ingredients are weighed in the drum",
        "discharge": "it opens the discharge gate",
        "discharge_gate_closed": "nothing may be weighed into an open drum",
    }
    PROTECTIONS: ClassVar = {"lid_locked": "nothing proves that the lid is locked while the paddles turn"}
    RECIPE = DrumRecipe

    diameter_m: Annotated[float, Number(0.1, 5, "m")]
    length_m: Annotated[float, Number(0.1, 10, "m")]
    core_diameter_m: Annotated[float, Number(0.01, 5, "m")]  # inside the ring that the paddles sweep
    speed_rpm: Annotated[float, Number(5, 300, "rpm")]  # also the most that may be set
    inertia_kg_m2: Annotated[float, Number(0.01, 5000, "kg·m²")]
    idle_torque_nm: Annotated[float, Number(0.1, 5000, "N·m")]
    least_fill_pct: Annotated[float, Number(5, 100, "%")]
    most_fill_pct: Annotated[float, Number(5, 100, "%")]
    sizing_batch_kg: Annotated[float, Number(1, 100_000, "kg")]  # what the drive is designed to turn
    mixing_turns: Annotated[float, Number(1, 5000)]  # in which the unmixed part falls to 1/e
    discharge_flow_kg_h: Annotated[float, Number(10, 5_000_000, "kg/h")]
    discharge_stroke_s: Annotated[float, Number(0.2, 30, "s")] = 2.0

    @property
    def volume_m3(self) -> float:
        return math.pi / 4 * self.diameter_m**2 * self.length_m

    def torque_nm(self, mass_kg: float, density_kg_m3: float) -> float:
        """Published: the weight of the product inside the swept ring, at the drum's radius. It errs high."""
        radius_m, area_m2 = self.diameter_m / 2, mass_kg / density_kg_m3 / self.length_m
        low_m, high_m = -radius_m, radius_m
        for _ in range(24):
            level_m = (low_m + high_m) / 2
            low_m, high_m = (level_m, high_m) if _area_below(radius_m, level_m) < area_m2 else (low_m, level_m)
        swept_m3 = (area_m2 - _area_below(self.core_diameter_m / 2, low_m)) * self.length_m
        return density_kg_m3 * GRAVITY_M_S2 * swept_m3 * radius_m

    def sizing_torque_nm(self, density_kg_m3: float) -> float:
        """As published, it takes the walls above the axis as upright, which holds only for a drum over half full."""
        above_axis_m3 = self.sizing_batch_kg / density_kg_m3 - self.volume_m3 / 2
        if above_axis_m3 < 0:
            return self.torque_nm(self.sizing_batch_kg, density_kg_m3)
        core = self.core_diameter_m / self.diameter_m
        swept_m3 = self.volume_m3 / 2 * (1 - core**2) + above_axis_m3 * (1 - core)
        return density_kg_m3 * GRAVITY_M_S2 * swept_m3 * self.diameter_m / 2

    def faults(self) -> Iterator[Fault]:
        if self.core_diameter_m >= self.diameter_m:
            yield ("core_diameter",), f"{self.core_diameter_m:g} m", f"must be below diameter ({self.diameter_m:g} m)"
        if self.least_fill_pct >= self.most_fill_pct:
            yield ("least_fill",), f"{self.least_fill_pct:g} %", f"must be below most_fill ({self.most_fill_pct:g} %)"

    def settings(self, machine: Machine) -> dict[str, Setting]:
        top_rpm = self.speed_rpm
        return {
            "mix_time": Setting(text("Mix time"), "s", 10, 3600),
            "shaft_speed": Setting(text("Shaft speed"), "rpm", math.ceil(top_rpm / 2), top_rpm, usual=top_rpm),
        }

    def faults_in(self, machine: Machine) -> Iterator[Fault]:
        if (starter := machine.motors["main"].starter) is not Starter.DRIVE:
            yield ("motors", "main", "starter"), starter, 'a drive must limit the torque and set the speed; use "drive"'
