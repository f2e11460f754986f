"""The arbiter alone, with outputs, states and alarms that are made by hand."""

import pytest

from config.alarms import Action
from config.states import Mode, State
from config.tags import Effect
from config.text import render, text
from controller.logic.alarms.table import Alarms
from controller.logic.core.arbiter import Arbiter, Permit
from controller.logic.core.status import Status
from controller.logic.signals.board import Board
from controller.logic.signals.handles import BindingError
from tests.cases.trial import SHIPPED, Trial
from tests.support.machines import edited, shipped

HORN_S, SCAN_S = 3, 0.05
RESTING = {"Stopped", "Resetting", "Idle", "Complete", "Aborting", "Aborted", "Clearing"}
FEEDING = {"Starting", "Execute", "Unholding", "Unsuspending", "Completing"}
UNWARNED = "the horn has not sounded"


class Desk:
    def __init__(self, state=State.EXECUTE, mode=Mode.PRODUCTION, machine=None):
        machine, self.status, self.alarms = machine or shipped("kcl"), Status(), Alarms([])
        self.arbiter = Arbiter(machine, Board(machine), self.status, self.alarms)
        self.enter(state, mode)

    def enter(self, state, mode=None):
        self.status.change(state, mode or self.status.mode)
        self.arbiter.follow_status()
        return self

    def add(self, effect, name="it", leader=None):
        return self.arbiter.device_output(name, text(name), effect, f"device.{name}", leader)

    def alarm(self, name, action):
        alarm = self.alarms.define(name, text(name), text(""), text(""), action)
        alarm.fire()
        return alarm

    def wait(self, duration_s):
        for _ in range(round(duration_s / SCAN_S)):
            self.arbiter.listen(SCAN_S)
            self.arbiter.write()
        return self

    def sound(self, duration_s=HORN_S):
        self.arbiter.horn.ask()
        self.arbiter.write()
        self.wait(duration_s).arbiter.horn.ask(0.0)
        self.arbiter.write()
        return self

    def gives(self, output, demand=1.0):
        output.ask(demand)
        return self.arbiter.write()[output.point]

    def why_off(self, output):
        return render(self.arbiter.why_off(output))


@pytest.mark.parametrize("mode", Mode)
def test_each_effect_is_allowed_in_its_own_states_and_no_others(mode):
    for state in State:
        desk = Desk(state, mode).sound()
        assert {effect: desk.gives(desk.add(effect, effect.value)) for effect in Effect} == {
            Effect.SHOWS: True,
            Effect.RELEASES: state in RESTING,
            Effect.SERVES: state not in RESTING,
            Effect.MOVES: state not in RESTING,
            Effect.FEEDS: state in FEEDING and mode is not Mode.MAINTENANCE,
        }, state


@pytest.mark.parametrize("effect", [Effect.MOVES, Effect.FEEDS])
def test_what_can_hurt_starts_only_after_one_whole_horn(effect):
    desk = Desk()
    output = desk.add(effect)
    assert not desk.gives(output)
    assert not desk.sound(HORN_S - SCAN_S).wait(SCAN_S).sound(HORN_S - SCAN_S).gives(output)
    assert desk.why_off(output) == UNWARNED
    assert desk.wait(1).sound().gives(output)


def test_what_can_hurt_nobody_needs_no_horn():
    desk = Desk()
    assert desk.gives(desk.add(Effect.SERVES))


@pytest.mark.parametrize("mode", Mode)
@pytest.mark.parametrize("after_s", [9.9, 10.1])
def test_by_hand_a_horn_lapses_after_ten_seconds_but_not_for_what_runs(mode, after_s):
    desk = Desk(mode=mode).sound()
    early, late = desk.add(Effect.MOVES, "early"), desk.add(Effect.MOVES, "late")
    assert desk.gives(early)
    assert desk.wait(after_s).gives(late) == (mode is Mode.PRODUCTION or after_s < 10)
    assert early.value


def test_a_horn_of_the_last_run_or_at_rest_warns_of_nothing():
    for desk in (Desk().sound().enter(State.STOPPED), Desk(State.IDLE).sound()):
        assert not desk.enter(State.STARTING).gives(desk.add(Effect.MOVES))


