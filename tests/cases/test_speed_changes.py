"""A change of the shaft's speed at work is ridden."""

import pytest

from config.states import State
from tests.cases.trial import Trial


@pytest.mark.parametrize(
    ("name", "feed_control", "low_rpm", "high_rpm"),
    [
        ("retrofit", "auto", 280, 328),
        ("retrofit", "fixed", 280, 328),
        ("sawdust", "pi", 270, 328),
        ("kcl", "auto", 320, 370),
        ("sawdust-hydraulic", "auto", 290, 340),
    ],
)
def test_the_speed_goes_down_and_up_again_with_no_alarm(name, feed_control, low_rpm, high_rpm):
    trial = Trial(name).do("recipe", "gentle").do("set", "feed_control", feed_control)
    trial.at_work(30)
    for rpm in (low_rpm, high_rpm):
        trial.do("set", "shaft_speed", str(rpm)).wait(30)
        assert (trial.state, trial.raised) == (State.EXECUTE, [])
        assert trial.rpm == pytest.approx(rpm, rel=0.06)  # the motor's slip varies with its load


def test_the_speed_is_lowered_under_the_standard_load():
    trial = Trial("retrofit").begin().wait(120).do("set", "shaft_speed", "280").wait(60)
    assert (trial.state, trial.raised) == (State.EXECUTE, [])
    assert trial.rpm == pytest.approx(280, rel=0.03)


def test_the_change_is_ramped():
    trial = Trial("sawdust").do("recipe", "gentle").at_work()
    before_rpm = trial.rpm
    trial.do("set", "shaft_speed", "260").wait(5)
    assert 1 - trial.rpm / before_rpm == pytest.approx(5 * 0.015, abs=0.03)


def test_a_jam_during_the_change_still_trips():
    trial = Trial("retrofit").at_work().do("set", "shaft_speed", "240").wait(0.5).fault("jam").come_to_rest(within_s=3)
    assert trial.first_out == "jam"
