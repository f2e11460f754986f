"""One input at a time, with readings that are made by hand. docs/alarms.md gives the figures."""

import itertools
import math
import random

import pytest

from config.alarms import Action
from config.text import render, text
from controller.logic.signals.board import Board
from controller.logic.signals.handles import BindingError
from controller.logic.signals.inputs import Contact, Sensor
from controller.logic.signals.liveliness import FEEDING, RESTING, RUNNING, Activity
from drivers.reading import Quality, Reading
from tests.support.machines import shipped

SCAN_S = 0.05
BAD, STALE = Reading(12.0, Quality.BAD, 0.0), Reading(12.0, Quality.STALE, 1.0)
FROZEN, JUMPING, NO_MEASUREMENT = "its value has frozen", "it keeps jumping", "its signal is not a measurement"


class Wire:
    def __init__(self, signal, **traits):
        self.signal, self.activity, self.level = signal, Activity(), RESTING
        vars(signal).update(traits)

    def give(self, raw, duration_s=SCAN_S):
        for _ in range(round(duration_s / SCAN_S)):
            reading = raw() if callable(raw) else raw
            reading = reading if isinstance(reading, Reading) else Reading(reading, Quality.GOOD, 0.0)
            self.activity.update(self.level, SCAN_S)
            self.signal.read(reading, *([self.activity] if isinstance(self.signal, Sensor) else []), SCAN_S)
        return self

    @property
    def failure(self):
        return self.signal.failure and render(self.signal.failure)


def contact(*, inverted=False, at_once=False, **traits):
    return Wire(Contact("it", "io.di0", inverted=inverted, at_once=at_once), **traits)


def sensor(ends=(0.0, 160.0), **traits):
    """By default, each milliampere is worth ten."""
    return Wire(Sensor("it", "io.ai0", ends), **traits)


def noise(about_ma, step_ma=0.004, steps=5):
    draw = random.Random(1)
    return lambda: about_ma + step_ma * draw.randint(-steps, steps)


CHANGES = [
    (contact, 1, 0, False),
    (contact, 0, 1, True),
    (contact, 1, BAD, None),
    (sensor, 12, 13.7, 97),
    (sensor, 12, 10.3, 63),
    (sensor, 12, 0, None),
    (sensor, 12, STALE, None),
]


@pytest.mark.parametrize(("kind", "usual", "odd", "value"), CHANGES)
def test_a_change_is_shown_at_once_and_believed_after_three_tenths_of_a_second(kind, usual, odd, value):
    wire = kind().give(usual, 1)
    before, signal = wire.signal.steady, wire.signal
    assert wire.give(odd).signal.value == pytest.approx(value)
    assert wire.give(odd, 0.25).signal.steady == before
    assert wire.give(odd).signal.steady == pytest.approx(value)
    assert signal.glitches == 0


@pytest.mark.parametrize(("kind", "usual", "odd"), [each[:3] for each in CHANGES])
def test_each_glitch_is_ridden_out_anew_and_counted_once(kind, usual, odd):
    wire = kind().give(usual, 1)
    before = wire.signal.steady
    for count in (1, 2, 3):
        assert wire.give(odd, 0.3).signal.steady == before
        assert wire.give(usual, 0.1).signal.glitches == count
        assert (wire.signal.value, wire.failure, wire.signal.is_silent) == (before, None, False)


def test_a_step_under_a_tenth_of_the_range_is_no_glitch():
    wire = sensor((100.0, 260.0)).give(12)
    assert [wire.give(ma).signal.steady for ma in (13.5, 12, 10.5)] == [195, 180, 165]
    assert wire.give(12.2).signal.steady == 165


@pytest.mark.parametrize(("kind", "usual", "odd"), [(contact, 1, 0), (sensor, 12, 16)])
def test_five_glitches_in_a_row_are_a_failure_that_lasts_until_each_has_had_a_calm_second(kind, usual, odd):
    wire = kind().give(usual, 60)
    assert [wire.give(odd).give(usual).failure for _ in range(5)] == [None, None, None, None, JUMPING]
    for _ in range(20):
        wire.give(odd).give(usual)
    assert (wire.give(usual, 4.8).failure, wire.signal.value) == (JUMPING, None)
    assert wire.give(usual, 0.4).failure is None
    assert wire.signal.value is not None


@pytest.mark.parametrize(
    ("every_s", "may_chatter", "restless", "fails"),
    [
        (20, False, False, False),
        (12, False, True, False),
        (1, False, True, False),
        (0.6, False, True, True),
        (0.1, True, False, False),
    ],
)
def test_over_three_glitches_a_minute_are_restless_and_over_one_a_second_a_failure(
    every_s, may_chatter, restless, fails
):
    wire = contact(may_chatter=may_chatter).give(1)
    for _ in range(20):
        wire.give(1, every_s).give(0).give(1)
    assert (wire.signal.is_restless, wire.failure == JUMPING) == (restless, fails)


