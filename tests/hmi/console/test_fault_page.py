from tests.support.console import BenchFeed, RigPlant, console_on
from tests.support.machines import Bench


async def test_a_fault_is_given_to_two_inputs_and_cleared():
    bench = Bench("sawdust-hydraulic")
    async with console_on(BenchFeed(bench), plant=RigPlant(bench)) as operator:
        await operator.press("8")
        await operator.sees("Guard open")
        await operator.choose("A reading is offset")
        await operator.press("enter")
        await operator.sees("% of its span", "Cancel")
        await operator.press("down", *"-2%", "enter")
        await operator.sees("[x] A reading is offset: feeder_speed -2%")
        await operator.press("+")
        await operator.sees("% of its span")
        await operator.press("end", "3", "enter")
        await operator.sees("feeder_speed -2%, feeder_current 3")
        await operator.press("enter")
        await operator.sees("[ ] A reading is offset")
        assert bench.twin.faults == {}

        await operator.choose("A drive ignores every stop")
        await operator.press("enter")
        await operator.sees("► main")
        await operator.press("enter")
        await operator.sees("[x] A drive ignores every stop: main")
