"""What the press and the mill work out from their file is what they then measure."""

import pytest

from controller.logic.core.memory import state_of
from tests.cases.trial import Trial
from tests.support.machines import PELLET_MILLS


def load_per_feed(trial):
    [gain] = [value for path, value in state_of(trial.logic).items() if path.endswith("/model/slow/gain")]
    return gain


@pytest.mark.parametrize("name", [*PELLET_MILLS, "charcoal-mill"])
def test_the_load_per_feed_and_the_specific_energy_are_those_of_the_design(name):
    trial = Trial(name, feed_control="fixed")
    expected = load_per_feed(trial)
    assert load_per_feed(trial.at_work(60)) == pytest.approx(expected, rel=0.25)
    assert trial.tag("throughput") == pytest.approx(trial.logic.snapshot()["settings"]["feed_rate"], rel=0.15)
    assert trial.tag("specific_energy") == pytest.approx(1000 * trial.tag("power") / trial.tag("throughput"))
