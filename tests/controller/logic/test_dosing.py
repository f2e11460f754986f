"""The doser, through the bagging station on a steady stream of pellets."""

import json
from statistics import fmean

import pytest

from benchmarks.bagging_bench import BaggingBench
from config.dosing import oiml_limit_kg
from config.states import State
from controller.logic.weighing.in_flight import LEARNING_DOSES, InFlight


def supplied(dose_kg, **options):
    return BaggingBench(dose_kg, stream_kg_h=4000, **options)


def fill(bench, count):
    assert bench.run(300 * count, until=lambda: len(bench.doses) >= count), bench.raised
    return [portion.kg for _, portion in bench.doses]


def acknowledge(bench):
    for alarm in list(bench.alarms.standing.values()):
        bench.alarms.acknowledge(alarm)


def test_in_flight_follows_the_unipulse_example():
    in_flight = InFlight(0.5, every=4, gain=0.5, most_kg=2)
    in_flight.doses = LEARNING_DOSES
    seen = []
    for error_kg in (0.05, 0.04, 0.07, 0.08, 0.02, 0.0, 0.01, 0.11, 0.01):
        in_flight.learn(error_kg, window_kg=0.1)
        seen.append(in_flight.kg)
    assert seen == pytest.approx([0.5] * 3 + [0.53] * 5 + [0.535])


def test_in_flight_is_learned_anew_when_errors_stay_beyond_the_window():
    in_flight = InFlight(0.5, every=4, gain=0.5, most_kg=2)
    in_flight.doses = LEARNING_DOSES
    for _ in range(2):
        in_flight.learn(0.3, window_kg=0.1)
    assert in_flight.kg == pytest.approx(0.8)


@pytest.mark.parametrize(
    ("fill_g", "limit_g"),
    [(40, 3.6), (80, 4.5), (150, 6.75), (250, 9), (400, 12), (800, 15), (2000, 30), (12000, 150), (50000, 500)],
)
def test_the_oiml_limits(fill_g, limit_g):
    assert 1000 * oiml_limit_kg(fill_g / 1000) == pytest.approx(limit_g)


@pytest.mark.parametrize(
    ("dose_kg", "limit_kg", "density"), [(2, 0.03, 0.85), (2, 0.03, 1.15), (15, 0.15, 1.15), (50, 0.5, 1)]
)
def test_bags_meet_class_x1_after_three_doses(dose_kg, limit_kg, density):
    bench = supplied(dose_kg, seed=7)
    bench.faults["feed_density"] = density
    masses_kg = fill(bench, 15)[3:]
    mean_kg = fmean(masses_kg)
    assert max(abs(mass_kg - mean_kg) for mass_kg in masses_kg) <= limit_kg
    assert abs(mean_kg - dose_kg) <= limit_kg / 4
    assert bench.raised == []


def test_it_keeps_up_with_a_mill_and_loses_nothing():
    bench = BaggingBench(15, stream_kg_h=500)
    bench.run(1200)
    twin = bench.twin
    assert len(bench.doses) == bench.tag("doses") == 10  # 167 kg, less the reserve in the bin
    assert (twin.spilt_kg, bench.raised) == (0, [])
    assert twin.bulk_kg + twin.bags.filled_kg + twin.held_kg == pytest.approx(bench.streamed_kg, rel=1e-9)
    assert bench.logic.filler.produced_kg == pytest.approx(150, abs=0.2)


def test_with_the_dose_off_the_pellets_go_by():
    bench = BaggingBench(15, stream_kg_h=500)
    bench.logic.commands()["dose"].run("off")
    bench.run(60)
    assert bench.twin.bulk_kg == pytest.approx(bench.streamed_kg)


def test_no_bag_is_begun_while_the_mill_completes_a_filled_order():
    bench = supplied(2)
    fill(bench, 1)
    bench.enter(State.COMPLETING)
    bench.assembly.status.order_filled = True
    bench.run(60)
    assert (len(bench.doses), bench.twin.bags.content.kg) == (1, 0)


def test_a_light_dose_is_jogged_up_and_the_in_flight_is_learned_from_before_the_jog():
    bench = supplied(2)
    in_flight = bench.logic.filler.doser.in_flight["pellets"]
    in_flight.set(0.3)
    assert fill(bench, 1) == pytest.approx([2], abs=0.03)
    assert in_flight.kg < 0.06  # 60 g/s for the half second of gate and filter is 30 g


def test_a_heavy_dose_waits_on_the_scale_until_it_is_accepted():
    bench = supplied(2)
    bench.faults["feed_density"] = 3
    fill(bench, 1)
    bench.run(30)
    assert (bench.raised, bench.doses[0][0]["within_tolerance"]) == (["overshoot"], False)
    assert bench.twin.bags.content is bench.doses[0][1]
    del bench.faults["feed_density"]
    acknowledge(bench)
    assert fill(bench, 2)[1] == pytest.approx(2, abs=0.03)


def test_a_dose_that_jogging_cannot_raise_is_an_alarm():
    bench = supplied(2)
    in_flight = bench.logic.filler.doser.in_flight["pellets"]
    in_flight.kg, in_flight.doses = 0.1, LEARNING_DOSES
    assert bench.run(60, until=lambda: bench.twin.bags.content.kg > 1.5 and not bench.tag("bag_fine"))
    bench.faults["feed_density"] = 1e-6
    assert bench.run(200, until=lambda: bench.raised)
    assert (bench.raised, bench.doses) == (["underweight"], [])


@pytest.mark.parametrize("fault", ["scale_unstable", "gate_stuck"])
def test_a_fault_raises_its_alarm(fault):
    bench = supplied(10)
    assert bench.run(60, until=lambda: bench.tag("bag_coarse"))
    bench.run(1)
    bench.faults[fault] = 1
    assert bench.run(120, until=lambda: bench.raised)
    assert bench.raised == [fault]


def test_a_failed_scale_shuts_the_gate_once_it_is_no_glitch():
    bench = supplied(10)
    assert bench.run(60, until=lambda: bench.tag("bag_coarse"))
    bench.failed.add("bag_weight")
    bench.run(0.3)
    assert bench.tag("bag_fine")
    bench.step()
    assert not bench.tag("bag_fine")


@pytest.mark.parametrize("cut_at_kg", [0.01, 4, 8.9, 9.5, 9.96])
def test_a_bag_cut_short_by_a_restart_is_finished_from_the_scale(cut_at_kg):
    bench = supplied(10)
    bag = bench.twin.bags.content
    assert bench.run(120, until=lambda: bag.kg >= cut_at_kg)
    stored = json.dumps(bench.logic.retained())
    bench.start_logic()
    bench.logic.restore(json.loads(stored))
    bench.enter(State.STOPPED)
    bench.run(2)
    waiting_kg = bag.kg
    bench.run(20)
    assert bag.kg == waiting_kg
    bench.enter(State.EXECUTE)
    fill(bench, 1)
    assert bench.doses[0][1] is bag
    assert bag.kg == pytest.approx(10, abs=0.15)
