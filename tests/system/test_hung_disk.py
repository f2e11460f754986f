"""What the control process does when a write never returns."""

import asyncio
import contextlib
import os
import subprocess

from tests.support.machines import quick_file
from tests.support.mishaps import PROGRAM
from tests.support.processes import eventually, twin_site

ENDING_S = 30  # a hung process never ends, so the limit can be generous


@contextlib.asynccontextmanager
async def unlucky_controller(site, cues):
    words = ["run", site.twin_dir / "machine.toml", "--dir", site.dir, "--listen", "opc.tcp://127.0.0.1:0"]
    with (cues / "log").open("wb") as log:
        controller = await asyncio.create_subprocess_exec(
            *PROGRAM, *words, stdout=subprocess.PIPE, stderr=log, env=os.environ | {"MISHAPS": str(cues)}
        )
    try:
        yield controller
    finally:
        if controller.returncode is None:
            controller.kill()
        await controller.wait()


async def storage_fault(site):
    async def is_raised():
        return any(alarm["id"] == "storage_fault" and alarm["active"] for alarm in (await site.snapshot())["alarms"])

    await eventually(is_raised, ENDING_S)


async def hung(cues):
    await eventually(lambda: asyncio.to_thread((cues / "hung").exists))


async def test_a_hung_write_is_an_alarm_and_a_crash_then_ends_the_process_and_leaves_the_die_loaded(tmp_path):
    async with twin_site(tmp_path, quick_file(tmp_path)) as site:
        async with unlucky_controller(site, tmp_path) as controller:
            assert await controller.stdout.readline()
            (tmp_path / "hang-retained.json").touch()
            await site.start()
            await hung(tmp_path)
            await storage_fault(site)
            (tmp_path / "hang-endpoint").touch()
            (tmp_path / "crash").touch()
            assert await asyncio.wait_for(controller.wait(), ENDING_S) == 1
        log = (tmp_path / "log").read_text()
        assert all(words in log for words in ("the controller has crashed", "in crash", "a bug in the scan"))
        await site.twin_until(lambda truth: truth["motors_powered"] == 0)
        async with site.run():
            assert (await site.reach("Stopped"))["tags"]["die_loaded"]["value"] is True


async def test_a_hung_recording_is_an_alarm_and_does_not_hold_up_sigterm(tmp_path):
    async with twin_site(tmp_path, quick_file(tmp_path)) as site, unlucky_controller(site, tmp_path) as controller:
        assert await controller.stdout.readline()
        await site.start()
        (tmp_path / "hang-draft").touch()
        await site.plant.inject("estop")
        await hung(tmp_path)
        await storage_fault(site)
        (tmp_path / "hang-retained").touch()
        await site.do("ack")
        controller.terminate()
        assert await asyncio.wait_for(controller.wait(), ENDING_S) == 0


async def test_a_write_that_hangs_at_the_start_does_not_hold_up_sigterm(tmp_path):
    (tmp_path / "hang-credential").touch()
    async with twin_site(tmp_path, "sawdust") as site, unlucky_controller(site, tmp_path) as controller:
        await hung(tmp_path)
        controller.terminate()
        assert await asyncio.wait_for(controller.wait(), ENDING_S) == 0
