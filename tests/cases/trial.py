"""A bench that is judged from outside: by the outputs, the snapshot and the twin's truth."""

import contextlib
import json
from pathlib import Path

from config.loader import load_machine
from config.states import State
from config.text import render
from controller.logic import Logic
from simulator.physics.damage import Damage
from tests.support.machines import Bench, edited, shipped

MACHINES = Path(__file__).with_name("machines")
SHIPPED = ["cacao", "charcoal-mill", "kcl", "retrofit", "salt-mixer", "sawdust", "sawdust-hydraulic"]
FEED_MODES = ["auto", "pi", "fixed"]
AT_REST = (State.STOPPED, State.ABORTED, State.COMPLETE, State.IDLE)
SCAN_S = 0.05
DAMAGE_EVERY_SCANS = 5


def machine_named(name):
    return shipped(name) if name in SHIPPED else load_machine(MACHINES / f"{name}.toml")


def variant(folder, name, changes):
    """An edited copy of a shipped machine, or of one in machines/."""
    with contextlib.chdir(MACHINES):
        return edited(folder, name if name in SHIPPED else f"{name}.toml", changes)


class Trial(Bench):
    """`settings` are given before anything starts."""

    def __init__(self, machine, *, seed=0, cold=False, built_as=None, **settings):
        self.machine = machine_named(machine) if isinstance(machine, str) else machine
        super().__init__(self.machine, seed=seed, cold=cold, built_as=built_as)
        self.damage, self._seen = Damage(self.twin), 0
        self.observers.append(self._note)
        self.run(0.5)
        for name, value in settings.items():
            self.do("set", name, str(value))

    def _note(self, result):
        self.outputs = result.outputs
        self._seen += 1
        if self._seen % DAMAGE_EVERY_SCANS == 0:
            self.damage.step(DAMAGE_EVERY_SCANS * SCAN_S)

    def output(self, name):
        """Of a wired switch, or MOTOR_run for a motor on a bus."""
        if name in self.machine.outputs:
            return bool(self.outputs[self.machine.outputs[name].at])
        return bool(self.outputs[f"{self.machine.motors[name.removesuffix('_run')].device}.run"])

    def powered(self, motor):
        return self.twin.cabinet.motors[motor].powered

    @property
    def rpm(self):
        return self.twin.process.shaft_rpm

    @property
    def fed(self):
        return self.twin.process.feed_kg_h > 0

    @property
    def active(self):
        return [each["id"] for each in self.logic.snapshot()["alarms"] if each["active"]]

    @property
    def states(self):
        return [each["data"]["state"] for each in self.events if each["kind"] == "state"]

    def shown(self, tag):
        return self.logic.snapshot()["tags"][tag]

    def wording(self, alarm):
        """All that the operator is told of an alarm that was raised, in lower case."""
        info = self.logic.description["alarms"][alarm]
        said = [each["data"]["text"] for each in self.events if each["kind"] == "alarm" and each["data"]["id"] == alarm]
        return " ".join(render(each) for each in (*said[:1], info["cause"], info["remedy"])).lower()

    def fault(self, line):
        self.inject(*line.split(maxsplit=1))
        return self

    def wait(self, duration_s):
        self.run(duration_s)
        return self

    def begin(self):
        """Gives the start, whatever comes of it."""
        return self.do("reset").reach(State.IDLE).do("start")

    def come_to_rest(self, within_s):
        assert self.run(within_s, until=lambda: self.state in AT_REST), f"still in {self.state}, with {self.raised}"
        return self

    def at_work(self, settle_s=10):
        return self.start(within_s=600).wait(settle_s)

    def by_hand(self, *motors):
        """In Manual: starts, and switches the motors on one after the other."""
        self.do("set", "mode", "manual").start()
        for motor in motors:
            self.do("motor", motor, "on")
            assert self.run(15, until=lambda: self.powered(motor)), (motor, self.raised)  # noqa: B023 (called at once)
            self.run(self.machine.motors[motor].ramp_up_s + 5)
        return self

    def expect(self, *alarms, within_s):
        """Runs until one of them has been raised."""
        for _ in range(round(within_s / 0.25)):
            if {*alarms} & {*self.raised}:
                break
            self.run(0.25)
        assert {*alarms} & {*self.raised}, f"no {' or '.join(alarms)} in {within_s} s: {self.state}, {self.raised}"
        return self

    def never(self, happens, for_s):
        assert not self.run(for_s, until=happens), f"at {self.time_s} s, {self.rpm:.0f} rpm, in {self.state}"
        return self

    def jog(self, motor, for_s):
        """Holds the button, until the machine no longer takes it."""
        for _ in range(round(for_s / 0.25)):
            if self.send("jog", motor)["outcome"] != "done":
                break
            self.run(0.2)
        return self

    def press(self, button, for_s=0.5):
        self.fault(button).run(for_s)
        self.clear(button)
        return self.wait(0.5)

    def restart(self, machine=None, down_s=2.5):
        """Kills the controller and boots another, perhaps on an edited file."""
        retained = json.loads(json.dumps(self.logic.retained()))
        self.link.cut = True
        for _ in range(round(down_s / SCAN_S)):
            self.link.read(SCAN_S)
            self.twin.step(SCAN_S)
        self.link.cut, self.logic = False, Logic(machine or self.machine)
        self.logic.restore(retained)
        self.events.clear()
        self.step()
        assert self.state is State.STOPPED
        return self
