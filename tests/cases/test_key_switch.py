"""One position is in control: the key switch gives it to the panel or to the network. Stops work from both."""

import pytest

from config.states import State
from tests.cases.trial import Trial, variant

LOCAL, REMOTE = "false", "true"


@pytest.fixture
def keyed(tmp_path):
    return Trial(variant(tmp_path, "sawdust", {"inputs.remote_enabled": {"at": "io.di10"}}))


def turn(trial, position):
    trial.set_input("remote_enabled", position)
    return trial.wait(1)


def from_afar(trial, name, *args):
    command = {"id": 0, "name": name, "args": list(args), "user": "scada", "remote": True}
    return trial.step(command).replies[0]["outcome"]


def test_the_network_cannot_restart_after_an_emergency_stop_while_the_key_is_at_local(keyed):
    turn(keyed, LOCAL).at_work(2).fault("estop").wait(10).clear("estop")
    for name in ("ack", "clear", "die_cleared", "reset", "start"):
        assert from_afar(keyed.wait(0.5), name) == "refused", name
    keyed.never(lambda: keyed.twin.motors_powered, for_s=10)
    assert keyed.recover().state is State.EXECUTE


@pytest.mark.parametrize("words", ["reset", "set mode manual", "set feed_rate 100", "recipe gentle", "order 5 kg"])
def test_the_network_is_obeyed_only_while_the_key_is_known_to_be_at_remote(keyed, words):
    assert from_afar(turn(keyed, LOCAL), *words.split()) == "refused"
    turn(keyed, REMOTE).fault("sensor_bad remote_enabled").wait(1)
    assert from_afar(keyed, *words.split()) == "refused"
    keyed.clear("sensor_bad")
    assert from_afar(keyed.wait(2), *words.split()) == "done"


def test_the_panel_cannot_start_while_the_key_is_at_remote(keyed):
    assert turn(keyed, REMOTE).do("ack").press("reset_button").state is State.STOPPED
    assert from_afar(keyed, "reset") == "done"
    assert keyed.reach(State.IDLE).press("start_button").state is State.IDLE
    assert from_afar(keyed, "start") == "done"


def test_turning_the_key_under_a_held_start_button_starts_nothing(keyed):
    turn(keyed, LOCAL).do("reset").reach(State.IDLE)
    turn(keyed, REMOTE).fault("start_button").wait(1)
    turn(keyed, LOCAL).never(lambda: keyed.state is not State.IDLE, for_s=3)


@pytest.mark.parametrize("command", ["stop", "abort"])
def test_the_network_can_stop_while_the_key_is_at_local(keyed, command):
    assert from_afar(turn(keyed, LOCAL).begin().wait(8), command) == "done"
    keyed.come_to_rest(within_s=15)


@pytest.mark.parametrize("how", ["stop", "abort", "stop_button"])
def test_the_panel_can_stop_while_the_key_is_at_remote(keyed, how):
    turn(turn(keyed, LOCAL).begin().wait(8), REMOTE)
    assert keyed.state is State.STARTING
    (keyed.press if how == "stop_button" else keyed.do)(how).come_to_rest(within_s=15)


def test_without_a_key_switch_both_are_obeyed():
    trial = Trial("sawdust")
    assert from_afar(trial, "reset") == "done"
    assert trial.reach(State.IDLE).press("start_button").state is State.STARTING
