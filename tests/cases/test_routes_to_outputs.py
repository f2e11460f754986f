"""Interlocks, the mode and the horn hold for every route to an output."""

import pytest

from config.states import State
from config.text import render
from tests.cases.trial import SHIPPED, Trial, variant

NO_PERMIT = {
    "inputs.permit": {"at": "io.di10", "label": "Permit", "simulated": True},
    "alarms.no_permit": {
        "text": "No permit",
        "tag": "permit",
        "is": False,
        "action": "block_start",
        "priority": "low",
    },
}


def mixer_with_a_short_batch():
    return Trial("salt-mixer", dose=510, additive_share="off", premix_share="off", mix_time=10).start()


def test_complete_does_not_discharge_under_a_standing_interlock():
    trial = mixer_with_a_short_batch()
    assert trial.run(120, until=lambda: trial.rpm > 30)  # it has begun to mix
    trial.fault("hopper_empty").reach(State.SUSPENDED, 5).wait(25).send("complete")
    trial.never(lambda: trial.output("discharge"), for_s=45)
    assert trial.twin.truth()["batch_kg"] == pytest.approx(510, rel=0.02)


def test_discard_does_not_discharge_under_a_standing_interlock():
    trial = mixer_with_a_short_batch().wait(15).do("hold").reach(State.HELD).do("discard")
    trial.fault("hopper_empty").expect("hopper_empty", within_s=5).send("complete")
    trial.never(lambda: trial.output("discharge"), for_s=45)


@pytest.mark.parametrize("name", ["sawdust", "kcl"])
def test_complete_does_not_flush_or_dose_under_a_standing_interlock(name):
    trial = Trial(name).at_work().fault("hopper_empty").reach(State.SUSPENDED, 10).wait(1).do("complete")

    def anything_goes_in():
        asked = trial.twin.truth()["outputs"]
        return trial.output("feeder_run") or any(asked.get(each) for each in ("flush_oil", "water_dosing"))

    trial.never(anything_goes_in, for_s=30)


def test_the_mixer_does_not_dose_while_its_discharge_is_not_shut():
    trial = Trial("salt-mixer").at_work()
    assert trial.output("salt_coarse")
    trial.fault("sensor_stuck discharge_gate_closed false").wait(0.5)
    trial.never(lambda: trial.output("salt_fine") or trial.output("salt_coarse"), for_s=10)


@pytest.mark.parametrize("name", ["sawdust", "retrofit", "cacao", "sawdust-hydraulic"])
def test_a_loaded_die_is_not_started_by_hand(name):
    trial = Trial(name).by_hand("main", "feeder").wait(10).do("motor", "main", "off").wait(25)
    assert trial.rpm == 0
    assert trial.twin.truth()["chamber_kg"] > 0
    assert "die_cleared" in trial.refusal("motor", "main", "on")
    assert "die_cleared" in trial.refusal("jog", "main")
    trial.never(lambda: trial.powered("main"), for_s=5)


@pytest.mark.parametrize(
    ("mode", "words"), [("manual", "motor main on"), ("manual", "jog main"), ("maintenance", "jog main")]
)
def test_an_interlock_that_blocks_the_start_blocks_it_by_hand_too(tmp_path, mode, words):
    trial = Trial(variant(tmp_path, "sawdust", NO_PERMIT), mode=mode).start()
    trial.set_input("permit", "false")
    assert "No permit" in trial.wait(1).refusal(*words.split())
    trial.never(lambda: trial.powered("main"), for_s=5)


def test_a_feeder_that_an_interlock_stopped_in_manual_waits_to_be_asked_again():
    trial = Trial("sawdust").by_hand("main", "feeder").fault("hopper_empty").expect("hopper_empty", within_s=10)
    trial.wait(2).refusal("motor", "feeder", "on")
    trial.clear("hopper_empty")
    trial.never(lambda: trial.powered("feeder"), for_s=20)


