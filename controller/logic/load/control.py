"""The three ways of choosing the feed, with bumpless changes between them, and what a good run teaches the next."""

from __future__ import annotations

from config.alarms import Action, Priority
from config.feeding import MAX, Control
from config.machine import Machine
from config.text import text
from controller.logic.core.arbiter import Permit
from controller.logic.core.assembly import Assembly
from controller.logic.core.memory import Stateful, kept
from controller.logic.load.auto import AutoFeed, Stage
from controller.logic.load.die import DieWatch, Test
from controller.logic.load.model import TICK_S, LoadModel, Plant, smoothed
from controller.logic.load.overload import Overload
from controller.logic.load.slip import SlipWatch
from controller.logic.parts.shaft import Shaft

GOOD_RUN_S = 300.0  # held at the machine's limit for this long, with no need to clear
LEARNED_START_SHARE = 0.9
PRESS_FILTER_S, HAMMER_FILTER_S = 0.5, 5.0  # of the current that cuts the feed: hammers ride out a lump

_CLEAR = Stage.CLEAR


class FeedControl(Stateful):
    auto: AutoFeed = kept("auto")
    rate_kg_h: float = kept("rate_kg_h", 0.0)
    _model: LoadModel = kept("model")
    _overload: Overload = kept("overload")
    _method: str | None = kept("method", None)  # None while nothing is fed
    _in_gap: bool = kept("in_gap", False)  # that the die's backstop has asked for
    _stopped_by_test: bool = kept("stopped_by_test", False)
    _elapsed_s: float = kept("elapsed_s", 0.0)
    _load_sum: float = kept("load_sum", 0.0)
    _fed_sum: float = kept("fed_sum", 0.0)
    _share: float = kept("share", 0.0)
    _wanted_kg_h: float = kept("wanted_kg_h", 0.0)
    _pi_error: float = kept("pi_error", 0.0)
    _good_s: float = kept("good_s", 0.0)
    _good_kg_h: float = kept("good_kg_h", 0.0)

    def __init__(
        self, assembly: Assembly[Machine], plant: Plant, tuning: Control, watch: SlipWatch, die: DieWatch | None
    ) -> None:
        alarms, self._settings, self._events = assembly.alarms, assembly.settings, assembly.events
        self._plant, self._tuning, self._shaft, self._die = plant, tuning, assembly.part(Shaft), die
        self.method, self._rate, self.limit = map(self._settings.dial, ("feed_control", "feed_rate", "load_limit"))
        self._most_kg_h = self._settings.specs["feed_rate"].high or plant.design_kg_h
        self._model = LoadModel(plant)
        self.auto = AutoFeed(self._model, watch)
        self._overload = Overload(self._shaft.motor, PRESS_FILTER_S if plant.has_rollers else HAMMER_FILTER_S)
        self.limited = assembly.board.switch("load_limited")
        self.permits = [  # of the output that it feeds by
            Permit(lambda: not self._overload.cuts, text("the main motor is over its rated current")),
            Permit(lambda: not self._stopped_by_test, text("the load is being tested for a plug")),
        ]
        self._overloaded = alarms.define(
            "overloaded",
            text("Feed cut: the motor is overloaded"),
            text("The main motor draws well over its rated current."),
            text("Lower the feed rate, or check the material. The feed resumes when the load has fallen."),
            Action.WARN,
        )
        self._gave_up = alarms.define(
            "repeated_plugging",
            text("Feed held: it keeps overloading"),
            text("The chamber had to be run clear three times in ten minutes."),
            text("Check the feed's moisture, then unhold."),
            Action.HOLD,
            Priority.MEDIUM,
        )
        self._plugged = alarms.define(
            "plugged",
            text("Chamber plugged"),
            text("The load did not fall when the feed was stopped."),
            text("Isolate the machine, clear the chamber and check the feed's moisture."),
        )

    @property
    def is_feeding(self) -> bool:
        return self._method is not None and self.auto.stage is not _CLEAR and not self._stopped_by_test

    @property
    def has_arrived(self) -> bool:
        """The feed is at the recipe's full rate."""
        return self._method is not None and self._share == 1 and self.rate_kg_h >= 0.99 * self._wanted_kg_h

    def supervise(self, dt_s: float) -> None:
        if self._die and self._die.plugged and self._die.is_faint:
            self._plugged.fire(text("Chamber plugged, or no material arrives"))
        self._plugged.update(self.auto.plugged or (self._die and self._die.plugged), dt_s)
        self._overloaded.update(self._overload.cuts, dt_s)
        self._gave_up.update(self.auto.gave_up or self._overload.keeps_cutting, dt_s)

    def update(self, share: float, fed_kg_h: float, bed: float | None, dt_s: float) -> float:
        """Call it on every scan. `share` is of the recipe's rate, zero for no feed. Returns the feed to give."""
        load_pct = self._shaft.load_pct
        self._elapsed_s += dt_s
        self._load_sum += (load_pct or 0.0) * dt_s
        self._fed_sum += fed_kg_h * dt_s
        if self._elapsed_s >= TICK_S - 1e-6:
            mean_pct, mean_kg_h = self._load_sum / self._elapsed_s, self._fed_sum / self._elapsed_s
            self._elapsed_s %= TICK_S - 1e-6
            self._load_sum, self._fed_sum = mean_pct * self._elapsed_s, mean_kg_h * self._elapsed_s
            self._observe(None if load_pct is None else self._shaft.effort(mean_pct), mean_kg_h, bed, share > 0)
            stage = self.auto.stage
            self._tick(0.0 if load_pct is None or self._overload.cuts else share, bed)
            if self.auto.stage is not stage and self.auto.stage in (Stage.CUT, Stage.CLEAR):
                self._events.append({"kind": "plug", "data": {"stage": self.auto.stage.value}})
        if not share or load_pct is None or self._overload.cuts:
            self._method, self.rate_kg_h, self.limited.value = None, 0.0, False
        return 0.0 if self._in_gap else self.rate_kg_h

    def _observe(self, effort: float | None, fed_kg_h: float, bed: float | None, asked: bool) -> None:
        shaft, die = self._shaft, self._die
        if not shaft.wanted:
            self._model.empty()
        self._model.step(effort or 0.0, fed_kg_h, shaft.at_speed)
        self._overload.step(asked)
        if die is None:
            return
        if not shaft.wanted:
            die.rest()
        elif shaft.turning.value and effort is not None:
            die.step(effort, fed_kg_h, self._model.flow_kg_h, bed, at_speed=shaft.at_speed, asked=asked)
        self._in_gap, self._stopped_by_test = die.wants_a_gap, die.test is Test.STOP

    def _tick(self, share: float, bed: float | None) -> None:
        plant, auto, method, asked = self._plant, self.auto, str(self.method.value), self._rate.value
        if not share or method != "auto":
            auto.rest(bed)
            self._good_s = 0.0
        if not share:
            return
        if asked != MAX:
            wanted_kg_h = share * float(asked)
        elif share < 1:
            wanted_kg_h = share * plant.design_kg_h
        elif method != "fixed":
            wanted_kg_h = self._most_kg_h
        else:  # a fixed feeder has no means to find the most, so it stays where it is
            wanted_kg_h = self._wanted_kg_h if self._method == method else self.rate_kg_h or plant.design_kg_h
        target = self._shaft.effort(self.limit.number) - self._model.idle
        error = (target - self._model.quick.effort) / plant.design_effort
        ramp_kg_h = TICK_S * plant.design_kg_h / plant.ramp_s

        under_test = self._die is not None and self._die.test in (Test.NOTCH, Test.STOP) and method == self._method
        if under_test and (self._stopped_by_test or method != "auto"):  # no loop is to make up for the gap
            rate_kg_h = min(self.rate_kg_h, wanted_kg_h)
        elif method == "auto":
            if method != self._method or (wanted_kg_h > self._wanted_kg_h and not self.limited.value):
                auto.begin(auto.base_kg_h or self.rate_kg_h, max(self.rate_kg_h, self._trusted_kg_h(wanted_kg_h)))
            rate_kg_h = auto.step(wanted_kg_h, target, self._shaft.speed_share, bed)
            self.limited.value = auto.limited
            self._learn()
        elif method == "pi":  # in velocity form, so it neither winds up nor bumps
            change = error - self._pi_error + error * TICK_S / self._tuning.pi_time_s
            rate_kg_h = min(
                wanted_kg_h, self.rate_kg_h + min(ramp_kg_h, self._tuning.pi_gain * plant.design_kg_h * change)
            )
            self.limited.value = rate_kg_h < wanted_kg_h and error < 0.05
        else:
            rate_kg_h, self.limited.value = min(wanted_kg_h, self.rate_kg_h + ramp_kg_h), False
        self.rate_kg_h = max(0.0, min(rate_kg_h, self._most_kg_h))
        self._method, self._share, self._wanted_kg_h, self._pi_error = method, share, wanted_kg_h, error

    def _trusted_kg_h(self, wanted_kg_h: float) -> float:
        """How far the first ramp may go."""
        design_kg_h, learned_kg_h = self._plant.design_kg_h, self._settings.learned.get("feed_kg_h")
        if learned_kg_h:
            return LEARNED_START_SHARE * learned_kg_h if wanted_kg_h > learned_kg_h else learned_kg_h
        return design_kg_h * (1.05 if wanted_kg_h <= 1.05 * design_kg_h else self.auto.watch.first_rate_share())

    def _learn(self) -> None:
        auto = self.auto
        if auto.stage is Stage.CLEAR or auto.starved or not self.limited.value:
            self._good_s = 0.0
            return
        self._good_kg_h = smoothed(self._good_kg_h, auto.base_kg_h, 60.0) if self._good_s else auto.base_kg_h
        self._good_s += TICK_S
        if self._good_s >= GOOD_RUN_S:
            self._settings.learned["feed_kg_h"] = round(self._good_kg_h, 1)
            self._good_s = 0.0
