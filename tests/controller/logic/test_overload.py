"""The backstop that cuts the feed by the motor's plate."""

from types import SimpleNamespace

import pytest

from controller.logic.load.model import TICK_S
from controller.logic.load.overload import Overload


class Load:
    def __init__(self, filter_s=0.5):
        self.motor = SimpleNamespace(amps=None, borne_a=50.0, on_s=60.0, run_up_s=5.0)
        self.overload = Overload(self.motor, filter_s)

    def draw(self, share, for_s=5, asked=True):
        self.motor.amps = share and 50 * share
        for _ in range(round(for_s / TICK_S)):
            self.overload.step(asked)
        return self.overload


def test_it_cuts_over_115_per_cent_and_resumes_under_95():
    load = Load()
    assert [load.draw(share).cuts for share in (1.14, 1.16, 0.96, 0.94, 1.14)] == [False, True, True, False, False]


def test_a_lump_is_ridden_out_for_as_long_as_the_filter_says():
    """From 100 % towards 130 %, 115 % is half way: 5 s × ln 2 = 3.47 s."""
    load = Load(filter_s=5.0)
    load.draw(1.0, 60)
    assert not load.draw(1.3, 3.25).cuts
    assert load.draw(1.3, 0.25).cuts


def test_a_run_up_an_unfed_machine_and_an_unknown_current_cut_nothing():
    assert not Load().draw(2.0, asked=False).cuts
    assert not Load().draw(None).cuts
    load = Load()
    load.motor.on_s = 4.0
    assert not load.draw(6.0).cuts


@pytest.mark.parametrize(("apart_s", "asked", "gives_up"), [(290, True, True), (305, True, False), (20, False, False)])
def test_it_gives_up_at_the_third_cut_in_ten_minutes_of_one_feed(apart_s, asked, gives_up):
    load = Load()
    for _ in range(2):
        assert not load.draw(1.3).keeps_cutting
        load.draw(0.8, apart_s - 5, asked)
    assert load.draw(1.3).keeps_cutting == gives_up
