"""What is believed of `retained.json` when the last run did not close it."""

import asyncio
import contextlib
import shutil
import threading

import pytest

from config.states import State
from controller.logic import Logic
from controller.runtime import retained
from controller.runtime.retained import RetainedFile
from tests.support.machines import Bench, shipped
from tests.support.stand_in import eventually


class Run:
    """A bench whose state is kept in a folder."""

    def __init__(self, folder, name):
        self.folder, self.name, self.bench = folder / "live", name, Bench(name)
        self.folder.mkdir()
        self.file = RetainedFile(self.folder, self.bench.logic)
        self.file.load()

    def killed(self):
        """The logic of the next start, if this one were killed now."""
        shutil.rmtree(copy := self.folder.with_name("copy"), ignore_errors=True)
        with contextlib.suppress(shutil.Error):  # a draft may go while it is copied
            shutil.copytree(self.folder, copy)
        return restarted(copy, self.name)

    async def stored(self):
        await eventually(lambda: self.killed().retained()["process"] == self.bench.logic.retained()["process"], 20)


def restarted(folder, name):
    RetainedFile(folder, logic := Logic(shipped(name))).load()
    return logic


def is_loaded(logic):
    bench = Bench("retrofit")
    bench.logic.restore(logic.retained())
    bench.step()
    return bool(bench.tag("die_loaded"))


@contextlib.asynccontextmanager
async def kept(folder, name="retrofit"):
    run = Run(folder, name)
    task = asyncio.create_task(run.file.keep())
    try:
        yield run
    finally:
        task.cancel()
        await asyncio.gather(task, return_exceptions=True)


@pytest.fixture
def hang(monkeypatch):
    """Hangs the named writers until the test sets the event that it returns."""
    freed = threading.Event()

    def begin(*names):
        for name in names:
            write = getattr(retained, name)
            monkeypatch.setattr(retained, name, lambda *args, write=write: freed.wait() and write(*args))
        return freed

    yield begin
    freed.set()


async def test_a_hung_write_is_a_fault_until_it_returns(tmp_path, hang):
    async with kept(tmp_path) as run:
        freed = hang("write_whole")
        run.bench.do("set", "feed_rate", "77")
        await eventually(lambda: run.file.failing, 20)
        assert not is_loaded(run.killed())
        freed.set()
        await eventually(lambda: not run.file.failing, 20)


async def test_a_die_that_was_loaded_after_the_whole_disk_hung_is_not_clear_and_recipes_are_kept(tmp_path, hang):
    async with kept(tmp_path) as run:
        run.bench.do("set", "feed_rate", "77").do("save_recipe", "pine")
        run.bench.do("reset").reach(State.IDLE).do("start")
        await eventually(lambda: is_loaded(logic := run.killed()) and logic.snapshot()["recipe"] == "pine", 20)
        hang("write_whole", "set_marks")
        run.bench.reach(State.EXECUTE).run(20)
        run.bench.do("abort").reach(State.ABORTED)
        await eventually(lambda: run.file.failing, 20)
        assert is_loaded(logic := run.killed())
        assert logic.snapshot()["settings"]["feed_rate"] == 77


async def test_the_doubt_outlasts_a_second_kill_and_ends_with_die_cleared(tmp_path, hang):
    async with kept(tmp_path) as run:
        run.bench.do("reset").reach(State.IDLE).do("start")
        await eventually(lambda: is_loaded(run.killed()), 20)
    bench, freed = Bench("retrofit"), hang("write_whole")
    (file := RetainedFile(run.folder, bench.logic)).load()
    task = asyncio.create_task(file.keep())
    await eventually(lambda: file.failing, 20)
    assert is_loaded(run.killed())
    freed.set()
    bench.do("die_cleared")
    await eventually(lambda: not is_loaded(run.killed()), 20)
    file.close()
    await task


async def test_a_kill_at_rest_after_a_completed_run_asks_for_nothing(tmp_path):
    async with kept(tmp_path) as run:
        run.bench.start().run(20)
        await eventually(lambda: is_loaded(run.killed()), 20)
        run.bench.do("complete").reach(State.COMPLETE, 600)
        await eventually(lambda: not is_loaded(run.killed()), 20)


async def test_a_batch_outlives_a_power_cut_unless_its_record_had_fallen_behind(tmp_path, hang):
    lost = Logic(shipped("salt-mixer"))
    lost.restore(None)
    async with kept(tmp_path, "salt-mixer") as run:
        run.bench.start().run(10)
        assert run.bench.logic.retained()["process"] != lost.retained()["process"]
        await eventually(lambda: (run.folder / "retained.running").exists(), 20)
        await run.stored()
        hang("write_whole")
        before = run.bench.logic.retained()["process"]
        assert run.bench.run(600, until=lambda: run.bench.logic.retained()["process"] != before)
        await eventually(lambda: run.killed().retained()["process"] == lost.retained()["process"], 20)


def test_a_damaged_file_still_counts_as_lost_after_a_kill_before_the_next_write(tmp_path):
    (tmp_path / "retained.json").write_text("{")
    restarted(tmp_path, "retrofit")
    assert is_loaded(restarted(tmp_path, "retrofit"))
