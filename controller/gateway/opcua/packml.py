"""The machine as a PackML unit: its three nested state machines, Status, Admin and methods."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from functools import partial
from typing import Any

from config.states import Mode
from config.text import render, text
from controller.gateway.control.commands import Verdict
from controller.gateway.opcua import nodes
from controller.gateway.opcua import packml_types as types
from controller.gateway.opcua.conditions import is_unacknowledged
from controller.gateway.opcua.methods import Method, Methods, RefusedError, setting_word
from controller.gateway.opcua.packml_types import spec
from controller.gateway.opcua.space import Ids, Space, Types, engineering_units, ua
from controller.messages import AlarmView, Description, Snapshot

SPEED_SETTING, SPEED_TAG = "feed_rate", "throughput"

_UNIT = nodes.PACKML
_CATEGORY = {"high": 1, "medium": 2, "low": 3}
_NEVER = datetime(1601, 1, 1, tzinfo=UTC)
_NO_ALARM = types.Alarm(0, 0, "", 0, _NEVER, _NEVER, False)
_MAX_INT32 = 2**31 - 1


def id_of(name: str) -> int:
    """PackML wants numbers. This one stays the same when the machine file gains or loses a name."""
    return zlib.crc32(name.encode()) & _MAX_INT32


class Unit:
    def __init__(self, space: Space, methods: Methods, description: Description, total_kg: Callable[[], float]) -> None:
        self.live: list[str] = []  # the variables that are void without the controller
        self._space, self._methods, self._description, self._total_kg = space, methods, description, total_kg
        self._numbers = {name: info for name, info in description["settings"].items() if info["low"] is not None}
        self._units = {name: engineering_units(info["unit"]) for name, info in self._numbers.items()}
        self._recipes: Sequence[str] = ()
        self._alarm_times: dict[str, tuple[datetime, datetime]] = {}  # when it came, and when it was acknowledged

    def build(self) -> None:
        space = self._space
        types.build_types(space)
        space.add_object(_UNIT, "2:Machine", types.OBJECTS, types.UNIT, Ids.Organizes)
        space.add_property(f"{_UNIT}.TagID", "3:TagID", _UNIT, Ids.String, render(self._description["title"]))
        for part, of_type in (("Status", types.STATUS), ("Admin", types.ADMIN)):
            space.add_object(f"{_UNIT}.{part}", f"3:{part}", _UNIT, of_type)
            for name, member in types.MEMBERS[part].items():
                types.add_member(space, f"{_UNIT}.{part}.{name}", name, f"{_UNIT}.{part}", member)
                self.live.append(f"{_UNIT}.{part}.{name}")
        speed = self._description["tags"].get(SPEED_TAG)
        for name in ("MachSpeed", "CurMachSpeed"):
            space.scale(f"{_UNIT}.Status.{name}", "kg/h", (speed and speed["span"]) or (0, 0))
        runs: dict[str, tuple[tuple[str, ...], Any]] = {
            "SetUnitMode": (("set", "mode"), self._set_mode),
            "SetMachSpeed": (("set", SPEED_SETTING), self._set_speed),
            "SetProduct": (("recipe",), self._set_product),
            "SetParameter": (("set",), self._set_parameters),
        }
        for name, (number, _, argument) in types.UNIT_METHODS.items():
            self._add_method(_UNIT, name, number, Method(*runs[name], [argument]))
        parent = _UNIT
        for machine in types.STATE_MACHINES:
            self._add_state_machine(parent, machine)
            parent = f"{_UNIT}.{machine.name}"

    def _add_state_machine(self, parent: str, machine: types.StateMachine) -> None:
        space, ref = self._space, f"{_UNIT}.{machine.name}"
        current = f"{ref}.CurrentState"
        space.add_object(ref, f"3:{machine.name}", parent, spec(machine.of_type))
        space.add_variable(current, "CurrentState", ref, Ids.LocalizedText, of_type=Ids.FiniteStateVariableType)
        space.add_property(f"{current}.Id", "Id", current, Ids.NodeId)
        space.add_property(f"{current}.Number", "Number", current, Ids.UInt32)
        self.live += [current, f"{current}.Id", f"{current}.Number"]
        for name, table in (("AvailableStates", machine.states), ("AvailableTransitions", machine.transitions)):
            space.add_variable(
                f"{ref}.{name}", name, ref, Ids.NodeId, [spec(row[0]) for row in table.values()], is_array=True
            )
        for name, number in machine.methods.items():
            command = name.removeprefix("To").lower()
            plain = Method((command,), partial(self._methods.command, command))
            self._add_method(
                ref, name, number, Method(("start",), self._start, [types.PARAMETERS]) if name == "Start" else plain
            )

    def _add_method(self, parent: str, name: str, number: int, method: Method) -> None:
        self._methods.add(f"{parent}.{name}", f"3:{name}", parent, method)
        self._methods.bind(parent, spec(number), method)  # a client may also name the type's method

    async def show(self, snapshot: Snapshot) -> None:
        self._recipes = snapshot["recipes"]
        await self._show_state(snapshot["state"])
        await self._show_status(snapshot)
        await self._show_admin(snapshot)

    async def _show_state(self, state: str) -> None:
        is_active = True
        for machine in types.STATE_MACHINES:
            current = f"{_UNIT}.{machine.name}.CurrentState"
            if not is_active:
                await self._space.void([current, f"{current}.Id", f"{current}.Number"], "BadStateNotActive")
                continue
            is_active = state not in machine.states
            name = next(each for each in machine.states if each in types.WRAPPER_NUMBERS) if is_active else state
            await self._space.write(current, ua.LocalizedText(name))
            await self._space.write(f"{current}.Id", spec(machine.states[name][0]))
            await self._space.write(f"{current}.Number", types.state_number(name), Types.UInt32)

    async def _show_status(self, snapshot: Snapshot) -> None:
        space, status, settings = self._space, f"{_UNIT}.Status", snapshot["settings"]
        await space.write(f"{status}.UnitModeCurrent", Mode(snapshot["mode"]).number, Types.Int32)
        await space.write(f"{status}.UnitSupportedModes", types.MODES)
        measured = snapshot["tags"][SPEED_TAG]["value"] if SPEED_TAG in snapshot["tags"] else None
        for name, speed in (("MachSpeed", settings.get(SPEED_SETTING)), ("CurMachSpeed", measured)):
            if isinstance(speed, int | float):
                await space.write(f"{status}.{name}", float(speed), Types.Float)
            else:
                await space.void([f"{status}.{name}"], "BadNoData")
        waiting = [self._description["alarms"][view["id"]] for view in snapshot["alarms"] if view["active"]]
        upstream = [(info["tag"] or "").startswith("hopper") for info in waiting if info["action"] == "suspend"]
        await space.write(f"{status}.EquipmentStarved", any(upstream))
        await space.write(f"{status}.EquipmentBlocked", not all(upstream))
        parameters = [
            types.Descriptor(id_of(name), name, unit, float(settings[name]))
            for name, unit in self._units.items()
            if not isinstance(settings[name], str)
        ]
        product = types.Product(id_of(snapshot["recipe"]), parameters, [])
        await space.write(f"{status}.Parameter", parameters, Types.ExtensionObject)
        await space.write(f"{status}.Product", [product], Types.ExtensionObject)

    async def _show_admin(self, snapshot: Snapshot) -> None:
        space, admin = self._space, f"{_UNIT}.Admin"
        standing = {view["id"]: self._alarm(view) for view in snapshot["alarms"] if view["state"] != "shelved"}
        self._alarm_times = {name: (alarm.DateTime, alarm.AckDateTime) for name, alarm in standing.items()}
        warnings = {name for name in standing if self._description["alarms"][name]["action"] == "warn"}
        for name, is_warning in (("Alarm", False), ("Warning", True)):
            listed = [alarm for key, alarm in standing.items() if (key in warnings) == is_warning]
            await space.write(f"{admin}.{name}", listed, Types.ExtensionObject)
        await space.write(
            f"{admin}.StopReason", standing.get(snapshot["first_out"] or "", _NO_ALARM), Types.ExtensionObject
        )
        counts = []
        if "produced" in snapshot["tags"] and (run_kg := snapshot["tags"]["produced"]["value"]) is not None:
            whole_kg = (int(kg) % (_MAX_INT32 + 1) for kg in (run_kg, self._total_kg()))
            counts.append(types.Count(1, "produced", engineering_units("kg"), *whole_kg))
        await space.write(f"{admin}.ProdProcessedCount", counts, Types.ExtensionObject)

    def _alarm(self, view: AlarmView) -> Any:
        now = datetime.now(UTC)
        came, seen = self._alarm_times.get(view["id"], (now, _NEVER))
        seen = _NEVER if is_unacknowledged(view) else now if seen == _NEVER else seen
        words, category = render(view["text"]), _CATEGORY[view["priority"]]
        return types.Alarm(id_of(view["id"]), 0, words, category, came, seen, view["active"])

    async def _set_mode(self, number: int) -> Verdict:
        if not 1 <= number <= len(Mode):
            raise RefusedError(Verdict("BadOutOfRange", text("The modes are 1 Produce, 2 Maintenance and 3 Manual.")))
        return await self._methods.command("set", "mode", list(Mode)[number - 1].lower())

    async def _set_speed(self, speed: float) -> Verdict:
        if SPEED_SETTING not in self._numbers:
            raise RefusedError(Verdict("BadNotSupported", text("This machine has no feed rate to set.")))
        return await self._methods.command("set", SPEED_SETTING, setting_word(self._numbers[SPEED_SETTING], speed))

    async def _set_parameters(self, parameters: list[Any]) -> Verdict:
        return await self._in_turn(self._settings(parameters))

    async def _start(self, parameters: list[Any]) -> Verdict:
        return await self._in_turn([*self._settings(parameters), ("start",)])

    async def _set_product(self, products: list[Any]) -> Verdict:
        if len(products) != 1 or products[0].Ingredients:
            raise RefusedError(Verdict("BadInvalidArgument", text("Give one product, without ingredients.")))
        recipe = next((name for name in self._recipes if id_of(name) == products[0].ProductID), None)
        if recipe is None:
            known = ", ".join(f"{id_of(name)} ({name})" for name in self._recipes)
            raise RefusedError(Verdict("BadOutOfRange", text("The products are {known}.", known=known)))
        return await self._in_turn([("recipe", recipe), *self._settings(products[0].ProcessVariables or [])])

    def _settings(self, parameters: list[Any]) -> list[tuple[str, ...]]:
        """All are checked before any is set."""
        commands: dict[str, tuple[str, ...]] = {}
        for given in parameters:
            name = given.Name or next((name for name in self._numbers if id_of(name) == given.ID), "")
            if name not in self._numbers:
                reason = text("The parameters are {known}.", known=", ".join(self._numbers))
                raise RefusedError(Verdict("BadInvalidArgument", reason))
            if given.Unit.UnitId > 0 and given.Unit.UnitId != self._units[name].UnitId:
                reason = text("{name} is in {unit}.", name=name, unit=self._numbers[name]["unit"])
                raise RefusedError(Verdict("BadInvalidArgument", reason))
            commands[name] = ("set", name, setting_word(self._numbers[name], given.Value))
        return list(commands.values())

    async def _in_turn(self, commands: Sequence[tuple[str, ...]]) -> Verdict:
        stops = self._methods.stops
        for words in commands:
            if self._methods.stops != stops:  # a stop outranks a start that was still on its way (rule 6)
                raise RefusedError(Verdict("BadInvalidState", text("A stop came in between.")))
            if (verdict := await self._methods.command(*words)).status != "Good":
                return verdict
        return Verdict()
