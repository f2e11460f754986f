"""No protection is off in silence: a signal that is bad, frozen, implausible or saturated raises an alarm."""

from random import Random

import pytest

from config.states import State
from tests.cases.trial import SHIPPED, Trial, variant

WITH_BEARING_SENSOR = [name for name in SHIPPED if name != "retrofit"]


@pytest.mark.parametrize("name", SHIPPED)
def test_every_wired_input_has_an_alarm_for_its_failure(name):
    trial, silent = Trial(name), []
    for signal in trial.machine.inputs:
        trial.fault(f"sensor_bad {signal}").run(5, until=lambda: f"{signal}_sensor" in trial.raised)  # noqa: B023
        if f"{signal}_sensor" not in trial.active:
            silent.append(signal)
        trial.clear("sensor_bad")
        trial.wait(0.1).restart(down_s=0).wait(0.5)
    assert silent == []


@pytest.mark.parametrize("name", ["sawdust", "retrofit", "salt-mixer"])
def test_a_dead_stop_button_stops_the_machine(name):
    trial = Trial(name).at_work(2).fault("sensor_bad stop_button").expect("stop_button_sensor", within_s=5)
    assert trial.come_to_rest(within_s=40).first_out == "stop_button_sensor"


@pytest.mark.parametrize(
    ("name", "signal"),
    [
        ("sawdust", "contactor_closed"),
        ("cacao", "main_contactor_closed"),
        ("charcoal-mill", "fan_contactor_closed"),
        ("salt-mixer", "discharge_gate_closed"),
        ("salt-mixer", "salt_gate_closed"),
    ],
)
def test_a_failed_switch_on_a_contactor_or_a_gate_trips(name, signal):
    trial = Trial(name).begin().wait(20).fault(f"sensor_bad {signal}").come_to_rest(within_s=6)
    assert (trial.state, trial.first_out) == (State.ABORTED, f"{signal}_sensor")


@pytest.mark.parametrize(
    ("name", "signal"),
    [("sawdust", "contactor_closed"), ("retrofit", "contactor_closed"), ("salt-mixer", "discharge_gate_closed")],
)
def test_a_start_does_not_wait_with_the_coil_on_for_a_signal_that_has_failed(name, signal):
    trial = Trial(name).begin().wait(1).fault(f"sensor_bad {signal}").come_to_rest(within_s=30)
    assert trial.first_out == f"{signal}_sensor"
    assert not trial.output("contactor")


@pytest.mark.parametrize(
    ("name", "fault"),
    [
        ("sawdust", "sensor_stuck contactor_closed false"),
        ("sawdust", "sensor_stuck shaft_speed 200"),
        ("kcl", "sensor_stuck roller_pressure 0"),
        ("charcoal-mill", "sensor_stuck airflow_ok false"),
        ("salt-mixer", "sensor_stuck batch_weight 0"),
        ("salt-mixer", "scale_unstable"),
    ],
)
def test_a_wait_for_what_never_comes_ends_in_an_alarm(name, fault):
    trial = Trial(name).begin().wait(1).fault(fault).come_to_rest(within_s=200)
    assert trial.first_out


@pytest.mark.parametrize("name", WITH_BEARING_SENSOR)
def test_analog_channels_that_all_freeze_stop_the_machine(name):
    trial = Trial(name).begin().wait(45).fault("sensor_frozen all").fault("hot_bearing").come_to_rest(within_s=25)
    assert trial.first_out.endswith("_sensor")
    assert trial.wait(20).shown("bearing_temperature")["quality"] != "good"
    assert trial.damage.harm() == []


@pytest.mark.parametrize(
    ("name", "signal", "alarm"),
    [
        ("sawdust", "bearing_temperature", "bearing_temperature_sensor"),
        ("kcl", "die_temperature", "die_temperature_sensor"),
        ("sawdust-hydraulic", "oil_level", "oil_level_sensor"),
        ("retrofit", "main_current", "main_unmeasured"),
    ],
)
def test_one_frozen_signal_is_named(name, signal, alarm):
    trial = Trial(name).at_work(20).fault(f"sensor_frozen {signal}").come_to_rest(within_s=25)
    assert trial.first_out == alarm


@pytest.mark.parametrize("cold", [False, True])
@pytest.mark.parametrize("name", ["sawdust", "salt-mixer"])
def test_coarse_but_healthy_sensors_raise_no_alarm(name, cold):
    """Each flickers while its value crosses a step, and then reads the same for minutes."""
    trial = Trial(name, cold=cold).fault("sensor_coarse bearing_temperature 1").fault("sensor_coarse shaft_speed 1")
    if name == "sawdust":
        trial.fault("sensor_coarse die_temperature 0.5").fault("sensor_coarse hopper_level 5")
    trial.restart().begin().wait(240)
    assert trial.raised == []


