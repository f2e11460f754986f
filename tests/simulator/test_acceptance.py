import json

import pytest

from config.errors import BadInputError, FailedError
from controller.logic.states.supervisor import Supervisor
from hmi.cli import main
from simulator.acceptance.suite import Suite
from tests.support.machines import REMOVE, edited, edited_file, shipped


def fat(capsys, *words):
    status = main(["fat", *map(str, words), "--json"])
    return status, json.loads(capsys.readouterr().out)


def test_a_shipped_machine_passes_with_every_interlock_and_fault_tried(capsys, tmp_path):
    title = "<b>Mill</b>"
    status, result = fat(capsys, edited_file(tmp_path, "sawdust", {"title": title}), "--html", tmp_path / "fat.html")
    assert (status, result["failed"], result["absent"], result["passed"]) == (0, 0, 0, len(result["cases"]))
    tried = {(case["kind"], case["cause"].split()[0]) for case in result["cases"]}
    assert tried >= {("interlock", name) for name in shipped("sawdust").alarms} | {
        ("fault", "jam"),
        ("fault", "link_loss"),
    }
    assert len({case["state"] for case in result["cases"] if case["cause"] == "guard_open"}) == 17
    page = (tmp_path / "fat.html").read_text(encoding="utf-8")
    assert all(part in page for part in ("&lt;b&gt;Mill", "Cause and effect", "data:image/png"))


def test_what_a_file_declares_unprotected_is_listed_apart_and_the_rest_fails(capsys, tmp_path):
    status, result = fat(capsys, edited_file(tmp_path, "retrofit", {"unprotected.hot_bearing": REMOVE}))
    harmed = [(case["cause"], case["declared_absent"]) for case in result["cases"] if case["problems"]]
    assert (status, result["failed"]) == (1, 1)
    assert [cause for cause, reason in harmed if not reason] == ["hot_bearing"]
    assert result["absent"] == len(harmed) - 1 > 0


@pytest.mark.parametrize(
    ("name", "changes", "fault", "harm"),
    [
        ("sawdust", {"alarms.hot_bearing": REMOVE}, "hot_bearing", "bearing temperature"),
        ("sawdust", {"alarms.die_hot.above": "190 °C"}, "hot_die", "die temperature"),
        ("kcl", {"alarms.water_flow_wrong": REMOVE}, "water_blocked", "without an additive"),
        ("sawdust", {"motors.main.current_limit": "200 A"}, "jam", "shaft torque"),
        ("sawdust-hydraulic", {"alarms.oil_hot": REMOVE}, "cooler_failure", "oil temperature"),
        ("sawdust-hydraulic", {"alarms.oil_level_low": REMOVE}, "oil_leak", "empty share of the tank"),
        ("charcoal-mill", {"alarms.lid_unlocked.delay": "5 min"}, "lid_unlocked", "lid unlocked"),
    ],
)
def test_a_missing_or_loose_protection_fails_by_the_twins_own_limits(tmp_path, name, changes, fault, harm):
    (case,) = Suite(edited(tmp_path, name, changes)).fault_trials()[fault]()
    assert harm in " ".join(case.problems)


@pytest.mark.parametrize("name", ["salt-mixer", "charcoal-mill", "kcl"])
def test_the_other_kinds_pass_their_interlock_cases(name):
    trials = Suite(shipped(name)).interlock_trials()
    own = [trials[alarm] for alarm in trials.keys() - shipped("sawdust").alarms.keys()]
    cases = [case for trial in own for case in trial()]
    assert len(cases) >= len(own) > 1
    assert [case for case in cases if case.problems] == []


def test_a_logic_that_ignores_its_interlock_fails(monkeypatch):
    trial = Suite(shipped("retrofit")).interlock_trials()["guard_open"]
    monkeypatch.setattr(Supervisor, "react", lambda self, dt_s: None)
    assert "the state is Execute, not Aborting" in next(case for case in trial() if case.state == "Execute").problems


def test_a_machine_that_cannot_run_or_a_wrong_declaration_is_named(tmp_path):
    with pytest.raises(FailedError, match="die_hot"):
        Suite(edited(tmp_path, "sawdust", {"alarms.die_hot.above": "50 °C"}))
    with pytest.raises(BadInputError, match='did you mean "hot_bearing"'):
        Suite(edited(tmp_path, "retrofit", {"unprotected.hot_baring": "No sensor."})).fault_trials()
