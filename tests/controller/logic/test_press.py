"""What a press feeds and counts, and when its die is taken to be loaded."""

import pytest

from config.states import State
from tests.cases.trial import variant
from tests.controller.logic.forged import Forged, about

AMPS = "main_drive.current_a"


def pressing(name="sawdust"):
    return Forged(name, feed_control="fixed").at_work(15)


def test_the_screw_delivers_the_recipes_rate_and_the_count_is_its_yield():
    trial = pressing()
    assert trial.tag("throughput") == pytest.approx(200, rel=0.01)
    assert trial.twin.process.feed_kg_h == pytest.approx(200, rel=0.05)  # the material's density wanders
    assert trial.tag("specific_energy") == pytest.approx(1000 * trial.tag("power") / trial.tag("throughput"), rel=1e-3)
    before_kg = trial.tag("produced")
    assert trial.wait(18).tag("produced") - before_kg == pytest.approx(0.974 * 1.0, rel=0.01)
    assert trial.do("stop").reach(State.STOPPED).do("die_cleared").begin().wait(8).tag("produced") == 0


def test_a_cold_die_gets_the_warming_feed_until_it_is_warm():
    trial = Forged("sawdust", cold=True, feed_control="fixed").begin().wait(35)
    assert (trial.doing, trial.tag("throughput")) == ("Warming the die", pytest.approx(70, rel=0.02))
    assert trial.forge("die_temperature", 69.9).wait(1).doing == "Warming the die"
    assert trial.forge("die_temperature", 70.1).wait(0.1).doing == "Ramping the feed"


def test_a_sensor_on_the_bed_that_reads_nothing_under_load_has_failed_after_ten_seconds():
    trial = pressing().forge("roller_pressure", 0)
    assert trial.time_to("roller_pressure_sensor") == about(10 + 0.55)
    assert trial.tag("roller_slip") is None


def test_the_die_is_clear_after_the_feeds_delay_and_the_run_clear_time():
    trial = pressing().forge(AMPS, 18).forge("roller_pressure", 5).do("hold")
    assert trial.time_until(lambda: not trial.tag("die_loaded"), 30) == about(3 + 12)


@pytest.mark.parametrize(("amps", "bar"), [(23, 5), (18, 26)])
def test_a_die_that_still_loads_the_motor_or_the_rollers_is_not_clear(amps, bar):
    trial = pressing().forge(AMPS, amps).forge("roller_pressure", bar).do("hold")
    assert trial.wait(17).tag("die_loaded")
    assert "running" in trial.refusal("die_cleared")


def test_a_die_at_rest_does_not_clear_itself_and_a_lost_record_counts_as_loaded():
    trial = pressing().do("abort").wait(20)
    assert trial.tag("die_loaded")
    assert not trial.do("die_cleared").restart().tag("die_loaded")
    trial.logic.restore(None)
    assert trial.tag("die_loaded")


def test_rollers_that_turn_with_no_load_are_stopped_a_minute_after_the_longest_pause(tmp_path):
    changes = {"timing.unfed": "5 s", "sequence.run_clear": "100 s", "sequence.flush": "0 s"}
    trial = Forged(variant(tmp_path, "retrofit", changes)).forge(AMPS, 18).begin()
    trial.time_until(lambda: trial.tag("turning"), 30)
    turning_s = trial.time_s
    trial.reach(State.EXECUTE).do("complete").time_to("bare_rollers", 70)
    assert trial.time_s - turning_s == about(65)
