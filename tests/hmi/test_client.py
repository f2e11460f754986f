"""`millctl status` and `millctl send`, against a real gateway."""

import asyncio
import json
import shutil
from pathlib import Path

import pytest
import pytest_asyncio

from controller.gateway.access import endpoint
from hmi.cli import main
from tests.support.stand_in import StandIn

pytestmark = pytest.mark.asyncio(loop_scope="module")


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def controller(tmp_path_factory):
    async with StandIn(tmp_path_factory.mktemp("gateway")) as running:
        yield running


@pytest.fixture
def millctl(capsys):
    async def run(*words):
        status = await asyncio.to_thread(main, list(map(str, words)))
        printed = capsys.readouterr()
        return status, printed.out + printed.err

    return run


async def test_status_as_json_by_folder_and_by_url(controller, millctl):
    for target in (controller.folder, controller.link.url):
        status, printed = await millctl("status", target, "--json")
        found = json.loads(printed)
        assert status == 0
        assert (found["state"], found["mode"]) == (controller.state, "Production")
        assert (found["first_out"], found["alarms"]) == (None, [])
        assert found["tags"]["shaft_speed"] == {"value": 328.0, "unit": "rpm", "quality": "good"}


async def test_status_as_text_keeps_a_title_literal_and_harmless(controller, millctl):
    _, printed = await millctl("status", controller.folder)
    assert printed.startswith("[bold]Mill[/] {one} [2J: ")
    assert "328 rpm" in printed


async def test_exit_status_of_send(controller, millctl):
    assert await millctl("send", controller.folder, "stop") == (0, "done\n")
    assert await millctl("send", controller.folder, "start") == (1, "millctl: start refused: Reset first.\n")
    assert await millctl("send", controller.folder, "{x}") == (2, "millctl: There is no command {x}.\n")
    for word in ("x" * 5_000_000, "\udcff"):
        assert (await millctl("send", controller.folder, "reset", word))[0] == 2
    assert controller.state == "Stopped"


async def test_a_url_can_only_watch(controller, millctl):
    status, printed = await millctl("send", controller.link.url, "reset")
    assert status == 1
    assert "can only watch" in printed


async def test_a_stale_or_copied_folder_does_not_lead_to_another_controller(controller, millctl, tmp_path):
    before = len(controller.commands)
    live = endpoint.find(controller.folder)
    endpoint.announce(tmp_path / "stale", live._replace(run_id="an earlier run"))
    shutil.copytree(controller.folder, tmp_path / "copy")
    for folder in ("stale", "copy"):
        for words in (["status", tmp_path / folder], ["send", tmp_path / folder, "reset"]):
            status, printed = await millctl(*words)
            assert status == 1
            assert "no controller is running" in printed
    assert len(controller.commands) == before


@pytest.mark.parametrize(
    ("content", "complaint"),
    [(None, "no controller is running"), ("", "damaged"), ("[]", "damaged"), ('{"format": 2}', "another version")],
)
async def test_a_folder_without_a_usable_endpoint(millctl, tmp_path, content, complaint):
    if content is not None:
        Path(tmp_path, "endpoint.json").write_text(content)
    status, printed = await millctl("status", tmp_path)
    assert status == 1
    assert complaint in printed


async def test_a_server_that_hangs_up_and_a_bad_url(millctl):
    async with await asyncio.start_server(lambda _, writer: writer.close(), "127.0.0.1", 0) as server:
        status, printed = await millctl("status", f"opc.tcp://127.0.0.1:{server.sockets[0].getsockname()[1]}")
    assert status == 1
    assert "no controller answers" in printed
    assert (await millctl("status", "http://127.0.0.1"))[0] == 2
