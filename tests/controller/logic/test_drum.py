"""A mixer's drum and choppers, and the record of its batch."""

import pytest

from config.states import State
from tests.cases.trial import variant
from tests.controller.logic.forged import Forged, about
from tests.support.weighing import events_of

QUICK = {
    "recipes.standard": {"dose": "600 kg", "mix_time": "20 s", "chop_time": "10 s", "shares": {"additive": "10 %"}},
}


@pytest.fixture(scope="module")
def quick(tmp_path_factory):
    return variant(tmp_path_factory.mktemp("drum"), "salt-mixer", QUICK)


def test_torque_and_fill_follow_from_the_plate_and_the_scale():
    """25 kW at 1460 rpm are 163.5 N·m; through 23.06 : 1 at 97 %, 3658 N·m."""
    trial = (
        Forged("salt-mixer").by_hand("main").forge("main_drive.current_a", 44.8).forge("batch_weight", 600).wait(1.9)
    )
    assert trial.tag("shaft_torque") == pytest.approx(3658, rel=1e-3)
    assert trial.wait(8).tag("fill") == pytest.approx(100 * 600 / trial.machine.brimful_kg, rel=0.01)
    trial.forge("batch_weight", None).do("ack").wait(0.1)
    assert trial.tag("fill") is None


def test_the_mix_is_timed_at_its_speed_and_the_choppers_join_two_seconds_apart(quick):
    trial = Forged(quick).start()
    trial.time_until(lambda: trial.output("chopper_1_contactor"), 200)
    assert trial.rpm == pytest.approx(60, rel=0.05)
    assert trial.time_until(lambda: trial.output("chopper_2_contactor"), 5) == about(2)
    assert trial.time_until(lambda: not trial.output("chopper_1_contactor"), 10) == about(8)
    assert (trial.output("chopper_2_contactor"), trial.tag("mix_progress")) == (False, pytest.approx(50, abs=1))
    assert trial.time_until(lambda: trial.output("discharge"), 15) == about(10, scans=3)
    trial.time_until(lambda: trial.tag("batches"), 60)
    [batch] = events_of(trial, "batch")
    assert batch["ingredients_kg"] == pytest.approx({"salt": 540, "additive": 60}, rel=0.03)
    assert (batch["target_kg"], trial.tag("produced")) == (600, pytest.approx(batch["measured_kg"], abs=1e-3))
    trial.do("stop").reach(State.STOPPED).start()
    assert (trial.tag("batches"), trial.tag("produced"), trial.tag("doses")) == (0, 0, 0)


def test_a_batch_is_discarded_only_in_a_hold_or_at_rest_and_is_not_counted(quick):
    trial = Forged(quick).start().wait(10)
    assert trial.refusal("discard") == "hold or stop the machine first"
    trial.do("hold").reach(State.HELD).do("discard").do("unhold")
    trial.time_until(lambda: trial.output("discharge"), 30)
    trial.time_until(lambda: trial.output("salt_fine"), 60)
    assert (trial.tag("batches"), events_of(trial, "batch")) == (0, [])
    assert trial.do("abort").reach(State.ABORTED).send("discard")["outcome"] == "done"


def test_the_hopper_level_is_the_lowest_of_all_and_unknown_if_one_is():
    trial = Forged("salt-mixer").forge("premix_level", 30).wait(0.1)
    assert trial.tag("hopper_level") == pytest.approx(30, abs=0.01)
    assert trial.forge("salt_level", None).wait(0.1).tag("hopper_level") is None


def test_the_paddles_fill_at_a_third_of_their_speed_and_change_at_four_fifths_of_the_drives_ramp(quick):
    """The drive takes 8 s for 50 Hz."""
    trial = Forged(quick).start().wait(5)
    assert trial.rpm == pytest.approx(0.33 * 60, rel=0.05)
    trial.time_until(lambda: trial.tag("mixing"), 200)
    before_hz = trial.wait(1).outputs["main_drive.setpoint_hz"]
    assert trial.wait(2).outputs["main_drive.setpoint_hz"] - before_hz == pytest.approx(2 * 0.8 * 50 / 8, rel=0.01)
    assert trial.tag("mix_progress") == 0
