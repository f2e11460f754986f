"""Recordings from the middle of a run, whose starting state no later logic need be able to take.

The first release made them with its own logic, twin and recorder, in simulated time, with reels of 8 s to keep them
small. The figures here are those that it told of them.
"""

import json
from pathlib import Path

import pytest

from controller.recorder import file
from controller.recorder.checkpoint import Checkpoints
from hmi.cli import main

TRIP = ["state Aborting", "state Aborted"]
STORIES = {
    "pellet-mill": (
        435,
        "hot_bearing",
        ["alarm bearing_warm: Bearing hot", "first-out hot_bearing: Bearing too hot", *TRIP],
        ["Bearing temperature, °C 87.3 96.1 96.8", "Main motor load, % 74.1 73.8 73.8", "grease or replace it."],
    ),
    "batch-mixer": (
        459,
        "estop",
        ["first-out estop: Emergency stop pressed", *TRIP],
        ["Emergency stop released yes yes no", "Paddle motor load, % 56.4 61.9", "then release the button."],
    ),
    "hammer-mill": (
        372,
        "guard_open",
        ["first-out guard_open: Guard open", *TRIP],
        ["Mill motor load, % 84.9 85.9", "Shaft speed, rpm 925.3 923.5 914.8", "Close the guard."],
    ),
}


def sample(kind):
    return Path(__file__).parent / "v1" / f"recording-{kind}.jsonl.gz"


@pytest.fixture
def changed_logic(monkeypatch):
    def refuse(*_):
        raise ValueError("its starting state is from another version")

    monkeypatch.setattr(Checkpoints, "put", refuse)


@pytest.mark.parametrize("kind", STORIES)
def test_the_story_is_the_one_that_the_release_told(kind, capsys, tmp_path):
    assert file.load(sample(kind)).checkpoint
    assert main(["replay", str(sample(kind)), "--plot", str(tmp_path / "trip.svg")]) == 0
    story = " ".join(capsys.readouterr().out.split())
    assert [words for words in (*STORIES[kind][2], *STORIES[kind][3]) if words not in story] == []
    assert (tmp_path / "trip.svg").exists()


@pytest.mark.parametrize("kind", STORIES)
def test_without_the_logic_every_key_stays_and_nothing_is_invented(kind, capsys, changed_logic):
    scans, first_out, events, _ = STORIES[kind]
    assert main(["replay", str(sample(kind)), "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert [event["text"] for event in result.pop("events")] == events
    assert result.pop("saved_at")
    assert result == {
        "scans": scans,
        "first_out": first_out,
        "replayed": False,
        "why_not_replayed": "its starting state is from another version",
        "identical": False,
        "difference": None,
        "replayed_first_out": None,
        "replayed_events": [],
    }


def test_without_the_logic_only_measured_values_are_shown(capsys, changed_logic):
    assert main(["replay", str(sample("pellet-mill"))]) == 0
    story = " ".join(capsys.readouterr().out.split())
    assert all(words in story for words in STORIES["pellet-mill"][3])
    assert story.endswith("The logic was not run again: its starting state is from another version.")
    assert "(estimate)" not in story


def test_without_the_logic_another_machine_file_cannot_be_tried(capsys, changed_logic):
    assert main(["replay", str(sample("pellet-mill")), "--machine", "sawdust"]) == 1
    assert "from another version" in capsys.readouterr().err
