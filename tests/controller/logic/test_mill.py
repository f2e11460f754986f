"""How a hammer mill's gate is trimmed by its scale, and when its chamber counts as clear."""

import pytest

from tests.cases.trial import variant
from tests.controller.logic.forged import Forged, about


@pytest.fixture(scope="module")
def quick(tmp_path_factory):
    changes = {"sequence.run_empty": "1 s", "sequence.run_clear": "10 s"}
    return variant(tmp_path_factory.mktemp("mill"), "charcoal-mill", changes)


def passing_kg_h(trial):
    return trial.machine.gate.flow_kg_h(trial.tag("gate_setpoint"))


def gaining(machine, kg_h, feed_control="pi"):
    """With a light load, and a scale that gains that much whatever the gate does."""
    trial = Forged(machine, feed_control=feed_control).start().forge("main_current", 5)
    began_s = trial.time_s
    return trial.forge("bag_weight", lambda: 0.12 + kg_h * (trial.time_s - began_s) / 3600)


def widest_kg_h(trial):
    """Leaves out a proof stroke."""
    return max(passing_kg_h(trial.wait(0.5)) for _ in range(4))


@pytest.mark.parametrize(
    ("kg_h", "feed_control", "trim"), [(120, "pi", 1.6), (320, "pi", 1 / 1.6), (80, "pi", 1), (120, "fixed", 1)]
)
def test_the_gate_is_trimmed_within_bounds_but_not_for_a_bridge_or_in_a_fixed_feed(quick, kg_h, feed_control, trim):
    trial = gaining(quick, kg_h, feed_control)
    assert widest_kg_h(trial.wait(17)) == pytest.approx(200, rel=0.03)
    assert widest_kg_h(trial.wait(110)) == pytest.approx(200 * trim, rel=0.02)
    assert trial.tag("throughput") == pytest.approx(kg_h, rel=0.02)


def test_a_tenth_too_little_widens_the_gate_by_a_tenth_in_a_minute(quick):
    trial = gaining(quick, 180).wait(60)
    before_kg_h = widest_kg_h(trial)
    assert widest_kg_h(trial.wait(58)) / before_kg_h == pytest.approx(1.105, abs=0.01)


def test_the_chamber_is_clear_after_its_time_and_under_a_quarter_of_the_torque(quick):
    """That is at √(4.2² + (8.7² - 4.2²) / 16) = 4.61 A."""
    trial = Forged(quick).at_work(5).forge("main_current", 4.55).do("hold")
    assert trial.time_until(lambda: not trial.tag("die_loaded"), 20) == about(10)
    assert trial.do("unhold").wait(8).forge("main_current", 4.67).do("hold").wait(12).tag("die_loaded")
