"""The buttons and the lamps on the cabinet's door."""

import pytest

from config.states import State
from tests.controller.logic.forged import Forged

DARK, FLASHING, LIT = 0, 0.5, 1


def push(trial, button, for_s=0.2):
    return trial.forge(button, True).wait(for_s).forge(button, False).wait(0.3)


def commands(trial):
    return [
        each["data"]["name"] for each in trial.events if each["kind"] == "command" and each["data"]["user"] == "panel"
    ]


def lamps(trial):
    return [round(2 * trial.share_on(f"lamp_{name}", 1), 0) / 2 for name in ("running", "stopped", "fault")]


def test_the_lamps_flash_while_the_machine_waits_for_someone():
    trial = Forged("sawdust")
    assert lamps(trial) == [DARK, LIT, DARK]
    assert lamps(trial.do("reset").reach(State.IDLE)) == [DARK, FLASHING, DARK]
    assert lamps(trial.do("start")) == [FLASHING, DARK, DARK]
    assert lamps(trial.reach(State.EXECUTE)) == [LIT, DARK, DARK]
    assert lamps(trial.fault("estop").wait(1)) == [DARK, LIT, FLASHING]
    assert lamps(trial.do("ack")) == [DARK, LIT, LIT]


def test_a_shelved_alarm_lights_no_lamp():
    trial = Forged("sawdust").forge("bearing_temperature", 85).wait(6)
    assert lamps(trial)[2] == FLASHING
    assert lamps(trial.do("shelve", "bearing_warm", "1 h"))[2] == DARK


@pytest.mark.parametrize(("for_s", "given"), [(0.15, []), (0.2, ["start"]), (3, ["start"])])
def test_a_press_counts_once_when_it_has_lasted_over_150_ms(for_s, given):
    assert commands(push(Forged("sawdust"), "start_button", for_s)) == given


def test_blips_do_not_add_up_and_an_impatient_finger_is_no_fault():
    trial = Forged("sawdust")
    for _ in range(20):
        push(trial, "start_button", 0.1)
    assert (commands(trial), trial.raised) == ([], [])
    assert commands(push(trial, "start_button")) == ["start"]


def test_a_button_that_comes_back_pressed_does_nothing():
    assert commands(push(Forged("sawdust").forge("start_button", None).wait(0.1), "start_button", 1)) == []


def test_reset_leads_to_idle_from_a_stop_or_a_trip_and_only_acknowledges_at_work():
    assert commands(push(Forged("sawdust"), "reset_button")) == ["ack", "reset"]
    trial = push(Forged("sawdust").do("abort").reach(State.ABORTED), "reset_button")
    assert (commands(trial), trial.state) == (["ack", "clear", "reset"], State.IDLE)
    push(trial.do("start"), "reset_button").do("stop").wait(2)
    assert (commands(trial)[3:], trial.state) == (["ack"], State.STOPPED)


def test_start_resumes_from_a_hold():
    trial = Forged("sawdust").begin().do("hold").reach(State.HELD)
    assert commands(push(trial, "start_button")) == ["unhold"]


def test_a_held_stop_button_gives_one_stop_and_bars_the_reset():
    trial = Forged("sawdust").begin().wait(8).forge("stop_button", True).reach(State.STOPPED).wait(1)
    assert commands(trial) == ["stop"]
    assert trial.refusal("reset") == "the stop button is pressed"