@pytest.mark.parametrize("name", ["sawdust", "charcoal-mill"])
def test_sensors_with_no_noise_at_all_raise_no_alarm(name):
    trial = Trial(name, seed=None).wait(30).at_work(60)
    assert (trial.state, trial.raised) == (State.EXECUTE, [])


@pytest.mark.parametrize(
    ("name", "fault", "alarm"),
    [
        ("charcoal-mill", "sensor_open main_current", "main_current_sensor"),
        ("cacao", "sensor_open main_current", "main_current_sensor"),
        ("sawdust", "sensor_stuck main_current 0", "main_unmeasured"),
        ("retrofit", "sensor_stuck main_current 0", "main_unmeasured"),
    ],
)
def test_no_current_in_a_running_motor_is_no_measurement(name, fault, alarm):
    trial = Trial(name).at_work().fault(fault).come_to_rest(within_s=10)
    assert trial.first_out == alarm


@pytest.mark.parametrize(("name", "signal"), [("sawdust", "die_temperature"), ("kcl", "bearing_temperature")])
def test_a_temperature_that_drops_at_once_is_no_measurement(name, signal):
    trial = Trial(name).at_work().fault(f"sensor_offset {signal} -35").come_to_rest(within_s=6)
    assert trial.first_out == f"{signal}_sensor"


@pytest.mark.parametrize(
    ("name", "signal", "derived"),
    [
        ("salt-mixer", "salt_level", "hopper_level"),
        ("salt-mixer", "premix_level", "hopper_level"),
        ("salt-mixer", "batch_weight", "fill"),
        ("charcoal-mill", "main_current", "main_load"),
        ("sawdust", "shaft_speed", "speed_loss"),
        ("kcl", "water_flow", "water_error"),
    ],
)
def test_what_is_derived_from_a_bad_signal_is_bad(name, signal, derived):
    trial = Trial(name).wait(3)
    assert trial.shown(derived)["quality"] == "good"
    assert trial.fault(f"sensor_bad {signal}").wait(1).shown(derived)["quality"] != "good"


def test_a_failed_level_sensor_stops_the_dosing_as_an_empty_hopper_would():
    trial = Trial("salt-mixer").at_work().fault("sensor_open salt_level")
    assert trial.fed
    trial.expect("salt_level_sensor", within_s=5).wait(2).never(lambda: trial.fed, for_s=10)


@pytest.mark.parametrize(
    ("name", "signal", "top", "fault", "interlock"),
    [
        ("sawdust", "die_temperature", "100 °C", "hot_die", "die_hot"),
        ("cacao", "die_temperature", "120 °C", "hot_die", "die_hot"),
        ("charcoal-mill", "bearing_temperature", "70 °C", "hot_bearing", "hot_bearing"),
    ],
)
def test_saturation_counts_as_beyond_a_limit_outside_the_range(tmp_path, name, signal, top, fault, interlock):
    trial = Trial(variant(tmp_path, name, {f"inputs.{signal}.range": ["0 °C", top]})).begin().wait(40)
    assert trial.state in (State.STARTING, State.EXECUTE)
    trial.fault(fault).come_to_rest(within_s=100)
    assert trial.first_out in (interlock, f"{signal}_sensor")
    assert trial.damage.harm() == []


def test_an_interlock_acts_while_its_condition_is_unknown(tmp_path):
    changes = {
        "inputs.cooler_on": {"at": "io.di10", "label": "Cooler on", "simulated": False},
        "inputs.cooler_full": {"at": "io.di11", "label": "Cooler full", "simulated": True},
        "alarms.cooler_full": {
            "text": "Cooler full",
            "tag": "cooler_full",
            "is": True,
            "while": "cooler_on",
            "action": "hold",
            "priority": "medium",
        },
    }
    trial = Trial(variant(tmp_path, "sawdust", changes)).at_work(2)
    assert trial.raised == []
    trial.fault("sensor_bad cooler_on").expect("cooler_full", within_s=2).reach(State.HELD, 5)


def test_a_coarse_level_that_was_stirred_and_has_settled_is_not_frozen():
    trial, noise = Trial("sawdust"), Random(1)
    for _ in range(100):
        trial.fault(f"sensor_stuck hopper_level {round(noise.gauss(70, 2))}").wait(0.25)
    assert trial.wait(30).start().raised == []


def test_a_transmitter_that_is_declared_to_hold_its_value_is_not_frozen(tmp_path):
    holding = variant(tmp_path, "sawdust", {"inputs.hopper_level.holds_its_value": True})
    assert Trial(holding).at_work().fault("sensor_frozen hopper_level").wait(30).raised == []
