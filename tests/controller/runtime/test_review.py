import asyncio
import json

import pytest

from controller.logic import Logic
from controller.runtime.controller import Controller
from controller.runtime.review import review_at_start
from hmi.cli import main
from tests.support.machines import edited, edited_file
from tests.support.processes import twin_site
from tests.support.stand_in import ANY_PORT, eventually

NARROW_RANGE = {"inputs.die_temperature.range": ["0 °C", "100 °C"]}


@pytest.mark.parametrize("changes", [{}, NARROW_RANGE])
async def test_run_logs_the_errors_of_check_and_every_scan_has_their_count(
    tmp_path, changes, caplog, capsys, monkeypatch
):
    counts, step = [], Logic.step

    def watch(logic, readings, *rest):
        counts.append(readings["_host.design_errors"].value)
        return step(logic, readings, *rest)

    monkeypatch.setattr(Logic, "step", watch)
    async with twin_site(tmp_path, edited_file(tmp_path, "sawdust", changes)) as site:
        main(["check", str(site.twin_dir / "machine.toml"), "--json"])
        errors = [each for each in json.loads(capsys.readouterr().out)["findings"] if each["severity"] == "error"]
        controller, urls = Controller(site.twin_dir / "machine.toml", site.dir, ANY_PORT), []
        running = asyncio.create_task(controller.run(urls.append))
        await eventually(lambda: running.done() or (urls and len(counts) > 3))
        controller.end()
        await running
    assert (set(counts), bool(errors)) == ({len(errors)}, bool(changes))
    assert caplog.text.count("millctl check") == len(errors)
    assert all(each["text"] in caplog.text for each in errors)


@pytest.mark.parametrize(
    ("listen", "has_key", "warns"),
    [
        (None, False, False),
        (ANY_PORT, False, False),
        ("opc.tcp://0.0.0.0", False, True),
        ("opc.tcp://[::]", True, False),
    ],
)
def test_listening_beyond_loopback_without_a_key_switch_is_a_warning(tmp_path, caplog, listen, has_key, warns):
    key = {"inputs.remote_enabled": {"at": "io.di10"}} if has_key else {}
    review_at_start(edited(tmp_path, "sawdust", key), listen)
    assert ("key switch" in caplog.text) is warns
