"""The backstops of a die, against a chamber that is only a delay and a lag. docs/load-control.md gives the rules."""

import math
from collections import deque

import pytest

from controller.logic.load.die import DieWatch
from controller.logic.load.model import TICK_S, Plant

IDLE, RATE_KG_H, LOAD, CLEAR_BED = 0.1, 200.0, 0.4, 10.0


class Chamber:
    """`believed` is the file's delay and lag. The load follows the feed times `share`, or else stays at `stuck`."""

    def __init__(self, delay_s=3.0, lag_s=6.0, *, believed=None, has_bed=False):
        self.die = DieWatch(Plant(RATE_KG_H, LOAD, 0.9, *(believed or (delay_s, lag_s)), 15.0), CLEAR_BED)
        self._lag_s, self._has_bed, self._on_the_way = lag_s, has_bed, deque([0.0] * round(delay_s / TICK_S))
        self.time_s, self.flow_kg_h, self.share, self.stuck, self.bed = 0.0, 0.0, 1.0, None, None
        self.rate_kg_h, self.asked, self.at_speed, self.gaps = 0.0, False, True, []
        self.run(2).set(rate_kg_h=RATE_KG_H, asked=True)
        self.time_s = 0.0

    def set(self, **values):
        vars(self).update(values)
        return self

    def _tick(self):
        in_gap = self.die.wants_a_gap
        fed_kg_h = 0.0 if in_gap else self.rate_kg_h
        self._on_the_way.append(fed_kg_h)
        self.flow_kg_h += (self._on_the_way.popleft() - self.flow_kg_h) * -math.expm1(-TICK_S / self._lag_s)
        load = LOAD * self.share * self.flow_kg_h / RATE_KG_H if self.stuck is None else self.stuck
        bed = (self.bed or 100 * self.flow_kg_h / RATE_KG_H * min(1, self.share)) if self._has_bed else None
        self.die.step(IDLE + load, fed_kg_h, self.flow_kg_h, bed, at_speed=self.at_speed, asked=self.asked)
        self.time_s += TICK_S
        if self.die.wants_a_gap:
            if not in_gap:
                self.gaps.append([self.time_s, 0.0])
            self.gaps[-1][1] += TICK_S

    def run(self, duration_s):
        for _ in range(round(duration_s / TICK_S)):
            self._tick()
        return self

    def time_to(self, verdict, within_s=200):
        """None if it does not come."""
        began_s = self.time_s
        while self.time_s < began_s + within_s:
            self._tick()
            if getattr(self.die, verdict):
                return self.time_s - began_s
        return None


def near(duration_s, margin_s=0.5):
    return pytest.approx(duration_s, abs=margin_s)


@pytest.mark.parametrize(("delay_s", "lag_s", "first_s", "gap_s"), [(3, 6, 36, 1.5), (1, 2, 22, 1), (4, 20, 60, 4)])
def test_a_sound_die_is_tested_within_a_minute_and_then_every_ten(delay_s, lag_s, first_s, gap_s):
    chamber = Chamber(delay_s, lag_s)
    assert chamber.time_to("plugged", 1300) is None
    (first_at_s, lasted_s), (second_at_s, _), (third_at_s, _) = chamber.gaps
    assert (first_at_s, lasted_s) == (near(first_s), gap_s)
    assert 600 < second_at_s - first_at_s < 620
    assert third_at_s - second_at_s == near(second_at_s - first_at_s, 2)
    assert (chamber.die.is_working, chamber.die.starved, chamber.die.is_bare) == (True, False, False)


def test_with_a_sensor_on_the_bed_a_sound_die_is_left_alone():
    assert Chamber(has_bed=True).run(1300).gaps == []


@pytest.mark.parametrize("has_bed", [False, True])
@pytest.mark.parametrize(("share", "tests"), [(1.15, 0), (0.85, 0), (1.3, 1), (0.7, 1)])
def test_a_change_of_a_fifth_in_the_load_per_feed_calls_for_a_test(share, tests, has_bed):
    chamber = Chamber(has_bed=has_bed).run(100).set(gaps=[], share=share, bed=100)
    assert [at_s - 100 for at_s, _ in chamber.run(9).gaps] == [near(3, 1)] * tests


def test_a_lump_or_another_rate_calls_for_no_test():
    chamber = Chamber().run(100).set(gaps=[])
    for _ in range(5):
        chamber.set(share=1.3).run(1.25).set(share=1.0).run(10)
    assert chamber.set(rate_kg_h=120).run(60).gaps == []


