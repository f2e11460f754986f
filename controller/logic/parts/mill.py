"""The chamber of a hammer mill: what its gate lets in, and what the scale says came out."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from config.kinds.hammer_mill import HammerMill
from config.text import Text, text
from controller.logic.core.assembly import Assembly, Part
from controller.logic.core.memory import kept
from controller.logic.core.status import Status
from controller.logic.equipment.chamber import Chamber
from controller.logic.load.control import FeedControl
from controller.logic.load.model import Plant
from controller.logic.load.slip import SlipWatch
from controller.logic.operation.handler import Handler
from controller.logic.parts.bags import Bags
from controller.logic.parts.gate import FeedGate
from controller.logic.parts.motors import Motors
from controller.logic.parts.shaft import Shaft
from controller.logic.weighing.dosing import Flow
from controller.messages import Stage

# All design choices.
CLEAR_TORQUE_SHARE = 0.25  # of the motor's rating: above this the chamber is not taken to have run clear
OUTPUT_FILTER_S = 10.0
TRIM_AFTER_S = 20.0  # of feeding, before the scale's gain says anything about the gate
TRIM_S = 60.0
MOST_TRIM = 1.6


def _plant(machine: HammerMill) -> Plant:
    transmission = machine.transmission
    full_nm = machine.motors["main"].torque_nm * transmission.ratio * transmission.efficiency_pct / 100
    return Plant(
        design_kg_h=machine.mill.capacity_kg_h,
        design_effort=machine.design_point()["shaft_torque_nm"] / full_nm,
        full_bed_effort=0.0,
        delay_s=machine.gate.stroke_s / 4,
        lag_s=machine.mill.fast_s,
        ramp_s=machine.sequence.feed_ramp_s,
    )


class Mill(Part):
    control: FeedControl = kept("control")
    chamber: Chamber = kept("chamber")
    _grinding: bool = kept("grinding", False)
    _trim: float = kept("trim", 1.0)  # on the file's flow curve, so that the scale gains what is asked for
    _coarse_s: float = kept("coarse_s", 0.0)
    _output_kg_h: float = kept("output_kg_h", 0.0)
    _asked_kg_h: float = kept("asked_kg_h", 0.0)
    _last_kg: float | None = kept("last_kg", None)

    def __init__(self, assembly: Assembly[HammerMill]) -> None:
        machine, self._arbiter = assembly.machine, assembly.arbiter
        self._shaft, self._gate, self.filler = assembly.part(Shaft), assembly.part(FeedGate), assembly.part(Bags).filler
        self._power_kw, self._fine_kg_h = assembly.part(Motors).power_kw, machine.dosing.fine_flow_kg_h
        self._throughput, self._energy = map(assembly.board.number, ("throughput", "specific_energy"))
        self.control = FeedControl(assembly, _plant(machine), machine.control, SlipWatch(), None)
        self._gate.enable.permits += self.control.permits
        refusal = text("the chamber was left loaded; clear it, then confirm with die_cleared")
        self.chamber = Chamber(assembly, machine.sequence.run_clear_s, self._runs_light, refusal)

    def grind(self) -> None:
        self._grinding = True

    def entered(self, status: Status) -> None:
        self._grinding = False

    def supervise(self, dt_s: float) -> None:
        self.control.supervise(dt_s)

    def regulate(self, dt_s: float) -> None:
        load_pct = self._shaft.load_pct
        self.filler.update(self._grinding and load_pct is not None and self._arbiter.feed_refusal() is None, dt_s)
        coarse = self.filler.flow is Flow.COARSE
        rate_kg_h = self.control.update(float(coarse), self._gate.passing_kg_h / self._trim, None, dt_s)
        if not coarse:
            # The fine feed is a small share of the load, and must start at once for a jog's length to count.
            fine = self.filler.flow is Flow.FINE and (load_pct or 0.0) < self.control.limit.number
            rate_kg_h = self._fine_kg_h if fine else 0.0
        self._weigh_output(rate_kg_h, coarse, dt_s)
        self._gate.deliver(self._trim * rate_kg_h, dt_s, prove=coarse)
        self.chamber.track(rate_kg_h > 0, dt_s)
        power_kw, output_kg_h = self._power_kw.value, self._output_kg_h
        self._energy.value = (
            None if power_kw is None else 1000 * power_kw / output_kg_h if coarse and output_kg_h > 1 else 0.0
        )

    def _weigh_output(self, asked_kg_h: float, coarse: bool, dt_s: float) -> None:
        """Takes the output from the scale's gain, and trims the gate by it."""
        weight_kg = self.filler.weigher.smooth_kg
        on_scale = self.filler.present.value and not self.filler.change.demand
        gained_kg = weight_kg - self._last_kg if on_scale and weight_kg is not None and self._last_kg else 0.0
        self._last_kg = weight_kg
        share = -math.expm1(-dt_s / OUTPUT_FILTER_S)
        if dt_s > 0:
            self._output_kg_h += share * (3600 * gained_kg / dt_s - self._output_kg_h)
        self._asked_kg_h += share * (asked_kg_h - self._asked_kg_h)
        self._throughput.value = None if weight_kg is None else max(0.0, self._output_kg_h)
        self._coarse_s = self._coarse_s + dt_s if coarse else 0.0
        trims = self.control.method.value != "fixed" and not self.control.limited.value
        if trims and self._coarse_s > TRIM_AFTER_S and self._asked_kg_h > 1:
            error = 1 - self._output_kg_h / self._asked_kg_h
            # Far too little is a bridge or a choke, where a wider gate would be exactly wrong.
            if error < 0.5:
                self._trim = max(1 / MOST_TRIM, min(MOST_TRIM, self._trim * (1 + error * dt_s / TRIM_S)))

    def _runs_light(self) -> bool:
        load_pct = self._shaft.load_pct
        return load_pct is not None and self._shaft.effort(load_pct) < CLEAR_TORQUE_SHARE

    def start_refusal(self) -> Text | None:
        return self.chamber.start_refusal()

    def commands(self) -> dict[str, Handler]:
        return self.chamber.commands()

    def stages(self) -> list[Stage]:
        return [
            Stage(label=text("Mill"), running="main_running", tags=["main_load", "shaft_speed", "bearing_temperature"])
        ]

    def retained(self) -> dict[str, Any]:
        return self.chamber.retained()

    def restore(self, retained: Mapping[str, Any] | None) -> None:
        self.chamber.restore(retained)
