"""A batch mixer weighs in, mixes and discharges. Each step is skipped if the batch is past it."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from config.kinds.batch_mixer import BatchMixer
from config.states import State
from config.text import Text, text
from controller.logic.core.assembly import Assembly
from controller.logic.parts.drum import Drum
from controller.logic.parts.ingredients import Batch, Ingredients
from controller.logic.parts.shaft import Shaft
from controller.logic.states.sequences import Tables, horn_steps
from controller.logic.states.steps import Step

# Design choices.
LOOK_S = 2.0  # at the scale, before a batch is begun or taken up again
MARGIN_S = 30.0
DISCHARGE_PATIENCE = 4.0  # times the file's discharge time


def batch_mixer(assembly: Assembly[BatchMixer]) -> Tables:
    shaft, drum, ingredients = assembly.part(Shaft), assembly.part(Drum), assembly.part(Ingredients)
    machine, status, doser, outlet = assembly.machine, assembly.status, ingredients.doser, drum.outlet.output

    def halted() -> object:
        """Completing cannot be held, so there a halt skips the rest and leaves the batch for the next start."""
        return status.state is State.COMPLETING and (doser.blocked or assembly.arbiter.feed_refusal())

    def while_due(title: Text, is_due: Callable[[Batch], object], do: Callable[[], None], **more: Any) -> Step:
        def done() -> object:
            return ingredients.batch is None or not is_due(ingredients.batch) or halted()

        return Step(title, do=do, until=done, skip_if=done, **more)

    take_up = [
        Step(
            text("Checking the drum"),
            at_least_s=LOOK_S,
            until=lambda: drum.is_ready_to_weigh or halted(),
            waiting_for=text("the discharge gate to close and the paddles to slow"),
            trips_after_s=MARGIN_S + drum.speed_change_s + machine.drum.discharge_stroke_s,
        ),
        Step(text("Checking the drum"), do=ingredients.take_up_batch),
    ]
    begin = Step(text("Beginning a batch"), do=ingredients.begin_batch, skip_if=lambda: ingredients.batch)
    finish = [
        *(
            while_due(
                text("Weighing {ingredient}", ingredient=inlet.label),
                partial(lambda name, batch: batch.next_ingredient == name, name),
                ingredients.weigh_in,
                waiting_for=lambda: doser.waiting_for,
                trips_after_s=doser.longest_s(name),
            )
            for name, inlet in ingredients.inlets.items()
        ),
        while_due(
            text("Mixing"),
            lambda batch: not (batch.next_ingredient or batch.mixed),
            drum.mix,
            waiting_for=text("the mix time to pass at the recipe's speed"),
            trips_after_s=lambda: 2 * (MARGIN_S + drum.speed_change_s) + max(drum.mix_time.number, drum.mixed_s),
        ),
        Step(
            text("Discharging"),
            do=outlet.ask,
            until=lambda: drum.is_empty or halted(),
            skip_if=lambda: ingredients.batch is None or not ingredients.batch.mixed or halted(),
            waiting_for=text("the drum to empty"),
            trips_after_s=MARGIN_S
            + DISCHARGE_PATIENCE * 3600 * machine.drum.sizing_batch_kg / machine.drum.discharge_flow_kg_h,
        ),
        Step(
            text("Sweeping the drum"),
            at_least_s=machine.sequence.sweep_s,
            skip_if=lambda: not outlet.demand or halted(),
        ),
        Step(text("Ending the batch"), do=ingredients.end_batch),
    ]
    run_up = [*assembly.steps_before_start(), *shaft.start_steps()]
    run_down = [
        Step(text("Stopping the choppers"), do=drum.stop_work),
        *shaft.stop_steps(),
        *assembly.steps_after_stop(),
    ]
    horn_after_a_pause = horn_steps(assembly, skip_if=lambda: status.came_from is State.EXECUTE)
    return {
        State.STARTING: run_up,
        State.UNHOLDING: run_up,
        State.UNSUSPENDING: run_up,
        State.EXECUTE: [*take_up, begin, *finish],
        State.COMPLETING: [*horn_after_a_pause, *take_up, *finish, *run_down],
        State.STOPPING: run_down,
    }