@pytest.mark.parametrize("pause", [State.HOLDING, State.HELD, State.SUSPENDING, State.SUSPENDED])
def test_after_a_pause_the_feed_needs_a_new_horn_and_a_motor_does_not(pause):
    for desk in (Desk().sound().enter(pause), Desk(pause).sound()):
        feed, motor = desk.add(Effect.FEEDS, "feed"), desk.add(Effect.MOVES, "motor")
        assert desk.enter(State.UNHOLDING).gives(motor)
        assert not desk.gives(feed)
        assert desk.sound().gives(feed)


def test_a_change_of_state_silences_the_horn():
    desk = Desk()
    assert desk.gives(desk.arbiter.horn)
    assert not desk.enter(State.HOLDING).wait(SCAN_S).arbiter.horn.value


def test_no_demand_or_jog_outlives_a_stop():
    desk = Desk().sound()
    motor, feed, lamp = (desk.add(each, each.value) for each in (Effect.MOVES, Effect.FEEDS, Effect.SHOWS))
    assert all(desk.gives(each) for each in (motor, feed, lamp))
    motor.is_jogged = True
    desk.enter(State.ABORTED).wait(1).enter(State.STARTING).wait(1)
    assert not desk.gives(motor)
    desk.sound()
    assert (feed.value, lamp.value) == (0, 1)


def test_a_jog_stands_in_for_the_horn_and_for_nothing_else():
    desk = Desk(mode=Mode.MAINTENANCE)
    outputs = [desk.add(Effect.MOVES, "motor"), desk.add(Effect.MOVES, "locked"), desk.add(Effect.FEEDS, "feed")]
    outputs[1].start_permits.append(Permit(lambda: False, text("locked")))
    for each in outputs:
        each.is_jogged = True
    assert [desk.gives(each) for each in outputs] == [1, 0, 0]
    assert desk.why_off(outputs[2]) == "nothing is fed in Maintenance"


def test_a_follower_goes_with_its_leader_in_the_same_scan_and_needs_no_horn_of_its_own():
    desk = Desk(mode=Mode.MANUAL)
    leader = desk.add(Effect.MOVES, "leader")
    follower = desk.add(Effect.MOVES, "follower", leader)
    leader.ask()
    assert not desk.gives(follower, 40)
    assert desk.why_off(follower) == UNWARNED
    follower.ask(0.0)
    assert desk.sound().wait(11).gives(follower, 40) == 40
    leader.ask(0.0)
    assert not desk.gives(follower, 40)


@pytest.mark.parametrize("lacking", [False, None])
@pytest.mark.parametrize("kind", ["permits", "start_permits", "feed_permits"])
def test_a_permit_must_be_known_to_hold_and_a_start_permit_only_at_the_start(kind, lacking):
    desk, holds = Desk().sound(), [lacking]
    feed = desk.add(Effect.FEEDS)
    permits = getattr(desk.arbiter if kind == "feed_permits" else feed, kind)
    permits += [Permit(lambda: True, text("first")), Permit(lambda: holds[0], lambda: text("second"))]
    assert not desk.gives(feed)
    assert desk.why_off(feed) == "second"
    holds[0] = True
    assert desk.gives(feed)
    holds[0] = lacking
    assert desk.gives(feed) == (kind == "start_permits")


@pytest.mark.parametrize("action", [Action.HOLD, Action.SUSPEND])
def test_an_alarm_that_pauses_takes_the_feed_off_before_the_state_changes(action):
    desk = Desk().sound()
    feed, motor = desk.add(Effect.FEEDS, "feed"), desk.add(Effect.MOVES, "motor")
    desk.alarm("warm", Action.WARN)
    assert desk.gives(feed)
    desk.alarm("empty", action)
    assert (desk.gives(feed), desk.gives(motor)) == (0, 1)
    assert desk.why_off(feed) == "still active: empty"


def test_a_feed_that_was_held_while_completing_stays_off_until_the_state_changes():
    desk = Desk(State.COMPLETING).sound()
    feed, alarm = desk.add(Effect.FEEDS), desk.alarm("empty", Action.SUSPEND)
    desk.wait(SCAN_S)
    alarm.update(False, SCAN_S)
    assert not desk.wait(1).gives(feed)
    assert desk.enter(State.STARTING).wait(1).gives(feed)


def searching(mode=Mode.PRODUCTION):
    desk = Desk(mode=mode).sound()
    feed = desk.add(Effect.FEEDS)
    assert desk.gives(feed)
    feed.searches_under = desk.alarm("no_feed", Action.SUSPEND)
    return desk, feed


