"""A file's interlocks on inputs of its own, and the alarms for the sensors that they rest on."""

import pytest

from config.states import State
from tests.cases.trial import variant
from tests.controller.logic.forged import Forged, about

OWN_INPUTS = {
    "inputs.air": {"at": "io.ai7", "label": "Air", "range": ["2 bar", "12 bar"], "simulated": "7 bar"},
    "inputs.door": {"at": "io.di10", "label": "Door"},
    "inputs.armed": {"at": "io.di11", "label": "Armed"},
}


@pytest.fixture
def guarded(tmp_path):
    def build(*others, **entry):
        usual = {"text": "Mine", "tag": "air", "action": "trip", "priority": "high"}
        alarms = {f"alarms.mine{index or ''}": usual | each for index, each in enumerate([entry, *others])}
        return Forged(variant(tmp_path, "sawdust", OWN_INPUTS | alarms))

    return build


@pytest.mark.parametrize(("side", "sign"), [("above", 1), ("below", -1)])
def test_a_limit_acts_after_its_delay_and_lets_go_beyond_its_deadband(guarded, side, sign):
    trial = guarded(**{side: f"{7 + sign} bar"}, deadband="0.4 bar", delay="2 s", action="warn")

    def at(bar):
        return trial.forge("air", 7 + sign * bar)

    at(0.95).wait(3)
    at(1.05).wait(1.9)
    assert at(0.95).wait(0.1).raised == []
    assert at(1.05).time_to("mine") == about(2)
    assert at(0.65).wait(1).active == ["mine"]
    assert at(0.55).wait(0.1).active == []


@pytest.mark.parametrize("wrong", [True, False])
@pytest.mark.parametrize(("entry", "delay_s"), [({}, 0.3), ({"delay": "0 s"}, 0), ({"delay": "1 s"}, 1)])
def test_a_switch_rides_out_a_glitch_unless_the_file_gives_a_delay(guarded, wrong, entry, delay_s):
    trial = guarded(tag="door", **{"is": wrong}, **entry, action="warn").forge("door", not wrong).wait(1)
    assert trial.active == []
    assert trial.forge("door", wrong).time_to("mine") == about(delay_s + 0.05, scans=0)


def test_a_switch_that_is_wrong_from_its_first_sample_needs_no_riding_out(guarded):
    trial = guarded(tag="door", **{"is": False}, action="warn").forge("door", None).wait(1)
    assert trial.forge("door", False).time_to("mine") == about(0.05, scans=0)


def test_a_glitch_neither_restarts_a_delay_nor_ends_an_alarm(guarded):
    trial = guarded(above="8 bar", delay="2 s").forge("air", 11).wait(1)
    trial.forge("air", 7).wait(0.2)
    assert trial.forge("air", 11).time_to("mine") == about(0.8)
    assert trial.forge("air", 7).wait(0.2).active == ["mine"]
    assert trial.wait(0.3).active == []


@pytest.mark.parametrize(("gate", "acts"), [(True, True), (False, False), (None, True)])
def test_only_a_while_that_is_known_to_be_false_disarms(guarded, gate, acts):
    trial = guarded(above="8 bar", **{"while": "armed"}, action="warn").forge("armed", gate).wait(1)
    assert ("mine" in trial.forge("air", 9).wait(1).active) == acts
    assert trial.logic.interlocks.is_armed("mine", trial.state) == acts
    assert trial.forge("armed", False).wait(0.5).active == []


def test_an_output_can_be_the_while(guarded):
    trial = guarded(above="8 bar", **{"while": "horn"}, action="warn").forge("air", 9).wait(1)
    assert trial.raised == []
    assert trial.begin().time_to("mine") == about(0.3)


def test_an_interlock_acts_only_in_its_states_and_rides_from_their_beginning(guarded):
    trial = guarded(tag="door", **{"is": True}, states=["Idle"], action="warn").wait(1)
    assert trial.raised == []
    assert trial.do("reset").reach(State.IDLE).time_to("mine") == about(0.3)


@pytest.mark.parametrize(
    ("limit", "inside", "end"),
    [
        ({"above": "15 bar"}, 11.96, 11.98),
        ({"above": "12 bar"}, 11.96, 11.98),
        ({"below": "1 bar"}, 2.04, 2.02),
        ({"below": "2 bar"}, 2.04, 2.02),
    ],
)
def test_the_end_of_the_range_counts_as_past_a_limit_beyond_it(guarded, limit, inside, end):
    trial = guarded(**limit)
    assert trial.forge("air", inside).wait(1).raised == []
    assert trial.forge("air", end).wait(1).raised == ["mine"]
    assert "range ends too soon" in trial.wording("mine")


@pytest.mark.parametrize(("limit", "other_end", "past"), [({"above": "8 bar"}, 2, 9), ({"below": "4 bar"}, 12, 3)])
def test_a_limit_within_the_range_has_one_side_and_its_own_words(guarded, limit, other_end, past):
    trial = guarded(**limit)
    assert trial.forge("air", other_end).wait(1).raised == []
    assert trial.forge("air", past).wait(1).raised == ["mine"]
    assert "range ends" not in trial.wording("mine")