def test_a_stop_is_believed_at_its_first_sample_whichever_way_it_is_wired():
    assert contact(at_once=True).give(1, 1).give(0).signal.steady is False
    assert contact(at_once=True, inverted=True).give(1, 1).give(0).signal.steady is True


def test_only_the_position_that_was_asked_for_is_believed_at_once():
    wire = contact().give(0, 1).give(1)
    assert wire.signal.expect(False) is False
    assert wire.signal.expect(True) is True
    assert wire.give(1).signal.glitches == 0
    assert wire.give(BAD, 1).signal.expect(True) is None


@pytest.mark.parametrize(
    ("first", "then", "arms"), [(0, 0, False), (0, 1, True), (1, 0, True), (0, BAD, True), (BAD, BAD, True)]
)
def test_a_contact_disarms_only_when_it_is_surely_off(first, then, arms):
    assert contact().give(first, 1).give(then).signal.arms is arms


@pytest.mark.parametrize(
    ("ma", "value"), [(3.69, None), (3.7, -20), (4, -20), (8, 20), (20, 140), (20.75, 147.5), (20.76, None)]
)
def test_a_loop_measures_from_3_7_to_20_75_ma(ma, value):
    wire = sensor((-20.0, 140.0), may_saturate=True).give(ma, 1)
    assert (wire.signal.value, wire.failure) == (value, NO_MEASUREMENT if value is None else None)


def test_a_range_may_run_backwards():
    wire = sensor((160.0, 0.0))
    assert (wire.give(8, 1).signal.value, wire.signal.at_zero) == (120, False)
    assert wire.give(20, 1).signal.at_zero


def test_zero_is_the_lowest_three_thousandths_of_the_range_and_must_be_heard():
    wire = sensor((100.0, 260.0))
    assert [wire.give(raw).signal.at_zero for raw in (4.04, 4.06, BAD)] == [True, False, False]


@pytest.mark.parametrize("kind", [contact, sensor])
def test_a_silent_device_is_not_blamed_on_the_sensor_and_not_a_number_is(kind):
    wire = kind().give(12, 1).give(math.nan)
    assert (wire.signal.value, wire.failure, wire.signal.is_silent) == (None, NO_MEASUREMENT, False)
    assert (wire.give(STALE).signal.value, wire.failure, wire.signal.is_silent) == (None, None, True)


def test_a_device_that_gives_the_value_itself_has_no_ends():
    wire = Wire(Sensor("it", "scale.weight_kg", None, 5.0))
    assert [(wire.give(kg, 1).signal.value, wire.failure) for kg in (-2, 900)] == [(-2, None), (900, None)]
    assert [wire.give(kg).signal.steady for kg in (904, 910)] == [904, 904]
    assert wire.give(math.inf).signal.value is None


@pytest.mark.parametrize("excuse", [None, "may_saturate", "saturation_is_watched"])
def test_saturation_is_a_failure_that_keeps_its_value(excuse):
    wire = sensor(**({excuse: True} if excuse else {}))
    assert wire.give(20.39, 1).failure is None
    assert wire.give(20.4).failure == (None if excuse else "it is beyond the end of its range")
    assert wire.signal.value == pytest.approx(164)
    assert wire.give(20).failure is None


def test_a_doubted_sensor_is_heard_but_has_no_value():
    wire = sensor().give(12, 1)
    wire.signal.doubt = text("contradicted")
    assert (wire.give(12.5).failure, wire.signal.value, wire.signal.heard) == ("contradicted", None, 85)
    wire.signal.doubt = None
    assert wire.give(12.5).signal.value == 85


def test_a_noisy_signal_has_frozen_after_fifteen_still_seconds_and_thaws_at_once():
    wire = sensor().give(noise(12), 30).give(12.001, 14).give(12.002, 14.9)
    assert wire.failure is None
    assert (wire.give(12.002, 0.3).failure, wire.signal.value) == (FROZEN, None)
    assert wire.give(12.003).failure is None


def test_what_froze_at_work_stays_frozen_at_rest():
    wire = sensor()
    wire.level = FEEDING
    wire.give(noise(12), 10).give(12.001, 16).level = RESTING
    assert wire.give(12.001, 1).failure == FROZEN


