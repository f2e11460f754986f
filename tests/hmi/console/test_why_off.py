"""The console and `status` show why an output is off, from the controller through the gateway."""

import asyncio
import json

import pytest

from config.text import text
from hmi.cli import main
from tests.support.console import Scripted, console_on
from tests.support.stand_in import DESCRIPTION

NOT_TURNING, NOT_ASKED = "the shaft is not proven to turn", "nothing asks for it"
MOTORS = {"main": text("Main motor"), "feeder": text("Feeder"), "fan": text("Fan")}
OUTPUTS = {"main_run": text("Main motor"), "feeder_run": text("Feeder"), "fan_contactor": text("Fan contactor")}


class Arbitrated(Scripted):
    def __init__(self, folder):
        running = {f"{name}_running": DESCRIPTION["tags"]["guard_closed"] for name in MOTORS}
        super().__init__(folder, motors=MOTORS, outputs=OUTPUTS, tags=DESCRIPTION["tags"] | running)
        self.why_off = {"feeder_run": text(NOT_TURNING), "fan_contactor": text(NOT_ASKED)}

    def snapshot(self):
        snapshot = super().snapshot()
        for name in MOTORS:
            snapshot["tags"][f"{name}_running"] = {"value": name == "main", "quality": "good", "age_s": 0.0}
        return snapshot | {"why_off": self.why_off}


def row(operator, words):
    return " ".join(next(line for line in operator.screen.splitlines() if words in line).split())


async def test_diagnosis_and_manual_give_each_reason_while_it_holds(tmp_path):
    async with Arbitrated(tmp_path) as controller, console_on(tmp_path) as operator:
        await operator.press("5")
        await operator.sees(NOT_TURNING, NOT_ASKED)
        assert "Feeder" in row(operator, NOT_TURNING)
        assert "Fan" in row(operator, NOT_ASKED)
        await operator.press("6")
        await operator.click("Outputs")
        await operator.sees("Fan contactor", "● switched on")
        assert f"Feeder ○ {NOT_TURNING}" in row(operator, NOT_TURNING)
        controller.why_off = {"feeder_run": text("the guard is open")}
        await operator.sees("the guard is open")
        controller.publishing = False
        await operator.sees("NO LINK", "? stale")
        assert "the guard is open" not in operator.screen


async def test_an_older_controller_has_no_such_view(tmp_path):
    async with Scripted(tmp_path), console_on(tmp_path) as operator:
        await operator.press("6")
        await operator.sees("Raw I/O")
        assert "Outputs" not in operator.screen


@pytest.mark.parametrize("kind", [Arbitrated, Scripted])
async def test_status_gives_the_reasons(tmp_path, capsys, kind):
    async with kind(tmp_path):
        assert await asyncio.to_thread(main, ["status", str(tmp_path), "--json"]) == 0
        found = json.loads(capsys.readouterr().out)
        assert await asyncio.to_thread(main, ["status", str(tmp_path)]) == 0
    is_new = kind is Arbitrated
    assert found["why_off"] == ({"feeder_run": NOT_TURNING, "fan_contactor": NOT_ASKED} if is_new else {})
    assert found["outputs"].get("main_run") == ("Main motor" if is_new else None)
    assert (NOT_TURNING in capsys.readouterr().out) is is_new
