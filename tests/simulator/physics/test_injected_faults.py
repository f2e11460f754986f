"""Lying sensors, disobedient drives and stuck valves, on the twin alone: no controller reacts to them here."""

import copy

import pytest

from config.errors import BadInputError
from drivers.reading import Quality
from simulator.physics.faults import Target
from simulator.rig import Rig
from simulator.rig.link import Link
from simulator.rig.script import parse_script
from simulator.validation.bench import Bench
from tests.support.machines import edited, shipped

DT_S = 0.05
OWN_INPUTS = {
    "devices.io.analog_inputs": 8,
    "inputs.cooler_running": {"at": "io.di12", "label": "Cooler running", "simulated": True},
    "inputs.air_pressure": {"at": "io.ai7", "label": "Air", "range": ["0 bar", "10 bar"]},
}


class Probe(Bench):
    """Reads what a controller would."""

    def __init__(self, machine="sawdust", seed=None):
        super().__init__(shipped(machine) if isinstance(machine, str) else machine, seed=seed)
        self._link = Link(self.twin.machine, self.twin.terminals)

    def reading(self, name):
        channel = self.twin.wiring.channels[name]
        return self._link.read(DT_S)[f"{channel.device}.{channel.point}"]

    def series(self, name, scans):
        values = []
        for _ in range(scans):
            self.twin.step(DT_S)
            values.append(self.reading(name).value)
        return values

    def feeder_at(self, hertz):
        self.start(300)
        terminals = self.twin.terminals["feeder_drive"]
        terminals.run, terminals.setpoint_hz = True, hertz
        self.run(10)
        return terminals


# The hopper stands at 80 % of 0 to 100 %, which is 16.8 mA. The die's range is 0 to 200 °C, 0.08 mA a kelvin.
@pytest.mark.parametrize(
    ("name", "words", "ma"),
    [
        ("sensor_offset", "hopper_level -5", 16.0),
        ("sensor_offset", "hopper_level 50 %", 20.5),
        ("sensor_offset", "roller_pressure 2%", 4.32),
        ("sensor_offset", "roller_pressure 2,5 MPa", 5.6),
        ("sensor_offset", "roller_pressure -4%", 3.8),
        ("sensor_drift", "hopper_level -10", 16.0),
        ("sensor_stuck", "DIE_temperature 212 °F", 12.0),
        ("sensor_stuck", "die_temperature 25%", 8.0),
        ("sensor_stuck", "die_temperature 900", 20.5),
        ("sensor_coarse", "hopper_level 25", 16.0),
    ],
)
def test_a_transmitter_after_half_a_minute(name, words, ma):
    probe = Probe()
    probe.twin.inject(name, words)
    assert probe.series(words.split()[0].lower(), 600)[-1] == pytest.approx(ma)


def test_an_offset_acts_before_the_transmitter_saturates(tmp_path):
    probe = Probe(edited(tmp_path, "sawdust", {"inputs.hopper_level.range": ["0 %", "50 %"]}))
    probe.twin.inject("sensor_offset", "hopper_level -55")
    assert probe.series("hopper_level", 1) == [pytest.approx(12.0)]  # 25 of 50 %


def test_an_offset_of_temperature_is_a_difference():
    healthy, probe = Probe(), Probe()
    probe.twin.inject("sensor_offset", "die_temperature 9 °F")
    assert probe.series("die_temperature", 1)[0] - healthy.series("die_temperature", 1)[0] == pytest.approx(0.4)


@pytest.mark.parametrize("machine", ["sawdust", "cacao", "salt-mixer"])
def test_every_measurement_freezes_bit_for_bit_and_thaws(machine):
    probe = Probe(machine, seed=1)
    probe.set(main_delta=1)
    probe.start(50)
    for name in probe.twin.targets(Target.MEASUREMENT):
        before = probe.reading(name)
        probe.twin.inject("sensor_frozen", name)
        assert set(probe.series(name, 40)) == {before.value}
        assert probe.reading(name).quality is Quality.GOOD
    probe.twin.clear("sensor_frozen")
    assert len(set(probe.series("bearing_temperature", 40))) == 40


def test_all_is_every_loop_and_one_of_them_can_be_cleared():
    probe = Probe(seed=1)
    probe.twin.inject("sensor_frozen", "all")
    probe.twin.clear("sensor_frozen", "hopper_level")
    loops = {name for name, signal in probe.twin.machine.inputs.items() if signal.range}
    assert {name for name in loops if len(set(probe.series(name, 5))) == 1} == loops - {"hopper_level"}
    assert probe.twin.faults == {"sensor_frozen": 1.0}
    probe.twin.clear("sensor_frozen", "all")
    assert probe.twin.faults == {}