@pytest.mark.parametrize(
    "quiet",
    [
        [12],
        [12, 12.01],
        [12, 12.01, 12.02, 12.03, 12.02, 12.01],
        [12, 12.2, 12.05, 12.25, 12.1, 12.3],
        [12 + 0.001 * scan for scan in range(1200)],
        [ma for ma in (12, 12.04, 12.01, 12.05, 12.02, 12.06) for _ in range(12)],
    ],
    ids=["constant", "flickering", "four values", "coarse", "a ramp", "slow"],
)
def test_a_signal_that_was_never_noisy_is_only_quiet(quiet):
    assert sensor().give(itertools.cycle(quiet).__next__, 60).give(12.001, 30).failure is None


def test_a_moment_of_noise_proves_nothing_and_old_noise_is_forgotten():
    assert sensor().give(noise(12), 1.5).give(12.001, 30).failure is None
    flicker = itertools.cycle([12, 12.01]).__next__
    assert sensor().give(noise(12), 120).give(flicker, 8).give(12.001, 30).failure is None
    assert sensor().give(flicker, 60).give(noise(12), 3).give(12.001, 16).failure == FROZEN


def test_a_sensor_that_is_known_to_rest_is_not_judged():
    assert sensor(may_rest=True).give(noise(12), 30).give(12, 30).failure is None


@pytest.mark.parametrize("still_in", [RESTING, RUNNING, FEEDING])
@pytest.mark.parametrize("noisy_in", [RESTING, RUNNING, FEEDING])
def test_noise_that_came_with_the_work_is_not_expected_without_it(noisy_in, still_in):
    wire = sensor()
    wire.level = noisy_in
    wire.give(noise(12), 10).level = still_in
    assert (wire.give(12.001, 16).failure == FROZEN) == (still_in >= noisy_in)


@pytest.mark.parametrize(("shakes_s", "failure"), [(29, None), (40, FROZEN)])
def test_noise_is_put_down_to_the_work_for_half_a_minute_after_it(shakes_s, failure):
    wire = sensor()
    wire.level = FEEDING
    wire.give(12, 40).level = RESTING
    assert wire.give(noise(12), shakes_s).give(12.001, 16).failure == failure


@pytest.mark.parametrize(
    ("noisy_ma", "still_ma", "is_level", "frozen"),
    [
        (12, 4.15, False, False),
        (12, 4.17, False, True),
        (4.1, 4.101, False, True),
        (12, 19.85, True, False),
        (12, 19.83, True, True),
        (12, 19.85, False, True),
        (19.9, 19.901, True, True),
    ],
)
def test_a_signal_may_rest_at_its_end_unless_it_was_noisy_just_there(noisy_ma, still_ma, is_level, frozen):
    wire = sensor((100.0, 260.0), may_saturate=is_level).give(noise(noisy_ma), 10)
    assert (wire.give(still_ma, 16).failure == FROZEN) == frozen


def test_a_temperature_that_falls_at_once_is_believed_again_only_after_minutes():
    """20 K fades to 15 K in 600 s × ln(20 / 15) = 173 s."""
    wire = sensor(is_temperature=True).give(12, 1).give(10, 0.5)
    assert wire.failure == "it fell faster than a temperature can"
    assert wire.give(10, 170).signal.value is None
    assert wire.give(10, 5).signal.value == 60


@pytest.mark.parametrize(
    "story",
    [[(10, 0.25), (12, 1)], [(15, 1), (12, 1)], [(11, 0.05), (10, 0.05), (9, 1)], [(BAD, 1), (9, 1)]],
    ids=["a spike", "up and back", "small steps", "across a gap"],
)
def test_what_is_no_sudden_drop(story):
    wire = sensor(is_temperature=True).give(12, 1)
    for raw, duration_s in story:
        wire.give(raw, duration_s)
    assert wire.failure is None


def test_only_a_temperature_may_not_drop():
    assert sensor().give(12, 1).give(6, 1).failure is None


@pytest.mark.parametrize(
    "mistake",
    [
        lambda board: board.contact("no_such_input", Action.TRIP),
        lambda board: board.sensor_if_wired("estop_ok", Action.TRIP),
        lambda board: board.contact_if_wired("main_current", Action.TRIP),
        lambda board: board.sensor("shaft_speed", Action.TRIP),
        lambda board: board.number("no_such_tag"),
        lambda board: board.number("turning"),
        lambda board: board.switch("power"),
        lambda board: board.number("glitches"),
        lambda board: board.close(),
    ],
)
def test_a_wrong_name_type_or_owner_fails_when_the_logic_is_built(mistake):
    with pytest.raises(BindingError):
        mistake(Board(shipped("retrofit")))


def test_the_loss_of_an_input_is_as_severe_as_its_neediest_part_says():
    board = Board(shipped("sawdust"))
    losses = [board.sensor("shaft_speed", each).loss for each in (Action.HOLD, Action.TRIP, Action.WARN)]
    assert losses == [Action.HOLD, Action.TRIP, Action.TRIP]
