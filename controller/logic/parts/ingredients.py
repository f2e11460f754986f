"""Weighs a mixer's ingredients into its drum, and keeps the record of the batch.

Where a batch stands is kept apart from the steps, which skip what is done. So it goes on after any interruption.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from config.alarms import Action
from config.kinds.batch_mixer import BatchMixer
from config.states import State
from config.text import Text, text
from controller.logic.core.arbiter import Permit
from controller.logic.core.assembly import Assembly, Part
from controller.logic.core.memory import finite, kept
from controller.logic.core.status import Status
from controller.logic.equipment.gates import DosingGate
from controller.logic.operation.handler import Handler
from controller.logic.parts.drum import Drum
from controller.logic.weighing.bags import dose_command
from controller.logic.weighing.dosing import Doser, Flow
from controller.messages import Stage
from drivers.reading import Reading

_OFF = Flow.OFF
_CYCLING = (State.EXECUTE, State.COMPLETING)


@dataclass
class Batch:
    targets_kg: dict[str, float]  # none, for what is only to be discarded
    measured_kg: dict[str, float] = field(default_factory=dict)
    mixed: bool = False

    @property
    def next_ingredient(self) -> str | None:
        return next((name for name in self.targets_kg if name not in self.measured_kg), None)


class Ingredients(Part):
    batch: Batch | None = kept("batch", None)
    doser: Doser = kept("doser")
    inlets: dict[str, DosingGate] = kept("inlets")
    _weighing: bool = kept("weighing", False)
    _cycle_s: float = kept("cycle_s", 0.0)

    def __init__(self, assembly: Assembly[BatchMixer]) -> None:
        machine, board, self._arbiter = assembly.machine, assembly.board, assembly.arbiter
        self._status, self._settings, self._events = assembly.status, assembly.settings, assembly.events
        self._drum = drum = assembly.part(Drum)
        self.inlets = {
            name: DosingGate(name, text(each.label), each.stroke_s, assembly)
            for name, each in machine.ingredients.items()
        }
        drum.gates.gates += self.inlets.values()
        for inlet in self.inlets.values():
            inlet.output.permits.append(
                Permit(lambda: drum.outlet.is_known_shut, text("the discharge gate is not shut"))
            )
            self._arbiter.infeeds.append(inlet.output)
        self._size = self._settings.dial("dose")
        self._shares = {name: self._settings.dial(f"{name}_share") for name in list(self.inlets)[1:]}
        self.doser = Doser(assembly, drum.weigher, machine.ingredients, Action.HOLD)
        self.doser.alarms["drum_not_empty"] = assembly.alarms.define(
            "drum_not_empty",
            text("Drum not empty"),
            text("The drum holds material that belongs to no batch."),
            text("Empty it by hand, or with the command discard."),
            Action.HOLD,
        )
        levels = (board.sensor_if_wired(f"{name}_level", Action.WARN) for name in self.inlets)
        self._levels = [level for level in levels if level]
        self._lowest = board.number("hopper_level") if self._levels else None
        self._batches, self._produced = board.number("batches"), board.number("produced")

    def begin_run(self) -> None:
        self.doser.count, self._batches.value, self._produced.value = 0, 0.0, 0.0

    def entered(self, status: Status) -> None:
        self._weighing = False

    def take_up_batch(self) -> None:
        """A batch that was taken out by hand is forgotten. A first dose needs no such care: it goes by its tare."""
        if self.batch and self.batch.measured_kg and not self.batch.mixed and self._drum.is_empty:
            self._forget_batch()

    def _forget_batch(self) -> None:
        self._drum.stop_work()
        self.doser.cancel()
        self.batch, self._weighing, self._drum.mixed_s, self._cycle_s = None, False, 0.0, 0.0

    def begin_batch(self) -> None:
        if not self._drum.is_empty:
            self.doser.halt(self.doser.alarms["drum_not_empty"])
            return
        batch_kg = self._size.number
        added_kg = {
            name: round(batch_kg * share.value / 100, 6)
            for name, share in self._shares.items()
            if not isinstance(share.value, str)
        }
        self.batch = Batch({next(iter(self.inlets)): round(batch_kg - sum(added_kg.values()), 6), **added_kg})

    def weigh_in(self) -> None:
        self._weighing = True

    def end_batch(self) -> None:
        batch, self._weighing = self.batch, False
        if batch is None or not batch.mixed or not self._drum.is_empty:
            return
        if batch.measured_kg:
            total_kg = sum(batch.measured_kg.values())
            self._batches.value = (self._batches.value or 0.0) + 1
            self._produced.value = (self._produced.value or 0.0) + total_kg
            data = {
                "recipe": self._settings.recipe,
                "target_kg": round(sum(batch.targets_kg.values()), 3),
                "measured_kg": round(total_kg, 3),
                "ingredients_kg": {name: round(kg, 3) for name, kg in batch.measured_kg.items()},
                "cycle_s": round(self._cycle_s, 2),
            }
            self._events.append({"kind": "batch", "data": data})
        self._forget_batch()

    def sense(self, readings: Mapping[str, Reading], dt_s: float) -> None:
        if self._lowest:
            levels = [level.value for level in self._levels if level.value is not None]
            self._lowest.value = min(levels) if len(levels) == len(self._levels) else None

    def regulate(self, dt_s: float) -> None:
        doser, batch, drum = self.doser, self.batch, self._drum
        name = batch.next_ingredient if batch else None
        may_feed = self._weighing and name is not None and not self._arbiter.refusal(self.inlets[name].output)
        if batch and name and may_feed and doser.dose is None:
            doser.begin(name, batch.targets_kg[name])
        measured_kg = doser.update(may_feed, dt_s)
        if batch and name and measured_kg is not None:
            batch.measured_kg[name] = measured_kg
        for each, inlet in self.inlets.items():
            inlet.feed(doser.flow if each == name else _OFF)
        if batch and drum.mixing.value and drum.has_mixed:
            batch.mixed, drum.mixing.value = True, False
        if self._status.state in _CYCLING:
            self._cycle_s += dt_s

    def commands(self) -> dict[str, Handler]:
        return {"dose": dose_command(self._settings), "discard": Handler([], self._discard, self._discard_refusal)}

    def stages(self) -> list[Stage]:
        return [
            Stage(label=text("Hoppers"), running=None, tags=[level.name for level in self._levels]),
            Stage(label=text("Weighing"), running="feeding", tags=["batch_weight", "dose_progress", "dose_target"]),
        ]

    def _discard(self) -> None:
        """The next start or unhold discharges whatever is in the drum, and does not count it."""
        self._forget_batch()
        self.batch = Batch({}, mixed=True)

    def _discard_refusal(self) -> Text | None:
        return (
            None if self._status.at_rest or self._status.state is State.HELD else text("hold or stop the machine first")
        )

    def retained(self) -> dict[str, Any]:
        return {"batch": self.batch and asdict(self.batch), **self.doser.retained()}

    def restore(self, retained: Mapping[str, Any] | None) -> None:
        """Without a usable record there is no batch, and a loaded drum then raises its alarm."""
        self.batch = None
        self.doser.restore(retained or {})
        stored = retained and retained.get("batch")
        if stored and list(stored["targets_kg"]) == [name for name in self.inlets if name in stored["targets_kg"]]:
            targets_kg, measured_kg = (
                {name: finite(kg) for name, kg in stored[key].items()} for key in ("targets_kg", "measured_kg")
            )
            if all(kg > 0 for kg in targets_kg.values()):
                self.batch = Batch(targets_kg, measured_kg, bool(stored["mixed"]))
        if self.doser.dose and (self.batch is None or self.batch.next_ingredient != self.doser.dose.ingredient):
            self.doser.cancel()
