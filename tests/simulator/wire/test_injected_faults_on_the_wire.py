"""The twin's sensor and drive faults, from `plant` through the emulators to the real drivers."""

import asyncio
import contextlib

import pytest

from config.loader import load_machine
from drivers.field import Field
from drivers.reading import DeviceStatus, Quality
from simulator.plant import PlantClient
from tests.support.bench import OPC_UA, WAGO, Bench, machine_of, until
from tests.support.machines import edited_file
from tests.support.processes import millctl, twin_site


class Cabinet:
    """The drivers on a live twin, with no logic: the test sets the outputs."""

    def __init__(self, folder):
        self.plant, self.machine = PlantClient(folder), load_machine(folder / "machine.toml")
        self.field = Field(self.machine, lambda: None, ())
        self.history = [dict(self.field.read())]
        self.outputs = {signal.at: 1.0 for name, signal in self.machine.outputs.items() if name == "contactor"}

    def __getitem__(self, key):
        return self.history[-1][key]

    async def scan(self):
        while True:
            await asyncio.sleep(0.05)
            self.history.append(dict(self.field.read()))
            self.field.write(self.outputs if self["io.status"].value == DeviceStatus.READY else {})

    async def until(self, condition):
        await until(condition, lambda: str(self.history[-1]))

    async def scans(self, count):
        target = len(self.history) + count
        await self.until(lambda: len(self.history) >= target)

    @property
    def ready(self):
        return all(self[f"{name}.status"].value == DeviceStatus.READY for name in self.machine.devices)


@contextlib.asynccontextmanager
async def cabinet_of(folder, machine, changes=None):
    async with twin_site(folder, edited_file(folder, machine, changes or {})) as site:
        cabinet = Cabinet(site.twin_dir)
        await cabinet.field.open()
        scanning = asyncio.create_task(cabinet.scan())
        try:
            await cabinet.until(lambda: cabinet.ready)
            yield cabinet
        finally:
            scanning.cancel()
            await cabinet.field.close()


@pytest.mark.parametrize(
    ("machine", "points"),
    [
        (
            "sawdust",
            {
                "stop_button": "io.di8",
                "die_temperature": "io.ai4",
                "bag_weight": "scale.weight_kg",
                "main_current": "main_drive.current_a",
                "feeder_current": "feeder_drive.current_a",
            },
        ),
        ("sawdust-hydraulic", {"main_current": "main_drive.current_a"}),
        ("charcoal-mill", {"main_current": "meter.current_a"}),
    ],
)
async def test_one_reading_goes_bad_and_comes_back_while_its_device_answers(tmp_path, machine, points):
    async with cabinet_of(tmp_path, machine) as cabinet:
        wired = {*points.values(), *(signal.at for signal in cabinet.machine.inputs.values())}
        for name, point in points.items():
            await cabinet.until(lambda: cabinet[point].quality is Quality.GOOD)  # noqa: B023 (awaited at once)
            await cabinet.plant.inject("sensor_bad", name)
            await cabinet.until(lambda: cabinet[point].quality is Quality.BAD)  # noqa: B023
            await cabinet.scans(20)
            assert cabinet.ready
            assert {key for key in wired if cabinet[key].quality is not Quality.GOOD} == {point}
            await cabinet.plant.clear("sensor_bad", name)
            await cabinet.until(lambda: cabinet[point].quality is Quality.GOOD)  # noqa: B023


async def test_a_spike_waits_for_a_slow_poll_and_then_ends(tmp_path):
    async with cabinet_of(tmp_path, "charcoal-mill") as cabinet:
        for amperes in (31, 32, 33):
            await cabinet.plant.inject("sensor_spike", f"main_current {amperes}")
            await cabinet.until(lambda: any(each["meter.current_a"].value == amperes for each in cabinet.history))  # noqa: B023
            await cabinet.until(lambda: cabinet["meter.current_a"].value == 0)
        assert (await cabinet.plant.truth())["faults"] == {}


@pytest.mark.parametrize("profile", ["altivar-atv320", "delta-ms300", "micromaster-440"])
async def test_a_drive_shows_that_it_disobeys(tmp_path, profile):
    machine = "sawdust-hydraulic" if profile == "micromaster-440" else "sawdust"  # USS needs a bus of its own
    changes = {"devices.main_drive.profile": profile, "motors.main.ramp_up": "1 s", "motors.main.ramp_down": "1 s"}
    async with cabinet_of(tmp_path, machine, changes) as cabinet:

        def shown():
            return cabinet["main_drive.running"].value, round(cabinet["main_drive.frequency_hz"].value)

        await cabinet.plant.inject("drive_min_speed", "main 25")
        cabinet.outputs |= {"main_drive.run": 1, "main_drive.setpoint_hz": 5}
        await cabinet.until(lambda: shown() == (1, 25))
        await cabinet.plant.inject("drive_ignores_stop", "main")
        await cabinet.plant.inject("drive_keypad_stop", "main")
        await cabinet.until(lambda: shown() == (0, 0))
        cabinet.outputs["main_drive.run"] = 0
        await cabinet.scans(10)
        await cabinet.plant.clear("drive_keypad_stop")
        cabinet.outputs["main_drive.run"] = 1
        await cabinet.until(lambda: shown() == (1, 25))
        cabinet.outputs["main_drive.run"] = 0
        await cabinet.scans(20)
        assert shown() == (1, 25)


async def test_plant_takes_a_negative_percentage_and_sets_an_input(tmp_path):
    own = {"inputs.cooler_running": {"at": "io.di12", "label": "Cooler running"}}
    async with cabinet_of(tmp_path, "sawdust", own) as cabinet:

        async def plant(words):
            return await asyncio.to_thread(millctl, "plant", tmp_path / "twin", *words.split())

        assert (await plant("fault sensor_offset hopper_level -30%")).returncode == 0
        assert (await plant("set cooler_running false")).returncode == 0
        await cabinet.until(lambda: abs(cabinet["io.ai2"].value - 12) < 0.1 and cabinet["io.di12"].value == 0)
        assert "*   hopper_level -30%" in (await plant("")).stdout
        refused = await plant("clear link_loss io")
        assert (refused.returncode, "leave out 'io'" in refused.stderr) == (2, True)


async def test_a_plc_on_opc_ua_marks_one_reading_bad():
    async with Bench(machine_of({"plc": WAGO | {"profile": "plc-opcua"}}, OPC_UA)) as bench:
        await bench.ready()
        bench.terminals["plc"].bad_points.add("di1")
        await bench.until(lambda: bench.readings["plc.di1"].quality is Quality.BAD)
        assert (bench.status("plc"), bench.readings["plc.di0"].quality) == (DeviceStatus.READY, Quality.GOOD)
        bench.terminals["plc"].bad_points.clear()
        await bench.until(lambda: bench.readings["plc.di1"].quality is Quality.GOOD)
