"""The rotor, the chamber and the screen of a hammer mill."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Annotated, ClassVar

from config.feeding import FEED_TAGS
from config.machine import Machine
from config.part import Part
from config.schema import Fault, Number, Table, missing
from config.tags import Tag
from config.text import text


class MillRecipe(Table):
    load_limit_pct: Annotated[float, Number(30, 100, "%")] = 100.0


class Mill(Part):
    COMPUTED: ClassVar = FEED_TAGS | {
        "throughput": Tag(text("Output, by the scale"), "kg/h", sources=("bag_weight",)),
        "die_loaded": Tag(text("Chamber loaded")),
    }
    PROTECTIONS: ClassVar = {
        "airflow_ok": "the mill can run without extraction",
        "lid_locked": "nothing proves that the lid is locked while the rotor turns",
    }
    RECIPE = MillRecipe

    capacity_kg_h: Annotated[float, Number(1, 50000, "kg/h")]  # the design's
    speed_rpm: Annotated[float, Number(100, 6000, "rpm")]  # at which the figures below hold
    inertia_kg_m2: Annotated[float, Number(0.001, 1000, "kg·m²")]
    idle_power_kw: Annotated[float, Number(0.001, 100, "kW")]
    product_size_mm: Annotated[float, Number(0.05, 50, "mm")]  # in the reduction ratio, with the fitted screen
    median_size_mm: Annotated[float, Number(0.05, 50, "mm")]
    chamber_l: Annotated[float, Number(0.5, 5000, "L")]
    # Most of the feed passes the screen quickly and a little of it slowly. These are mean times in the chamber.
    fast_s: Annotated[float, Number(0.5, 120, "s")]
    slow_s: Annotated[float, Number(0.5, 900, "s")]
    slow_share_pct: Annotated[float, Number(0, 50, "%")]

    def faults_in(self, machine: Machine) -> Iterator[Fault]:
        if "main_current" not in machine.tags:
            yield missing(("inputs", "main_current"), "missing; wire it: the load limit holds the feed back by it")