def test_a_gap_that_the_feed_makes_for_itself_counts_as_a_test():
    chamber = Chamber().run(500).set(gaps=[], rate_kg_h=0).run(2).set(rate_kg_h=RATE_KG_H)
    assert chamber.time_to("wants_a_gap", 700) == near(605, 5)


def test_a_test_waits_for_a_rising_feed_but_not_for_long():
    chamber = Chamber().run(100).set(share=1.4)
    for _ in range(30):
        chamber.set(rate_kg_h=1.1 * chamber.rate_kg_h).run(1)
    assert chamber.gaps[1][0] - 100 == near(3 + 15, 1.5)


@pytest.mark.parametrize(("believed", "after_s"), [((0.5, 1), 15), ((3, 6), 24), ((3, 100), 45), ((40, 100), 60)])
def test_a_load_that_does_not_fall_without_feed_is_a_plug_within_bounds(believed, after_s):
    chamber = Chamber(delay_s=1, believed=believed).run(200).set(stuck=LOAD, rate_kg_h=0, asked=False)
    assert chamber.time_to("plugged") == near(after_s)


@pytest.mark.parametrize(
    ("share", "left", "plugged"), [(1, 0.77, True), (1, 0.73, False), (0.14, 1, True), (0.11, 1, False)]
)
def test_a_fall_of_a_quarter_is_an_answer_and_so_little_load_is_no_plug(share, left, plugged):
    chamber = Chamber().set(share=share).run(100).set(stuck=left * share * LOAD, rate_kg_h=0, asked=False)
    assert chamber.run(40).die.plugged == plugged


@pytest.mark.parametrize("has_bed", [False, True])
def test_a_die_that_does_not_answer_its_test_gets_no_more_feed_and_is_plugged(has_bed):
    chamber = Chamber(has_bed=has_bed).run(100).set(gaps=[], stuck=1.4 * LOAD)
    assert chamber.time_to("plugged") == near(3 + 9 + 24, 1)
    (notch_at_s, _), (stop_at_s, stop_s) = chamber.gaps
    assert (stop_at_s - notch_at_s, stop_s) == (near(9), near(24))


def test_a_die_that_is_slower_than_its_file_says_is_listened_to_for_as_long_as_its_first_load_took():
    chamber = Chamber(14, 4, believed=(1, 4))
    assert chamber.time_to("plugged", 800) is None
    assert {lasted_s for _, lasted_s in chamber.gaps} == {1}
    assert chamber.set(stuck=LOAD, rate_kg_h=0, asked=False).time_to("plugged") == near(14.5 + 12)


def test_a_die_that_answers_only_a_stop_is_fed_again_and_its_next_gap_is_twice_as_long():
    chamber = Chamber().run(100).set(gaps=[], stuck=1.4 * LOAD).run(15).set(stuck=None, share=1.4)
    assert chamber.time_to("plugged", 700) is None
    notch, stop, next_notch, *_ = (lasted_s for _, lasted_s in chamber.gaps)
    assert (notch, next_notch) == (1.5, 3)
    assert 3 < stop < 10


@pytest.mark.parametrize(("left", "bed", "faint"), [(0.4, 5, True), (0.5, 5, False), (0.4, 15, False)])
def test_under_half_of_the_heaviest_load_on_a_clear_bed_may_also_be_an_empty_machine(left, bed, faint):
    assert Chamber(has_bed=True).run(100).set(stuck=left * LOAD, bed=bed).run(15).die.is_faint == faint


@pytest.mark.parametrize(("bed", "plugged"), [(0.19 * CLEAR_BED, False), (0.21 * CLEAR_BED, True)])
def test_a_load_that_stays_on_an_empty_bed_is_the_new_idling_and_no_plug(bed, plugged):
    die = Chamber(has_bed=True).run(100).set(stuck=LOAD, bed=bed, rate_kg_h=0, asked=False).run(40).die
    assert (die.plugged, die.is_bare) == (plugged, not plugged)


def test_a_feed_that_ends_during_a_test_is_not_stopped_for_it():
    chamber = Chamber().run(100).set(gaps=[], stuck=1.4 * LOAD).run(5).set(asked=False)
    assert len(chamber.run(20).gaps) == 1


def test_it_is_starved_four_seconds_after_the_load_has_gone_and_fed_again_at_half_of_it():
    chamber = Chamber().run(100).set(share=0)
    assert chamber.time_to("starved") == near(1 + 4)
    assert (chamber.run(10).die.is_bare, chamber.die.is_working) == (True, False)
    assert chamber.set(share=0.4).run(8).die.starved
    assert not chamber.set(share=0.55).run(8).die.starved


