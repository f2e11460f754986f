"""Control processes behind a real gateway, for tests of the gateway and its clients.

Run as a script with a folder, it is a process that can be frozen or killed. It prints the gateway's process id, and
then the name of each command that it carries out.
"""

import asyncio
import contextlib
import sys
import time
from pathlib import Path

from config.errors import FailedError
from config.loader import load_machine
from config.text import text
from controller.gateway.access import accounts
from controller.gateway.access.roles import Role
from controller.gateway.control.link import GatewayLink
from hmi.client import connect
from simulator.rig.rig import Rig

ANY_PORT = "opc.tcp://127.0.0.1:0"
PASSWORD = "añil y café"


def _tag(label, unit, span):
    limits = {"warn": [None, None], "trip": [None, None]}
    return {
        "label": text(label),
        "unit": unit,
        "role": "input",
        "is_switch": not unit,
        "span": span,
        "at": None,
    } | limits


DESCRIPTION = {
    "title": text("[bold]Mill[/] {one}\x1b[2J"),
    "kind": "pellet_mill",
    "tags": {"shaft_speed": _tag("Shaft speed", "rpm", [0, 500]), "guard_closed": _tag("Guard closed", "", None)},
    "alarms": {},
    "settings": {},
    "commands": {"start": [], "stop": [], "reset": []},
    "motors": {},
    "devices": {},
    "flow": [{"label": text("[red]Press"), "running": None, "tags": ["shaft_speed"]}],
}


class StandIn:
    """`reset` and `stop` always work, `start` only in Idle; nothing else is a command."""

    def __init__(self, folder, listen=ANY_PORT, description=DESCRIPTION, broker=None):
        self.folder = str(folder)
        self.link = GatewayLink(Path(folder), listen, description, self.on_command, broker)
        self.state = "Stopped"
        self.speed = {"value": 328.0, "quality": "good", "age_s": 0.0}
        self.publishing = True
        self.commands = []

    def snapshot(self):
        return {
            "scan": 1,
            "state": self.state,
            "mode": "Production",
            "step": None,
            "waiting_for": None,
            "first_out": None,
            "alarms": [],
            "tags": {"shaft_speed": self.speed, "guard_closed": {"value": True, "quality": "good", "age_s": 0.0}},
            "recipe": "standard",
            "recipes": ["standard"],
            "settings": {},
            "refusals": {},
            "devices": {},
        }

    def on_command(self, command):
        self.commands.append(command)
        outcome, reason = "done", None
        if command["name"] not in DESCRIPTION["commands"]:
            outcome, reason = "invalid", text("There is no command {name}.", name=command["name"])
        elif command["name"] == "start" and self.state != "Idle":
            outcome, reason = "refused", text("Reset first.")
        else:
            self.state = {"reset": "Idle", "start": "Execute", "stop": "Stopped"}[command["name"]]
        self.link.publish(self.snapshot())
        self.link.reply({"id": command["id"], "outcome": outcome, "reason": reason})

    async def _scan(self):
        while True:
            if self.publishing:
                self.link.publish(self.snapshot())
            await asyncio.sleep(0.05)

    async def __aenter__(self):
        await self.link.open()
        self._task = asyncio.create_task(self._scan())
        return self

    async def __aexit__(self, *_):
        self._task.cancel()
        await self.link.close()


class Mill(StandIn):
    """The real logic and twin, twenty times as fast as the clock. Set `speed_up` to 1 for real time."""

    def __init__(self, folder, machine="sawdust", **options):
        self.rig, self.speed_up = Rig(load_machine(machine)), 20
        self.rig.run(2)
        super().__init__(folder, description=self.rig.logic.description, **options)
        self.rig.observers.append(self._report)

    def _report(self, result):
        if result.events:  # with their snapshot, as the controller does, or an older one would seem to undo them
            self.link.emit(result.events)
            self.link.publish(self.rig.logic.snapshot())

    def snapshot(self):
        for _ in range(self.speed_up):
            self.rig.step()
        return self.rig.logic.snapshot()

    def on_command(self, command):
        self.commands.append(command)
        (reply,) = self.rig.step(command).replies
        self.link.publish(self.rig.logic.snapshot())
        self.link.reply(reply)


def add_accounts(folder, **roles):
    """Each has PASSWORD."""
    password_hash = accounts.hash_password(PASSWORD)
    with accounts.editing(Path(folder)) as table:
        table.update({name: accounts.Account(Role(role), password_hash) for name, role in roles.items()})


async def eventually(condition, limit_s=90):
    """The first true result of a plain or async function. A FailedError counts as "not yet"."""
    deadline = time.monotonic() + limit_s
    while time.monotonic() < deadline:
        with contextlib.suppress(FailedError):
            result = condition()
            if result := await result if asyncio.iscoroutine(result) else result:
                return result
        await asyncio.sleep(0.05)
    raise AssertionError(f"{condition} did not come true in {limit_s} s")


async def snapshot_of(target):
    async with connect(str(target)) as connection:
        return await connection.snapshot()


class _Talker(StandIn):
    def on_command(self, command):
        print(command["name"], flush=True)
        super().on_command(command)


async def _main(folder):
    async with _Talker(folder) as controller:
        print(controller.link.pid, flush=True)
        await asyncio.Event().wait()


if __name__ == "__main__":
    asyncio.run(_main(sys.argv[1]))