@pytest.mark.parametrize(
    ("words", "wrong", "scans"),
    [("batch_weight 1200", 1200, 1), ("batch_weight 1,2 t 200 ms", 1200, 4), ("guard_closed false 0.1", 0, 2)],
)
def test_a_spike_ends_by_itself(words, wrong, scans):
    probe, name = Probe("salt-mixer"), words.split()[0]
    right = probe.reading(name).value
    probe.twin.inject("sensor_spike", words)
    assert probe.series(name, 6) == [wrong] * scans + [right] * (6 - scans)
    assert probe.twin.faults == {}


def test_an_inverted_switch_sticks_at_what_it_means():
    probe = Probe()
    assert probe.twin.machine.inputs["stop_button"].invert
    probe.twin.inject("sensor_stuck", "stop_button true")
    assert probe.series("stop_button", 1) == [0]


@pytest.mark.parametrize(("name", "least", "most"), [("guard_closed", 100, 600), ("hopper_level", 19, 120)])
def test_a_bounce_is_single_samples_and_follows_the_seed(name, least, most):
    runs = []
    for seed in (1, 1, 2):
        healthy, probe = Probe(seed=seed), Probe(seed=seed)
        probe.twin.inject("sensor_bounce", name)
        pairs = zip(probe.series(name, 1200), healthy.series(name, 1200), strict=True)
        runs.append([n for n, (read, right) in enumerate(pairs) if read != right])
    assert runs[0] == runs[1] != runs[2]
    assert least <= len(runs[0]) <= most  # a minute over the longest and the shortest gap
    assert not set(runs[0]) & {n + 1 for n in runs[0]}


@pytest.mark.parametrize("name", ["stop_button", "die_temperature", "bag_weight", "main_current"])
def test_a_bad_reading_leaves_the_others_good(name):
    probe = Probe()
    probe.start(300)
    probe.twin.inject("sensor_bad", name)
    probe.run(DT_S)
    assert [each for each in probe.twin.targets(Target.INPUT) if probe.reading(each).quality != "good"] == [name]
    probe.twin.clear("sensor_bad", name)
    probe.run(DT_S)
    assert probe.reading(name).quality is Quality.GOOD


def test_faults_of_one_input_add_up_and_an_open_wire_beats_them():
    probe = Probe()
    probe.twin.inject("sensor_coarse", "hopper_level 25")
    probe.twin.inject("sensor_offset", "hopper_level -20")
    assert probe.series("hopper_level", 1) == [12.0]  # 60 % rounds to 50 %
    probe.twin.inject("sensor_open", "hopper_level")
    assert probe.series("hopper_level", 1) == [0.0]


def test_a_copy_of_the_twin_has_faults_of_its_own():
    probe = Probe()
    probe.twin.inject("sensor_stuck", "hopper_level 50")
    other = copy.deepcopy(probe)
    probe.twin.clear("sensor_stuck")
    assert (probe.series("hopper_level", 1), other.series("hopper_level", 1)) == ([pytest.approx(16.8)], [12.0])


@pytest.mark.parametrize(
    "stop", [{"run": False, "setpoint_hz": 0.0}, {"run": False, "coast": True}, {"fault": "link_loss"}]
)
def test_a_drive_that_ignores_stops_runs_until_its_supply_is_cut(stop):
    probe = Probe()
    terminals = probe.feeder_at(20)
    probe.twin.inject("drive_ignores_stop")
    for key, value in stop.items():
        setattr(terminals, key, value)
    probe.run(30)
    assert (terminals.running, terminals.frequency_hz) == (True, pytest.approx(20))
    probe.set(contactor=0)
    probe.run(DT_S)
    assert probe.twin.motors_powered == 0
    probe.run(1)
    probe.set(contactor=1)
    probe.run(5)
    assert not terminals.running


@pytest.mark.parametrize(
    ("name", "words", "hertz"),
    [
        ("drive_min_speed", "25", 25),
        ("drive_min_speed", "feeder 10 Hz", 20),
        ("drive_max_speed", "feeder 12,5", 12.5),
        ("drive_max_speed", "main 12", 20),
        ("drive_keypad_stop", None, 0),
    ],
)
def test_a_drive_leaves_its_set_point_and_still_stops(name, words, hertz):
    probe = Probe()
    terminals = probe.feeder_at(20)
    probe.twin.inject(name, words)
    probe.run(10)
    assert (terminals.frequency_hz, terminals.running, terminals.run) == (pytest.approx(hertz), hertz > 0, True)
    terminals.run = False
    probe.run(10)
    assert not terminals.running


