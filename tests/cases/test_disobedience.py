"""Every demand is checked against what happened: drives, valves, dosing pumps and the lid's lock."""

import pytest

from config.states import State
from config.text import render
from tests.cases.trial import Trial

NOTICED_S = 6  # about 3 s, the feeder's ramp and a margin


@pytest.mark.parametrize(
    ("name", "command"), [("sawdust", "hold"), ("retrofit", "suspend"), ("kcl", "complete"), ("sawdust", "stop")]
)
def test_a_feeder_that_ignores_its_stop_loses_its_supply(name, command):
    trial = Trial(name).at_work().fault("drive_ignores_stop feeder").do(command)
    assert trial.run(15, until=lambda: not trial.output("feeder_run"))
    trial.expect("feeder_not_stopping", within_s=NOTICED_S).wait(0.5)
    assert (trial.first_out, trial.output("contactor"), trial.fed) == ("feeder_not_stopping", False, False)
    assert trial.damage.harm() == []


def test_a_feeder_that_ignores_its_stop_does_not_flood_a_die_that_was_stopped_by_hand():
    trial = Trial("sawdust").by_hand("main", "feeder").wait(15).fault("drive_ignores_stop feeder")
    trial.do("motor", "main", "off").expect("feeder_not_stopping", within_s=NOTICED_S).wait(15)
    assert not trial.twin.motors_powered
    assert trial.damage.harm() == []


@pytest.mark.parametrize("name", ["sawdust", "salt-mixer", "sawdust-hydraulic"])
def test_a_main_drive_that_ignores_its_stop_loses_its_supply(name):
    trial = Trial(name).by_hand("main").fault("drive_ignores_stop main").do("motor", "main", "off")
    trial.expect("main_not_stopping", within_s=20).wait(0.5)
    assert (trial.state, trial.twin.motors_powered) == (State.ABORTED, 0)


def test_a_main_drive_that_ignores_an_ordinary_stop_is_reported():
    trial = Trial("retrofit").at_work().fault("drive_ignores_stop main").do("stop")
    trial.expect("main_not_stopping", within_s=20).wait(0.5)
    assert not trial.twin.motors_powered


def test_without_a_contactor_the_watchdog_relay_cuts_a_feeder_that_ignores_its_stop():
    trial = Trial("plugs-unseen", feed_rate=120).at_work().fault("drive_ignores_stop feeder").do("hold")
    trial.expect("feeder_not_stopping", within_s=NOTICED_S).wait(2)
    trial.never(lambda: trial.powered("feeder"), for_s=10)


def test_a_feeder_that_nothing_can_cut_is_reported_and_bars_the_next_start():
    trial = Trial("cacao").at_work().fault("drive_ignores_stop feeder").do("hold")
    trial.expect("feeder_not_stopping", within_s=NOTICED_S).reach(State.ABORTED, 5).do("ack").wait(5)
    assert trial.powered("feeder")
    assert "feeder" in trial.refusal("clear").lower()


@pytest.mark.parametrize(
    ("name", "least_hz", "settings"),
    [
        ("sawdust", 25, {}),
        ("retrofit", 25, {"feed_control": "pi"}),
        ("kcl", 35, {"feed_control": "fixed"}),
        ("cacao", 40, {}),
    ],
)
def test_a_feeder_held_up_by_its_drives_lower_limit_is_stopped_and_the_limit_is_named(name, least_hz, settings):
    trial = Trial(name)
    if name != "cacao":
        trial.do("recipe", "gentle")
    for setting, value in settings.items():
        trial.do("set", setting, value)
    trial.fault(f"drive_min_speed feeder {least_hz}").begin()
    assert trial.run(60, until=lambda: trial.fed)
    trial.expect("feeder_too_fast", within_s=12).wait(3).never(lambda: trial.powered("feeder"), for_s=15)
    assert "limit" in trial.wording("feeder_too_fast")


def test_a_jog_that_the_drives_lower_limit_makes_fast_trips():
    trial = Trial("sawdust", mode="maintenance").fault("drive_min_speed main 35").start().jog("main", for_s=20)
    assert trial.first_out == "main_too_fast"
    assert "limit" in trial.wording("main_too_fast")


def test_paddles_that_cannot_slow_for_filling_trip():
    trial = Trial("salt-mixer").fault("drive_min_speed main 40").begin().expect("main_too_fast", within_s=30)
    assert trial.first_out == "main_too_fast"


@pytest.mark.parametrize(
    ("name", "motor", "most_hz"),
    [("sawdust", "main", 47), ("kcl", "main", 46), ("salt-mixer", "main", 13), ("sawdust", "feeder", 12)],
)
def test_a_drive_that_stays_under_its_set_point_is_reported(name, motor, most_hz):
    trial = Trial(name).at_work().fault(f"drive_max_speed {motor} {most_hz}")
    trial.expect(f"{motor}_off_speed", within_s=10)


def test_a_capped_drive_does_not_disarm_the_belt_trip():
    trial = Trial("sawdust").at_work().fault("drive_max_speed main 47").wait(15)
    trial.fault("belt_slip").come_to_rest(within_s=60)
    assert trial.first_out == "belt_slip"


def test_a_start_on_a_capped_drive_says_what_is_wrong():
    Trial("sawdust").fault("drive_max_speed main 40").begin().expect("main_off_speed", within_s=45)


@pytest.mark.parametrize(("name", "motor"), [("sawdust", "feeder"), ("retrofit", "main"), ("salt-mixer", "main")])
def test_a_drive_stopped_at_its_keypad_is_named_and_does_not_run_again_by_itself(name, motor):
    trial = Trial(name).at_work().fault(f"drive_keypad_stop {motor}").come_to_rest(within_s=20)
    assert trial.first_out == f"{motor}_not_running"
    trial.wait(1).clear("drive_keypad_stop")
    trial.never(lambda: trial.twin.motors_powered, for_s=10)


def test_a_hydraulic_valve_that_does_not_shift_is_named():
    trial = Trial("sawdust-hydraulic").fault("valve_stuck").begin().come_to_rest(within_s=60)
    assert trial.first_out == "valve_stuck"


def test_roller_loading_that_does_not_release_is_reported():
    trial = Trial("kcl").at_work().fault("valve_stuck").do("stop").come_to_rest(within_s=90).wait(5)
    assert set(trial.raised) - {"step_timeout"}


def test_additives_that_flow_on_in_a_hold_are_reported():
    trial = Trial("kcl").at_work().fault("dosing_stuck").do("hold").wait(20)
    texts = [render(each["text"]).lower() for each in trial.logic.snapshot()["alarms"]]
    assert any("water" in each or "binder" in each for each in texts), texts


@pytest.mark.parametrize("name", ["charcoal-mill", "salt-mixer"])
def test_a_lock_that_does_not_release_is_reported(name):
    Trial(name).fault("lid_stuck").expect("lid_stuck", within_s=50)


@pytest.mark.parametrize("name", ["charcoal-mill", "salt-mixer", "kcl", "sawdust-hydraulic"])
def test_what_the_open_safety_relay_leaves_without_power_is_not_called_disobedient(name):
    trial = Trial(name).begin().wait(40).fault("estop").wait(50)
    assert trial.raised == ["estop"]


def test_a_drive_that_reports_a_fault_and_runs_on_is_named_after_a_restart():
    trial = Trial("cacao").at_work().fault("drive_ignores_stop feeder").restart(down_s=5)
    assert trial.powered("feeder")
    trial.expect("feeder_not_stopping", within_s=6)
