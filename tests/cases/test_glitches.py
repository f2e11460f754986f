"""One sample decides nothing lasting, except to stop for an emergency stop, a guard or a stop button."""

import pytest

from config.states import State
from tests.cases.trial import SHIPPED, Trial

AT_ONCE = {"estop_ok": "false", "guard_closed": "false", "stop_button": "true"}


def doses(trial):
    return [each["data"] for each in trial.events if each["kind"] == "dose"]


@pytest.mark.parametrize("spike", ["1200", "1200 0.25", "0"])
def test_a_spike_on_the_mixers_scale_does_not_end_the_dose(spike):
    trial = Trial("salt-mixer").start()
    assert trial.run(30, until=lambda: trial.twin.truth()["batch_kg"] > 80)
    trial.fault(f"sensor_spike batch_weight {spike}").wait(2)
    assert trial.output("salt_coarse")
    assert trial.run(120, until=lambda: doses(trial))
    assert trial.twin.process.portion("salt").kg == pytest.approx(850, rel=0.01)
    assert trial.raised == []


def test_a_spike_on_a_bag_scale_does_not_end_the_dose():
    trial = Trial("kcl").do("dose", "5").start()
    assert trial.run(120, until=lambda: trial.output("bag_coarse") and trial.twin.truth()["bag_kg"] > 0.5)
    assert trial.fault("sensor_spike bag_weight 30").wait(0.5).output("bag_coarse")
    assert trial.run(60, until=lambda: doses(trial))
    assert trial.twin.truth()["bag_kg"] == pytest.approx(5, rel=0.02)
    assert trial.raised == []


def test_a_spike_on_a_hammer_mills_scale_does_not_end_the_coarse_feed():
    trial = Trial("charcoal-mill").do("dose", "10").at_work(30)
    before_kg = trial.fault("sensor_spike bag_weight 30").twin.truth()["fed_kg"]
    assert trial.wait(18).twin.truth()["fed_kg"] - before_kg == pytest.approx(1.0, rel=0.3)  # at 200 kg/h
    assert trial.raised == []


def wrong_value(trial, signal):
    value, ends = trial.twin.true_value(signal), trial.machine.inputs[signal].range
    if trial.logic.description["tags"][signal]["is_switch"]:
        return "false" if value else "true"
    return f"{max(ends, key=lambda end: abs(end - value)) if ends else 0:g}"


@pytest.mark.parametrize("name", SHIPPED)
def test_a_quarter_second_that_is_wrong_or_bad_is_ridden_out_on_every_input(name):
    trial = Trial(name).at_work(5)
    for signal in [each for each in trial.machine.inputs if each not in AT_ONCE]:
        trial.fault(f"sensor_spike {signal} {wrong_value(trial, signal)} 0.25").wait(1)
        trial.fault(f"sensor_bad {signal}").wait(0.25).clear("sensor_bad")
        assert (trial.wait(1).state, trial.raised) == (State.EXECUTE, []), signal


def test_glitches_are_counted():
    trial = Trial("sawdust").at_work(2)
    before = trial.shown("glitches")["value"]
    for signal in ("mains_ok", "breaker_ok", "contactor_closed"):
        trial.fault(f"sensor_spike {signal} false").wait(1)
    assert trial.shown("glitches")["value"] == before + 3


def test_half_a_second_is_no_glitch():
    trial = Trial("sawdust").at_work(2).fault("sensor_spike mains_ok false 0.5").wait(1)
    assert trial.first_out == "power_loss"


@pytest.mark.parametrize("signal", AT_ONCE)
def test_one_sample_of_a_stop_is_obeyed(signal):
    trial = Trial("sawdust").at_work(2).fault(f"sensor_spike {signal} {AT_ONCE[signal]}").wait(0.15)
    assert trial.state in (State.STOPPING, State.ABORTING, State.ABORTED)
    assert not trial.output("feeder_run")


def test_a_signal_that_spikes_every_few_seconds_is_a_warning_until_it_is_mended():
    trial = Trial("sawdust").at_work(2).fault("sensor_bounce die_temperature").wait(60)
    assert (trial.state, trial.active) == (State.EXECUTE, ["glitching"])
    assert "die temperature" in trial.wording("glitching")
    trial.clear("sensor_bounce")
    assert trial.wait(20).active == []


def test_lumps_that_peak_the_current_for_one_poll_are_no_fault_of_the_meter():
    trial = Trial("charcoal-mill").at_work(10)
    for _ in range(12):
        trial.fault("sensor_spike main_current 12 0.25").wait(2)
    assert (trial.state, trial.raised) == (State.EXECUTE, [])


@pytest.mark.parametrize(("name", "signal"), [("sawdust", "mains_ok"), ("salt-mixer", "lid_locked")])
def test_a_signal_that_chatters_has_failed(name, signal):
    trial = Trial(name).at_work(2).fault(f"sensor_bounce {signal}").come_to_rest(within_s=60)
    assert trial.first_out == f"{signal}_sensor"


@pytest.mark.parametrize(
    ("button", "before", "after"),
    [("start_button", State.IDLE, State.STARTING), ("reset_button", State.STOPPED, State.IDLE)],
)
def test_a_button_must_be_held_for_more_than_a_blip(button, before, after):
    trial = Trial("sawdust")
    if before is State.IDLE:
        trial.do("reset").reach(State.IDLE)
    assert trial.press(button, for_s=0.1).state is before
    assert trial.press(button, for_s=0.25).state is after


@pytest.mark.parametrize("gap_s", [0.1, 1])
def test_a_stuck_start_button_is_not_armed_by_a_gap_in_its_signal(gap_s):
    trial = Trial("sawdust").fault("start_button").wait(1).do("reset").reach(State.IDLE)
    trial.fault("sensor_bad start_button").wait(gap_s).clear("sensor_bad")
    trial.never(lambda: trial.state is State.STARTING, for_s=5)
    trial.clear("start_button")
    assert trial.wait(1).press("start_button").state is State.STARTING


def test_a_start_button_that_is_down_at_boot_starts_nothing():
    trial = Trial("retrofit").fault("start_button").restart().do("reset")
    trial.never(lambda: trial.state is State.STARTING, for_s=5)


@pytest.mark.parametrize("feed_control", ["auto", "fixed"])
@pytest.mark.parametrize(("name", "amps"), [("retrofit", 12), ("retrofit", 24), ("cacao", 9), ("cacao", 14)])
def test_a_small_glitch_of_the_current_before_the_first_load_is_neither_a_jam_nor_the_feed(name, amps, feed_control):
    trial = Trial(name, feed_control=feed_control).begin()
    assert trial.run(60, until=lambda: trial.fed)
    assert trial.fault(f"sensor_spike main_current {amps} 0.25").wait(30).raised == []


@pytest.mark.parametrize("seed", range(3))
def test_an_interlock_acts_as_soon_while_its_signal_keeps_spiking(seed):
    def tripped_s(trial):
        trial.wait(20).fault("hot_bearing").come_to_rest(within_s=400)
        assert trial.first_out == "hot_bearing"
        return trial.time_s

    clean, spiking = (Trial("sawdust", seed=seed).at_work(2) for _ in range(2))
    assert tripped_s(spiking.fault("sensor_bounce bearing_temperature")) == pytest.approx(tripped_s(clean), abs=2)
