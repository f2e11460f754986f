import pytest

from simulator.physics.damage import Damage
from simulator.validation.bench import Bench
from tests.support import machines


def watched(bench):
    damage = Damage(bench.twin)
    bench.observers.append(lambda *_: damage.step(0.05))
    return damage


@pytest.mark.parametrize(
    ("fault", "unlock", "harmed"), [(None, 1, True), ("lid_stuck", 1, False), ("lid_unlocked", 0, False)]
)
def test_a_lid_that_is_released_over_a_coasting_rotor_is_harm(fault, unlock, harmed):
    bench = Bench(machines.shipped("charcoal-mill"))
    damage = watched(bench)
    bench.start(900)
    bench.set(main_contactor=0)
    bench.run(0.1)
    if fault:
        bench.twin.inject(fault)
    bench.set(lid_unlock=unlock)
    bench.run(0.05)
    assert [each.partition(":")[0] for each in damage.harm()] == ["lid unlocked over a turning rotor"] * harmed


def test_a_chopper_is_a_rotor_too():
    bench = Bench(machines.shipped("salt-mixer"))
    damage = watched(bench)
    bench.set(contactor=1, chopper_1_contactor=1, lid_unlock=1)
    bench.run(1)
    assert bench.twin.process.shaft_rpm == 0
    assert "turning rotor" in damage.harm()[0]


@pytest.mark.parametrize("machine", ["charcoal-mill", "salt-mixer"])
@pytest.mark.parametrize("command", ["stop", "abort"])
def test_a_lid_that_waits_for_standstill_is_not(machine, command):
    bench = machines.running(machine, settle_s=150)
    damage = watched(bench)
    bench.do(command)
    assert bench.run(600, until=lambda: not bench.twin.process.sensed["lid_locked"])
    assert damage.harm() == []


def test_feed_counts_against_a_plug_only_while_it_lasts():
    bench = Bench(machines.shipped("sawdust"))
    damage, process, feeder = watched(bench), bench.twin.process, bench.twin.terminals["feeder_drive"]
    bench.start(328)
    bench.twin.inject("feed_moisture", "30")
    feeder.run, feeder.setpoint_hz = True, 20
    bench.run(300, until=lambda: process.plugged)
    bench.run(10)
    assert damage.now["plug"] == pytest.approx(10, abs=0.11)
    bench.twin.clear("feed_moisture")
    feeder.run = False
    bench.run(10)
    process.press.dig_out()
    feeder.run, feeder.setpoint_hz, before_s = True, 10, damage.now["plug"]
    bench.run(30)
    assert (process.plugs, damage.now["plug"]) == (1, before_s)
