import asyncio
import json

import pytest

from config.errors import FailedError
from controller.logic import Logic
from controller.runtime.retained import RetainedFile
from tests.support.machines import running, shipped


def loaded(folder):
    logic = Logic(shipped("sawdust"))
    file = RetainedFile(folder, logic)
    file.load()
    return logic, file


async def save(folder, logic):
    file = RetainedFile(folder, logic)
    file.close()
    await asyncio.wait_for(file.keep(), 30)
    return file


async def test_settings_counters_and_the_loaded_die_outlive_a_restart(tmp_path):
    bench = running(settle_s=1).do("recipe", "gentle").do("set", "feed_rate", "123")
    await save(tmp_path, bench.logic)
    logic, file = loaded(tmp_path)
    snapshot = logic.snapshot()
    assert (snapshot["state"], snapshot["recipe"], snapshot["settings"]["feed_rate"]) == ("Stopped", "gentle", 123)
    assert logic.assembly.parts["motors"].running_hours == bench.tag("running_hours") > 0
    assert (logic.values()["die_loaded"], file.failing) == (True, False)


@pytest.mark.parametrize("content", [b"", b'{"format": 1, "counters"', b"[]", b'{"format": 1}', b"\xff\xfe\x00"])
def test_a_damaged_file_is_kept_and_the_die_is_taken_to_be_loaded(tmp_path, content):
    (tmp_path / "retained.json").write_bytes(content)
    logic, file = loaded(tmp_path)
    assert (logic.values()["die_loaded"], file.failing) == (True, True)
    assert [path.read_bytes() for path in tmp_path.glob("retained.damaged-*")] == [content]


def test_a_file_from_a_newer_version_is_left_alone(tmp_path):
    (tmp_path / "retained.json").write_text(json.dumps({"format": 2}))
    with pytest.raises(FailedError, match="upgrade"):
        loaded(tmp_path)
    assert (tmp_path / "retained.json").exists()


async def test_a_folder_that_cannot_be_written_is_reported(tmp_path):
    assert (await save(tmp_path / "gone", Logic(shipped("sawdust")))).failing
