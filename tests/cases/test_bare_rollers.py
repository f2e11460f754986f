"""Feed that does not arrive is noticed in every mode and is not counted, and the search for it harms no one."""

import pytest

from config.states import State
from config.text import render
from tests.cases.trial import Trial, variant


@pytest.mark.parametrize(
    ("name", "feed_control", "fault"),
    [
        ("retrofit", "fixed", "hopper_empty"),
        ("retrofit", "pi", "feeder_broken"),
        ("retrofit", "auto", "hopper_bridged"),
        ("sawdust", "pi", "hopper_bridged"),
        ("sawdust", "fixed", "hopper_bridged"),
        ("sawdust-hydraulic", "pi", "hopper_bridged"),
        ("kcl", "fixed", "hopper_bridged"),
        ("cacao", "pi", "hopper_bridged"),
    ],
)
def test_bare_rollers_are_stopped(name, feed_control, fault):
    trial = Trial(name, feed_control=feed_control).at_work(40).fault(fault)
    trial.expect("no_feed", within_s=70).come_to_rest(within_s=90).wait(10)
    assert trial.damage.harm() == []


@pytest.mark.parametrize("feed_control", ["pi", "fixed"])
def test_a_hopper_that_is_empty_from_the_start_is_noticed(feed_control):
    trial = Trial("retrofit", feed_control=feed_control).fault("hopper_bridged").begin()
    trial.expect("no_feed", within_s=100).come_to_rest(within_s=90).wait(10)
    assert trial.damage.harm() == []


def test_bare_rollers_are_stopped_in_manual():
    trial = Trial("retrofit", feed_control="fixed").by_hand("main", "feeder").wait(30).fault("hopper_bridged")
    trial.expect("no_feed", within_s=70)
    assert trial.run(90, until=lambda: not trial.powered("main"))
    assert trial.damage.harm() == []


@pytest.mark.parametrize(("name", "feed_control"), [("retrofit", "fixed"), ("sawdust", "pi")])
def test_an_order_counts_only_what_loaded_the_motor(name, feed_control):
    trial = Trial(name, feed_control=feed_control).do("order", "50", "kg").begin().wait(90)
    trial.fault("hopper_empty" if name == "retrofit" else "hopper_bridged").wait(150)
    made_kg = trial.twin.truth()["produced_kg"]
    assert trial.logic.snapshot()["order"]["done"] == pytest.approx(made_kg, abs=1.0)  # 18 s of feed
    assert trial.shown("produced")["value"] == pytest.approx(made_kg, abs=1.0)


def test_a_fixed_feed_resumes_when_the_bridge_falls():
    trial = Trial("retrofit", feed_control="fixed").at_work(40).fault("hopper_bridged")
    trial.expect("no_feed", within_s=70).reach(State.SUSPENDED, 5).clear("hopper_bridged")
    trial.reach(State.EXECUTE, 60)
    assert trial.fed


@pytest.mark.parametrize("name", ["sawdust", "retrofit", "sawdust-hydraulic", "kcl"])
def test_a_feeder_switched_off_by_hand_stays_off_though_its_material_is_missing(name):
    trial = Trial(name).by_hand("main", "feeder").wait(38).fault("hopper_bridged")
    trial.expect("no_feed", within_s=70).wait(1).do("motor", "feeder", "off").wait(2)
    trial.never(lambda: trial.powered("feeder"), for_s=15).clear("hopper_bridged")
    trial.never(lambda: trial.powered("feeder"), for_s=15)


def test_the_screw_does_not_search_in_manual():
    trial = Trial("sawdust").by_hand("main", "feeder").wait(38).fault("hopper_bridged")
    trial.expect("no_feed", within_s=70).wait(3).never(lambda: trial.powered("feeder"), for_s=20)


def searching(name):
    trial = Trial(name).at_work(30).fault("hopper_bridged").expect("no_feed", within_s=70).reach(State.SUSPENDED, 5)
    assert trial.run(10, until=lambda: trial.powered("feeder"))
    return trial


def test_the_remedy_keeps_hands_from_the_screw_that_searches():
    trial = searching("sawdust")
    assert "hands" in render(trial.logic.description["alarms"]["no_feed"]["remedy"]).lower()


@pytest.mark.parametrize("command", ["hold", "stop"])
def test_a_hold_or_a_stop_ends_the_search(command):
    trial = searching("retrofit").do(command).wait(2)
    trial.never(lambda: trial.powered("feeder"), for_s=20)


@pytest.mark.parametrize("delay_s", [9, 15])
def test_a_feed_that_arrives_later_than_the_file_says_is_neither_missed_nor_held_back(tmp_path, delay_s):
    built = variant(tmp_path, "retrofit", {"feeder.delay": f"{delay_s} s"})
    trial = Trial("retrofit", built_as=built, feed_control="fixed").at_work(160)
    assert trial.raised == []
    assert trial.twin.truth()["fed_kg"] > 0.95 * 200 * 165 / 3600  # half of the ramp counts too


@pytest.mark.parametrize("name", ["sawdust", "retrofit"])
def test_an_empty_hopper_is_named_though_the_empty_machine_now_draws_more(name):
    trial = Trial(name, feed_control="fixed", feed_rate=60).at_work(50)
    trial.fault("sensor_offset main_current 1.3").wait(40).fault("hopper_bridged").come_to_rest(within_s=200)
    assert "no material arrives" in trial.wording(trial.first_out)
    assert trial.damage.harm() == []


def test_the_backstops_work_behind_a_drive_that_never_reaches_its_set_point():
    trial = Trial("sawdust").fault("drive_max_speed main 47").by_hand("main", "feeder").wait(40)
    assert trial.shown("produced")["value"] == pytest.approx(trial.twin.truth()["fed_kg"], rel=0.1)
    trial.fault("hopper_bridged").expect("no_feed", within_s=60)


@pytest.mark.parametrize("name", ["retrofit", "sawdust"])
def test_one_low_poll_of_the_current_does_not_make_a_plug_of_an_empty_hopper(name):
    trial = Trial(name, feed_control="fixed", feed_rate=60).begin()
    assert trial.run(60, until=lambda: trial.fed)
    trial.wait(1).fault("sensor_spike main_current 12 0.25").wait(70).fault("hopper_bridged")
    trial.come_to_rest(within_s=100)
    assert set(trial.raised) == {"no_feed"}
