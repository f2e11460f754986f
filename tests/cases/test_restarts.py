"""What a person chose outlives a restart, and an edit of the file outranks what was stored."""

import pytest

from config.states import State
from tests.cases.trial import Trial, variant
from tests.support.machines import edited_file
from tests.support.processes import eventually, twin_site


@pytest.mark.parametrize("mode", ["maintenance", "manual"])
@pytest.mark.parametrize("name", ["sawdust", "charcoal-mill", "salt-mixer"])
def test_the_mode_is_retained(name, mode):
    trial = Trial(name, mode=mode).restart().wait(1).press("reset_button").press("start_button")
    trial.never(lambda: trial.twin.motors_powered, for_s=40)
    assert (trial.state, trial.logic.snapshot()["mode"]) == (State.EXECUTE, mode.title())


@pytest.mark.parametrize(
    ("name", "setting", "chosen", "written", "wins"),
    [
        ("sawdust", "load_limit", 100, "60 %", 60),
        ("retrofit", "feed_rate", 240, "150 kg/h", 150),
        ("salt-mixer", "mix_time", 30, "5 min", 300),
    ],
)
def test_an_edit_of_the_file_wins_over_a_stored_setting(tmp_path, name, setting, chosen, written, wins):
    trial = Trial(name, **{setting: chosen})
    assert trial.restart().logic.snapshot()["settings"][setting] == chosen
    edited = variant(tmp_path, name, {f"recipes.standard.{setting}": written})
    assert trial.restart(edited).logic.snapshot()["settings"][setting] == wins
    assert trial.restart(edited).logic.snapshot()["settings"][setting] == wins


def test_an_edit_of_another_recipe_leaves_a_stored_setting_alone(tmp_path):
    trial = Trial("sawdust", load_limit=70).restart(variant(tmp_path, "sawdust", {"recipes.gentle.load_limit": "60 %"}))
    assert trial.logic.snapshot()["settings"]["load_limit"] == 70


@pytest.mark.parametrize(
    ("name", "setting", "value", "changes"),
    [
        ("salt-mixer", "dose", 1180, {"drum.most_fill": "65 %"}),
        ("retrofit", "feed_rate", 450, {"feeder.volume_per_turn": "0.5 L"}),
    ],
)
def test_a_recipe_that_no_longer_fits_blocks_the_start_and_says_why(tmp_path, name, setting, value, changes):
    trial = Trial(name, **{setting: value}).do("save_recipe", "big").do("order", "2000", "kg")
    edited = variant(tmp_path, name, changes)
    for _ in range(2):  # a second restart must not lose it either
        trial.restart(edited).wait(1)
        assert trial.logic.snapshot()["recipe"] == "big"
    assert "recipe_misfit" in trial.active
    reason = trial.do("reset").reach(State.IDLE).refusal("start")
    assert str(value) in reason or "big" in reason

    trial.do("recipe", "standard").wait(0.5).do("start")
    assert "recipe_misfit" not in trial.active


async def test_the_errors_of_check_stand_as_a_warning_in_a_running_controller(tmp_path):
    path = edited_file(tmp_path, "sawdust", {"inputs.die_temperature.range": ["0 °C", "100 °C"]})
    async with twin_site(tmp_path, path) as site, site.run():

        async def warned():
            return [each for each in (await site.snapshot())["alarms"] if each["active"] and not each["latched"]]

        assert await eventually(warned, patience_s=8)
