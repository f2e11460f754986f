"""When a bag is begun from the surge bin, and what a run counts of its bags."""

import pytest

from config.states import State
from tests.cases.trial import variant
from tests.controller.logic.forged import Forged

BIN_KG = 0.150 * 620


def level_for(kg):
    """The bin is bare at 2 %, and must hold a quarter more than the bag lacks."""
    return 2 + 100 * 1.25 * kg / BIN_KG


def test_a_bag_is_begun_and_taken_up_again_only_when_the_bin_holds_what_it_lacks():
    trial = Forged("sawdust", dose=20).forge("surge_level", level_for(20) - 0.5).forge("bag_weight", 0.12).start()
    trial.never(lambda: trial.output("bag_fine"), for_s=6)
    trial.forge("surge_level", level_for(20) + 0.5).time_until(lambda: trial.output("bag_fine"), 6)
    assert trial.forge("bag_weight", 12.12).forge("surge_level", 2.1).wait(1).output("bag_fine")
    assert not trial.forge("surge_level", 1.9).wait(0.1).output("bag_fine")
    trial.forge("surge_level", level_for(8) - 0.5).never(lambda: trial.output("bag_fine"), for_s=6)
    assert trial.forge("surge_level", level_for(8) + 0.5).run(6, until=lambda: trial.output("bag_fine"))


@pytest.mark.parametrize("name", ["sawdust", "charcoal-mill"])
def test_each_run_counts_from_nothing(tmp_path, name):
    quick = {"sequence.run_empty": "1 s", "dosing.settle": "10 s"} if name == "charcoal-mill" else {}
    trial = Forged(variant(tmp_path, name, quick), dose=2).start()
    trial.time_until(lambda: trial.tag("doses"), 300)
    assert trial.wait(0.1).tag("produced") > 1.5
    trial.do("stop").reach(State.STOPPED).do("die_cleared").begin().wait(8)
    assert (trial.tag("doses"), trial.tag("produced")) == (0, 0)