@pytest.mark.parametrize(("name", "motor"), [("sawdust", "main"), ("cacao", "main"), ("salt-mixer", "chopper_1")])
def test_a_motor_switched_on_long_after_the_horn_gets_a_horn_of_its_own(name, motor):
    trial = Trial(name).by_hand().wait(15).do("motor", motor, "on").wait(0.1)
    trial.never(lambda: trial.powered(motor) or not trial.output("horn"), for_s=2.7)
    assert trial.run(2, until=lambda: trial.powered(motor))


def test_a_motor_switched_off_during_its_horn_does_not_start():
    trial = Trial("sawdust").by_hand().wait(15).do("motor", "main", "on").wait(1).do("motor", "main", "off")
    trial.never(lambda: trial.powered("main"), for_s=6)


@pytest.mark.parametrize(("pause_s", "words"), [(2, "motor main on"), (15, "jog main")])
def test_no_second_horn_is_needed_just_after_one_or_for_a_jog(pause_s, words):
    trial = Trial("sawdust").by_hand().wait(pause_s).do(*words.split()).wait(0.3)
    assert trial.powered("main")
    assert not trial.output("horn")


@pytest.mark.parametrize("name", ["sawdust", "salt-mixer"])
def test_an_operators_suspend_does_not_end_by_itself(name):
    """Not even after the machine has once suspended and resumed itself, or when an interlock comes and goes."""
    trial = Trial(name).at_work(2).fault("hopper_empty").reach(State.SUSPENDED, 10)
    trial.clear("hopper_empty")
    trial.reach(State.EXECUTE, 60).do("suspend").reach(State.SUSPENDED, 5)
    trial.never(lambda: trial.state is not State.SUSPENDED, for_s=5).fault("hopper_empty").wait(5).clear("hopper_empty")
    trial.never(lambda: trial.state is not State.SUSPENDED, for_s=25)
    assert "hopper_empty" not in trial.active


@pytest.mark.parametrize("name", SHIPPED)
def test_every_switched_output_that_is_off_has_a_reason(name):
    trial = Trial(name)
    switched = [output for output, signal in trial.machine.outputs.items() if not signal.range]
    switched += [f"{motor}_run" for motor, plate in trial.machine.motors.items() if plate.device]
    for go_on in (lambda: None, lambda: trial.begin().wait(30), lambda: trial.fault("guard_open").wait(1)):
        go_on()
        why_off = trial.logic.snapshot()["why_off"]
        assert {each for each in switched if each in why_off} == {each for each in switched if not trial.output(each)}
        assert all(render(reason) for reason in why_off.values())


def test_the_reason_for_a_stopped_feeder_is_the_interlock_that_stopped_it():
    trial = Trial("sawdust").at_work(2).fault("hopper_empty").reach(State.SUSPENDED, 10)
    assert "hopper" in render(trial.logic.snapshot()["why_off"]["feeder_run"]).lower()


def test_a_shaft_that_has_stood_while_the_oil_warmed_starts_only_after_another_horn():
    trial = Trial("sawdust-hydraulic", cold=True).begin().wait(30)
    assert trial.run(600, until=lambda: trial.output("horn") or trial.rpm > 0)
    trial.never(lambda: trial.rpm > 0 or not trial.output("horn"), for_s=2.9)
    assert trial.run(1, until=lambda: trial.rpm > 0)


def test_a_jog_does_not_stand_in_for_the_horn_of_a_motor_that_is_then_switched_on():
    trial = Trial("sawdust").by_hand().wait(20).do("jog", "main").do("motor", "main", "on")
    trial.never(lambda: trial.output("main_run") or not trial.output("horn"), for_s=2.9)
    assert trial.run(1, until=lambda: trial.output("main_run"))


def test_a_moment_without_proof_of_turning_does_not_end_the_warming_of_the_die():
    trial = Trial("sawdust", cold=True).begin().wait(40).fault("sensor_spike shaft_speed 0 0.5").wait(30)
    assert render(trial.logic.snapshot()["step"]) == "Warming the die"