@pytest.mark.parametrize(("share", "works"), [(0.65, True), (0.55, False)])
def test_it_works_while_it_carries_six_tenths_of_its_load(share, works):
    die = Chamber().run(100).set(share=share).run(2.5).die
    assert (die.is_working, die.starved) == (works, False)


@pytest.mark.parametrize(("believed", "after_s"), [((3, 6), 24), ((1, 2), 18), ((30, 30), 60)])
def test_the_first_load_of_a_feed_is_waited_for_up_to_a_minute(believed, after_s):
    assert Chamber(believed=believed).set(share=0).time_to("starved") == near(after_s)


def test_a_feed_after_a_pause_is_given_twice_the_time_that_the_first_one_took():
    chamber = Chamber()
    first_s = chamber.time_to("is_working")
    chamber.run(100).set(rate_kg_h=0, asked=False).run(60)
    assert chamber.set(share=0, rate_kg_h=RATE_KG_H, asked=True).time_to("starved") == near(2 * first_s)
    assert not chamber.set(asked=False).run(TICK_S).die.starved


def test_short_lacks_do_not_add_up():
    chamber = Chamber(has_bed=True).run(100)
    for _ in range(4):
        assert chamber.set(share=0).time_to("starved", 4) is None
        chamber.set(share=1).run(10)


def test_rollers_that_carry_a_bed_and_no_load_are_plugged_and_not_starved():
    chamber = Chamber(has_bed=True).set(stuck=0.0, bed=2 * CLEAR_BED)
    assert chamber.time_to("plugged") == near(24)
    assert not chamber.die.starved


def test_a_small_load_that_lingers_under_starvation_is_tested_and_found_a_plug():
    chamber = Chamber().run(100).set(stuck=0.06 * LOAD)
    assert chamber.time_to("starved") is not None
    assert chamber.time_to("plugged", 60) is not None


def test_a_trickle_that_answers_its_test_is_a_feed():
    chamber = Chamber().run(100).set(share=0.1)
    assert chamber.time_to("starved") is not None
    assert chamber.time_to("plugged", 120) is None
    assert (chamber.die.starved, chamber.die.is_working) == (False, True)


def test_an_empty_chamber_is_not_tested():
    chamber = Chamber().run(100).set(share=0).run(20).set(gaps=[])
    assert chamber.time_to("plugged", 100) is None
    assert (chamber.gaps, chamber.die.starved) == ([], True)


def test_idling_is_the_least_load_at_speed():
    chamber = Chamber().set(rate_kg_h=0, asked=False, stuck=-0.05, at_speed=False).run(10)
    assert chamber.set(stuck=0.0, at_speed=True).run(10).die.load < 0.05
    chamber.die.rest()
    chamber.set(stuck=0.03, at_speed=True).run(5).set(stuck=0.01).run(10)
    assert chamber.set(stuck=0.11).run(10).die.load == pytest.approx(0.1, abs=1e-3)


@pytest.mark.parametrize("mishap", [{"stuck": 1.4 * LOAD}, {"share": 0}, {}])
def test_a_stop_forgets_the_run(mishap):
    used = Chamber().run(100).set(**mishap).run(60)
    used.die.rest()
    assert not any([used.die.plugged, used.die.starved, used.die.is_working, used.die.wants_a_gap])
    assert used.die.is_bare
    used.set(stuck=None, share=0, rate_kg_h=0, asked=False).run(60)
    used.set(share=0.15, rate_kg_h=RATE_KG_H, asked=True, gaps=[], time_s=0.0)
    assert used.time_to("starved", 100) is None
    assert [at_s for at_s, _ in used.gaps] == [near(36)]


def test_what_the_last_feed_left_behind_is_not_taken_for_the_load_of_the_next():
    chamber = Chamber(10, 6)
    first_s = chamber.time_to("is_working")
    chamber.run(100).set(rate_kg_h=0, asked=False).run(20).set(rate_kg_h=50, asked=True).run(1)
    assert chamber.set(share=0).time_to("starved") == near(2 * first_s - 1)


@pytest.mark.parametrize(
    ("wavers", "falls", "answered"), [(0, 0.04, False), (0, 0.09, True), (0.1, 0.1, False), (0.1, 0.2, True)]
)
def test_an_answer_is_a_fall_of_six_per_cent_and_half_more_than_the_load_makes_by_itself(wavers, falls, answered):
    chamber = Chamber().run(100).set(gaps=[], stuck=(1 - wavers) * LOAD).run(4).set(stuck=1.4 * LOAD)
    chamber.run(7).set(stuck=(1 - falls) * 1.4 * LOAD)
    assert len(chamber.run(8).gaps) == (1 if answered else 2)