@pytest.mark.parametrize(
    ("entries", "action", "priority", "delay_s"),
    [
        ([{"action": "warn", "delay": "1 s"}], "warn", "low", 4),
        ([{"action": "hold", "delay": "9 s"}], "hold", "medium", 4),
        ([{"action": "stop", "delay": "0 s"}], "stop", "medium", 0.3),
        ([{"action": "suspend", "delay": "1 s"}, {"action": "trip", "delay": "3 s"}], "trip", "medium", 1),
    ],
)
def test_a_failed_sensor_is_as_severe_and_as_quick_as_what_rests_on_it(guarded, entries, action, priority, delay_s):
    first, *others = ({"above": "8 bar"} | each for each in entries)
    trial = guarded(*others, **first)
    info = trial.logic.description["alarms"]["air_sensor"]
    assert (info["action"], info["priority"]) == (action, priority)
    assert trial.forge("air", None).time_to("air_sensor") == about(delay_s)
    assert trial.wait(5).raised == ["air_sensor"]
    assert "not a measurement" in trial.wording("air_sensor")
    assert trial.mend("air").wait(0.1).active == []


def test_the_sensor_of_a_while_is_as_severe_as_its_interlock(guarded):
    trial = guarded(above="8 bar", **{"while": "armed"}).forge("armed", None).wait(1)
    assert (trial.state, trial.first_out) == (State.ABORTED, "armed_sensor")


def test_a_sensor_that_a_part_needs_trips_after_half_a_second_even_behind_another_trip():
    trial = Forged("sawdust").fault("estop").wait(1)
    assert trial.forge("contactor_closed", None).time_to("contactor_closed_sensor") == about(0.5)


@pytest.mark.parametrize(("action", "outcome"), [("warn", "done"), ("trip", "refused")])
def test_a_failed_sensor_blocks_the_start_before_its_alarm_comes(guarded, action, outcome):
    trial = guarded(above="8 bar", delay="4 s", action=action).do("reset").reach(State.IDLE)
    assert trial.forge("air", None).send("start")["outcome"] == outcome
    assert trial.raised == []


@pytest.mark.parametrize(("action", "raised"), [("warn", False), ("hold", True)])
def test_an_interlock_that_cannot_be_checked_acts_and_a_warning_does_not(guarded, action, raised):
    trial = guarded(tag="feeder_frequency", above="60 Hz", action=action, states=["Execute"]).at_work(1)
    assert ("mine" in trial.forge("feeder_drive.frequency_hz", None).wait(1).raised) == raised
    assert ("cannot be checked" in trial.wording("mine")) == raised


def test_a_lost_link_is_one_alarm_and_not_one_for_each_sensor():
    assert Forged("sawdust").fault("link_loss").wait(8).raised == ["link_loss"]


@pytest.mark.parametrize(
    ("signal", "value", "raised"),
    [("die_temperature", 206, {"die_hot", "die_warm"}), ("feeder_speed", 103, {"feeder_speed_sensor"})],
)
def test_saturation_is_named_by_a_high_interlock_or_else_as_a_failure(signal, value, raised):
    assert set(Forged("sawdust").forge(signal, value).wait(6).raised) == raised


def test_a_level_may_stand_beyond_its_range():
    assert Forged("sawdust").forge("hopper_level", 103).wait(6).raised == []


@pytest.mark.parametrize(
    ("name", "signal", "usual", "jump"),
    [
        ("sawdust", "bag_weight", 5, 0.02 * 60),
        ("cacao", "main_current", 20, -0.25 * 31.5),
        ("sawdust", "hopper_level", 50, 10),
    ],
)
def test_what_counts_as_a_glitch_follows_from_the_capacity_the_rating_or_the_range(name, signal, usual, jump):
    trial = Forged(name).forge(signal, usual).wait(0.5)
    for share, glitches in ((0.95, 0), (1.05, 1)):
        trial.forge(signal, usual + share * jump).wait(0.1).forge(signal, usual).wait(0.1)
        assert trial.tag("glitches") == glitches


@pytest.mark.parametrize(("side", "past"), [("above", 7.5), ("below", 6.5)])
def test_a_value_exactly_at_its_limit_is_within_it(guarded, side, past):
    trial = guarded(**{side: "7 bar"}, action="warn").fault("sensor_stuck air 7").wait(1)
    assert (trial.tag("air"), trial.active) == (7, [])
    assert trial.forge("air", past).wait(1).active == ["mine"]
    assert trial.mend("air").wait(1).active == []


@pytest.mark.parametrize(("signal", "fails"), [("die_temperature", True), ("hopper_level", False)])
def test_a_sudden_drop_is_a_failure_of_a_temperature_alone(signal, fails):
    trial = Forged("sawdust").forge(signal, 90).wait(1).forge(signal, 50).wait(5)
    assert trial.raised == [f"{signal}_sensor"] * fails


@pytest.mark.parametrize(("signal", "odd"), [("bag_present", False), ("feeder_speed", 50)])
def test_an_input_that_kept_jumping_is_believed_again_and_is_named_until_fifteen_calm_seconds(signal, odd):
    trial = Forged("sawdust")
    for _ in range(45):
        trial.forge(signal, odd).wait(0.05).mend(signal).wait(0.05)
    assert set(trial.active) == {"glitching", f"{signal}_sensor"}
    assert trial.machine.tags[signal].label["template"].lower() in trial.wording("glitching")
    assert trial.time_until(lambda: trial.active == ["glitching"], 20) == about(5)
    assert trial.time_until(lambda: not trial.active, 20) == about(10)
