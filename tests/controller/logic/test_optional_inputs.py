"""A machine works without the inputs that its parts can do without."""

import pytest

from config.states import State
from tests.cases.trial import Trial, variant
from tests.support.machines import REMOVE, shipped

PANEL = "start_button stop_button reset_button contactor_closed"
OPTIONAL = {
    "sawdust": f"{PANEL} shaft_speed roller_pressure die_temperature hopper_level feeder_speed",
    "kcl": f"{PANEL} water_flow binder_flow",
    "charcoal-mill": f"{PANEL} lid_locked main_contactor_closed fan_contactor_closed",
    "salt-mixer": f"{PANEL} lid_locked salt_gate_closed discharge_gate_open salt_level additive_level premix_level",
}


@pytest.mark.parametrize("name", OPTIONAL)
def test_it_starts_feeds_and_stops_with_no_alarm(tmp_path, name):
    inputs, machine = OPTIONAL[name].split(), shipped(name)
    alarms = [key for key, each in machine.alarms.items() if {*machine.sources_of(each.tag)} & {*inputs}]
    keys = [f"inputs.{each}" for each in inputs] + [f"alarms.{each}" for each in alarms]
    trial = Trial(variant(tmp_path, name, dict.fromkeys(keys, REMOVE))).at_work(10)
    assert trial.tag("feeding")
    assert trial.do("stop").reach(State.STOPPED).wait(2).raised == []
