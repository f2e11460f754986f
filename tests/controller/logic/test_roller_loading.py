"""The pump and the valve that hold the rollers at 12.3 bar, within 10 %."""

import pytest

from config.states import State
from tests.controller.logic.forged import Forged, about

BAR, BAND_BAR = 12.3, 1.23


def powered(bar=BAR):
    return Forged("kcl", mode="manual").forge("roller_pressure", bar).start()


def test_the_pump_works_within_three_tenths_of_the_band_and_the_valve_beyond_eight():
    trial = powered()
    story = [(-0.29, 0, 0), (-0.31, 1, 0), (0.29, 1, 0), (0.31, 0, 0), (0.79, 0, 0), (0.81, 0, 1), (0, 0, 0)]
    for bands, pump, valve in story:
        trial.forge("roller_pressure", BAR + bands * BAND_BAR).wait(0.1)
        assert (trial.output("loading_pump"), trial.output("loading_release")) == (pump, valve), bands


def test_the_pump_does_not_run_blind():
    trial = powered(5).wait(0.1)
    assert trial.output("loading_pump")
    assert not trial.forge("roller_pressure", None).wait(0.4).output("loading_pump")
    assert trial.state is State.EXECUTE


@pytest.mark.parametrize("sign", [1, -1])
def test_a_pressure_that_stays_out_of_its_band_trips(sign):
    trial = powered(BAR + sign * 0.98 * BAND_BAR).wait(3)
    assert trial.forge("roller_pressure", BAR + sign * 1.02 * BAND_BAR).time_to("roller_loading_failed") == about(31)


def test_unloaded_rollers_are_no_fault_at_rest():
    assert Forged("kcl").wait(33).raised == []


def test_the_shaft_starts_only_within_half_the_band():
    trial = Forged("kcl").forge("roller_pressure", BAR - 0.52 * BAND_BAR).begin()
    trial.never(lambda: trial.output("main_run"), for_s=10)
    assert trial.forge("roller_pressure", BAR - 0.48 * BAND_BAR).wait(0.2).output("main_run")


def test_a_stop_vents_down_to_a_tenth_and_the_next_start_loads_again():
    trial = powered().do("stop").forge("roller_pressure", 0.11 * BAR).wait(2)
    assert (trial.output("loading_pump"), trial.output("loading_release")) == (False, True)
    assert trial.forge("roller_pressure", 0.09 * BAR).wait(0.5).state is State.STOPPED
    assert trial.start().wait(0.1).output("loading_pump")


def test_rollers_that_keep_half_their_pressure_are_reported_until_it_has_gone():
    trial = powered().do("stop").forge("roller_pressure", 0.51 * BAR)
    assert trial.time_to("rollers_not_released") == about(5)
    assert trial.wait(2).active == ["rollers_not_released"]
    assert trial.forge("roller_pressure", 0.49 * BAR).wait(0.1).active == []