def test_a_feed_searches_on_only_while_its_own_alarm_suspends_the_machine():
    outcomes = {state: searching() for state in State}
    on = {state for state, (desk, feed) in outcomes.items() if desk.enter(state).gives(feed)}
    assert on == {State.EXECUTE, State.SUSPENDING, State.SUSPENDED}


@pytest.mark.parametrize(
    "event",
    [
        lambda desk, feed: desk.alarm("other", Action.SUSPEND),
        lambda desk, feed: desk.gives(feed, 0.0),
        lambda desk, feed: desk.enter(State.EXECUTE, Mode.MANUAL),
        lambda desk, feed: desk.arbiter.feed_permits.append(Permit(lambda: None, text("unknown"))),
        lambda desk, feed: feed.permits.append(Permit(lambda: False, text("overloaded"))),
    ],
    ids=["another alarm", "it was off", "by hand", "a feed permit", "its own permit"],
)
def test_anything_else_ends_the_search(event):
    desk, feed = searching()
    event(desk, feed)
    assert not desk.gives(feed)


def test_what_is_not_asked_for_is_not_blamed_on_the_horn():
    desk = Desk()
    motor = desk.add(Effect.MOVES)
    assert desk.why_off(motor) == "nothing asks for it"
    assert desk.enter(State.IDLE).why_off(motor) == "the machine is in Idle"


def test_feeding_says_that_an_infeed_is_on():
    desk = Desk().sound()
    inlet, other, outlet = (desk.add(Effect.FEEDS, name) for name in ("inlet", "other", "outlet"))
    desk.arbiter.infeeds += [inlet, other]
    for output, demand, feeding in ((outlet, 1, False), (inlet, 1, True), (inlet, 0, False)):
        desk.gives(output, demand)
        assert desk.arbiter.feeding.value is feeding


def test_an_analog_output_is_scaled_to_its_loop_and_rests_at_4_ma(tmp_path):
    desk = Desk(machine=edited(tmp_path, "kcl", {"outputs.water_dosing.range": ["20 kg/h", "100 kg/h"]})).sound()
    pump = desk.arbiter.output("water_dosing")
    assert desk.arbiter.write()[pump.point] == 4
    assert [desk.gives(pump, kg_h) for kg_h in (10, 40, 100, 150, 0)] == [4, 8, 20, 20, 4]


def test_an_output_that_is_not_wired_reaches_nothing():
    desk = Desk()
    before, pulse = desk.arbiter.write(), desk.arbiter.output("watchdog_pulse")
    pulse.ask()
    assert desk.arbiter.write() == before
    assert pulse.value


@pytest.mark.parametrize("name", ["no_such_output", "estop_ok", "horn", "watchdog_pulse"])
def test_an_output_is_declared_and_has_one_owner(name):
    arbiter = Desk().arbiter
    arbiter.output("watchdog_pulse")
    with pytest.raises(BindingError, match=name):
        arbiter.output(name)


def test_the_operator_is_shown_what_is_wired_and_each_motor_but_not_its_details():
    desk = Desk()
    motor = desk.add(Effect.MOVES, "run")
    desk.add(Effect.MOVES, "setpoint", motor)
    desk.add(Effect.SHOWS, "reset")
    desk.arbiter.output("flush_oil")
    assert [each.name for each in desk.arbiter.shown()] == ["horn", "run"]


def test_a_wired_output_that_no_part_drives_is_held_off(tmp_path):
    desk = Desk(machine=edited(tmp_path, "sawdust", {"outputs.cooler.at": "io.do6"}))
    desk.arbiter.close()
    cooler = desk.arbiter.shown()[-1]
    assert not desk.gives(cooler)
    assert desk.why_off(cooler) == "no part of this machine drives it"


@pytest.mark.parametrize("name", SHIPPED)
def test_whatever_brings_material_into_a_machine_is_known_to_the_arbiter_as_a_feed(name):
    trial = Trial(name, mode="maintenance").start()
    feeds = {"feeder_run", "gate_enable", "salt_fine", "additive_fine", "premix_fine", "discharge"}
    reasons = {render(why) for output, why in trial.logic.snapshot()["why_off"].items() if output in feeds}
    assert reasons == {"nothing is fed in Maintenance"}
