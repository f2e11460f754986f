"""The knocker strikes at the end of each period of feeding."""

from tests.cases.trial import variant
from tests.controller.logic.forged import Forged, about


def test_it_strikes_for_its_time_in_each_period_and_only_feeding_counts(tmp_path):
    trial = Forged(variant(tmp_path, "sawdust", {"knocker.strike": "1 s", "outputs.knocker.at": "io.do6"})).begin()
    trial.time_until(lambda: trial.tag("feeding"), 30)
    for _ in range(2):
        assert trial.time_until(lambda: trial.output("knocker"), 20) == about(9)
        assert trial.time_until(lambda: not trial.output("knocker"), 20) == about(1)
    trial.wait(4).do("hold").never(lambda: trial.output("knocker"), for_s=12)
    trial.do("unhold").time_until(lambda: trial.tag("feeding"), 30)
    assert trial.time_until(lambda: trial.output("knocker"), 20) == about(5, scans=3)
