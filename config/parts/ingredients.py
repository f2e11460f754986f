"""The hoppers over a mixer: one table in `[ingredients]` for each, in the order of weighing."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Any

from pydantic import Field

from config.dosing import (
    OFF,
    GateDosing,
    Scale,
    dose_tags,
    gate_inputs,
    gate_outputs,
)
from config.machine import Machine
from config.part import Part, Signals, tables_in
from config.parts.drum import Drum
from config.schema import Fault, Name, Number, Table, Words, missing
from config.settings import Setting
from config.tags import Effect, Tag
from config.text import choose_from, text

MOST_ADDED_PCT = 80.0  # design choice: the first ingredient makes up at least the rest


class Ingredient(GateDosing):
    """A hopper with a two-speed feeder and a cut-off gate."""

    label: Words


class BatchRecipe(Table):
    dose_kg: Annotated[float, Number(1, 100_000, "kg")]  # the whole batch
    shares_pct: dict[Name, Annotated[float, Number(0, 100, "%")]] = Field({})  # the first ingredient is the rest


class Ingredients(Part):
    RECIPE = BatchRecipe

    hoppers: dict[str, Ingredient]
    scale: Scale

    @classmethod
    def of(cls, machine: Any) -> Ingredients:
        return cls.model_construct(hoppers=machine.ingredients, scale=machine.scale)

    @classmethod
    def signals(cls, raw: Mapping[str, Any]) -> Signals:
        signals = Signals({}, {}, dose_tags("batch_weight") | {"feeding": Tag(text("Feeding"))})
        levels = []
        for name, entry in tables_in(raw, "ingredients").items():
            label, level = text(str(entry.get("label", name))), f"{name}_level"
            signals.inputs.update(gate_inputs(name, label))
            signals.inputs[level] = Tag(text("{feed} level", feed=label), "%", is_level=True)
            signals.outputs.update(gate_outputs(name, label, Effect.FEEDS))
            levels += [level] if level in tables_in(raw, "inputs") else []
        if levels:
            signals.computed["hopper_level"] = Tag(text("Lowest hopper"), "%", (0, 100), sources=tuple(levels))
        return signals

    @property
    def added(self) -> list[str]:
        return list(self.hoppers)[1:]

    def settings(self, machine: Machine) -> dict[str, Setting]:
        drum = machine.needed(Drum)
        brimful_kg = drum.volume_m3 * machine.material.bulk_density_kg_m3
        least_kg = math.floor(brimful_kg * drum.least_fill_pct / 100)
        most_kg = math.floor(min(brimful_kg * drum.most_fill_pct / 100, self.scale.capacity_kg))
        least_pct = math.ceil(1000 * self.scale.least_dose_kg / max(1, least_kg)) / 10
        settings = {"dose": Setting(text("Batch"), "kg", least_kg, most_kg)}
        for name in self.added:
            label = text("{feed} share", feed=text(self.hoppers[name].label))
            settings[f"{name}_share"] = Setting(label, "%", least_pct, MOST_ADDED_PCT // len(self.added), (OFF,))
        return settings

    def recipe_values(self, written: Mapping[str, Any]) -> dict[str, float | str]:
        shares = {f"{name}_share": written["shares"].get(name) or OFF for name in self.added}
        return {"dose": written["dose"], **shares}

    def faults_in(self, machine: Machine) -> Iterator[Fault]:
        for name in self.hoppers:
            if name in ("discharge", "hopper"):
                yield missing(("ingredients", name), "the mixer's own signals use this name; choose another")
            for signal in gate_outputs(name, text(name), Effect.FEEDS):
                if signal not in machine.outputs:
                    yield missing(("outputs", signal), f"missing; wire it: it feeds {name}")
        for title, recipe in machine.recipes.items():
            for name in sorted(recipe.model_dump(by_alias=True)["shares"].keys() - self.added):
                cure = f"not an added ingredient (the first makes up the rest); {choose_from(name, self.added)}"
                yield missing(("recipes", title, "shares", name), cure)
