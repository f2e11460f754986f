"""Print a running controller's state, alarms and values."""

from __future__ import annotations

import argparse
import asyncio
import json
from collections.abc import Iterator

from config.text import render
from controller.messages import Description, Snapshot
from hmi.cli.login import add_login, login_of
from hmi.client import Login, connect
from hmi.wording import printable, reading, setting


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("target", metavar="TARGET", help="the --dir of a local controller, or an opc.tcp:// URL")
    parser.add_argument("--json", action="store_true", help="print JSON, for scripts")
    add_login(parser)


def run(args: argparse.Namespace) -> int:
    description, snapshot, holder = asyncio.run(_fetch(args.target, login_of(args, view_only=True)))
    if args.json:
        print(json.dumps(_as_data(description, snapshot) | {"station": holder}, indent=2))
    else:
        print("\n".join(printable(line).rstrip() for line in _as_lines(description, snapshot, holder)))
    return 0


async def _fetch(target: str, login: Login) -> tuple[Description, Snapshot, str | None]:
    async with connect(target, login) as connection:
        return connection.description, await connection.snapshot(), (await connection.access()).holder


def _as_data(description: Description, snapshot: Snapshot) -> dict[str, object]:
    return {
        "state": snapshot["state"],
        "mode": snapshot["mode"],
        "step": snapshot["step"] and render(snapshot["step"]),
        "waiting_for": snapshot["waiting_for"] and render(snapshot["waiting_for"]),
        "first_out": snapshot["first_out"],
        "alarms": [
            {"id": alarm["id"], "priority": alarm["priority"], "state": alarm["state"], "text": render(alarm["text"])}
            for alarm in snapshot["alarms"]
        ],
        "recipe": snapshot["recipe"],
        "settings": snapshot["settings"],
        "tags": {
            name: {"value": tag["value"], "unit": description["tags"][name]["unit"], "quality": tag["quality"]}
            for name, tag in snapshot["tags"].items()
        },
        "outputs": {name: render(label) for name, label in description.get("outputs", {}).items()},
        "why_off": {name: render(reason) for name, reason in snapshot.get("why_off", {}).items()},
    }


def _as_lines(description: Description, snapshot: Snapshot, holder: str | None) -> Iterator[str]:
    yield f"{render(description['title'])}: {snapshot['state']}, in {snapshot['mode']} mode"
    if snapshot["step"]:
        yield f"Step: {render(snapshot['step'])}"
    if snapshot["waiting_for"]:
        yield f"Waiting for {render(snapshot['waiting_for'])}"
    if holder:
        yield f"In command: {holder}"
    yield ""
    yield "Alarms" if snapshot["alarms"] else "No alarms"
    for alarm in snapshot["alarms"]:
        first = ", first out" if alarm["id"] == snapshot["first_out"] else ""
        yield f"  {alarm['id']}: {render(alarm['text'])} ({alarm['priority']}, {alarm['state']}{first})"
    why_off = snapshot.get("why_off", {})
    width = max(map(len, [*snapshot["tags"], *snapshot["settings"], *why_off]), default=0)
    yield ""
    yield f"Recipe: {snapshot['recipe']}"
    for name, value in snapshot["settings"].items():
        yield f"  {name:{width}}  {setting(description['settings'][name], value)}"
    yield ""
    yield "Values"
    for name, tag in snapshot["tags"].items():
        info = description["tags"][name]
        yield f"  {name:{width}}  {reading(info, tag):14}{render(info['label'])}"
    if why_off:
        yield ""
        yield "Outputs that are off"
        for name, reason in why_off.items():
            yield f"  {name:{width}}  {render(reason)}"