def test_a_keypad_stop_follows_the_ramp():
    probe = Probe("salt-mixer")
    probe.start(30)
    terminals, plate = probe.twin.terminals["main_drive"], probe.twin.machine.motors["main"]
    before_hz = terminals.frequency_hz
    probe.twin.inject("drive_keypad_stop")
    probe.run(1)
    assert before_hz - terminals.frequency_hz == pytest.approx(plate.frequency_hz / plate.ramp_down_s)


def test_a_stuck_directional_valve_keeps_the_shaft_turning():
    probe = Probe("sawdust-hydraulic")
    probe.start(2000)
    probe.set(valve_forward=1, pump_stroke=80)
    probe.run(5)
    rpm = probe.twin.process.shaft_rpm
    probe.twin.inject("valve_stuck")
    probe.set(valve_forward=0)
    probe.run(5)
    assert probe.twin.process.shaft_rpm == pytest.approx(rpm, rel=0.01)
    probe.twin.clear("valve_stuck")
    probe.run(5)
    assert rpm > 100
    assert probe.twin.process.shaft_rpm == 0


def test_stuck_loading_and_dosing_hold_on():
    probe = Probe("kcl")
    probe.set(loading_pump=1, water_dosing=40)
    probe.run(8)
    probe.twin.inject("valve_stuck")
    probe.twin.inject("dosing_stuck")
    bar = probe.twin.true_value("roller_pressure")
    probe.set(loading_pump=0, loading_release=1, water_dosing=0)
    probe.run(6)
    assert probe.twin.true_value("roller_pressure") == pytest.approx(0.99 * bar, rel=1e-3)  # 6 s of a 600 s seepage
    assert probe.twin.true_value("water_flow") == pytest.approx(40, rel=1e-3)


def test_a_stuck_lid_stays_locked():
    probe = Probe("charcoal-mill")
    probe.twin.inject("lid_stuck")
    probe.set(lid_unlock=1)
    assert probe.series("lid_locked", 1) == [1]
    probe.twin.clear("lid_stuck")
    assert probe.series("lid_locked", 1) == [0]


def test_a_script_sets_the_users_own_inputs(tmp_path):
    machine = edited(tmp_path, "sawdust", OWN_INPUTS)
    rig = Rig(machine, seed=None)
    assert rig.twin.settable_inputs == ["cooler_running", "air_pressure"]
    for line in parse_script(["0s set cooler_running false", "0s set air_pressure 250 kPa"], machine, 1):
        line.apply(rig)
    rig.run(5)
    readings = rig.link.read(DT_S)
    assert (readings["io.di12"].value, readings["io.ai7"].value) == (0, pytest.approx(8.0))


@pytest.mark.parametrize(
    ("line", "cure"),
    [
        ("fault sensor_frozen", "sensor_frozen INPUT|all; allowed: estop_ok"),
        ("fault sensor_frozen die_temperatur", 'did you mean "die_temperature"'),
        ("fault sensor_offset guard_closed 1", "one of the machine's measurements, not 'guard_closed'"),
        ("fault sensor_offset die_temperature", "needs a value: sensor_offset INPUT AMOUNT"),
        ("fault sensor_offset die_temperature 3 bar", "use one of °C"),
        ("fault sensor_offset die_temperature 1e300", "out of range"),
        ("fault sensor_offset die_temperature 1 2", "leave out '2'"),
        ("fault sensor_stuck guard_closed 7", "write true or false"),
        ("fault sensor_coarse die_temperature 0", "to 200 °C"),
        ("fault sensor_spike die_temperature 90 0", "0.01 to 3600 s"),
        ("fault sensor_bad estop_ok now", "leave out 'now'"),
        ("fault drive_min_speed feeder", "needs a value: drive_min_speed [MOTOR] HZ"),
        ("fault drive_max_speed -3", "0 to 400 Hz"),
        ("fault drive_keypad_stop fan", "allowed: main, feeder"),
        ("fault lid_stuck", "this machine has no fault"),
        ("clear jam main", "has no target"),
        ("clear sensor_bad estp_ok", 'did you mean "estop_ok"'),
        ("set die_temperature 90", "fault sensor_stuck die_temperature VALUE"),
        ("set feed_rate max", "is a setting"),
        ("set cooler_runing true", 'did you mean "cooler_running"'),
        ("set air_pressure true", 'such as "10 bar"'),
        ("set air_pressure", "TIME set INPUT VALUE"),
    ],
)
def test_wrong_words_are_told_the_cure(tmp_path, line, cure):
    with pytest.raises(BadInputError) as error:
        parse_script([f"1s {line}"], edited(tmp_path, "sawdust", OWN_INPUTS), 10)
    assert cure in str(error.value)
