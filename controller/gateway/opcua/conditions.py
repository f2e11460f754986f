"""Each alarm as an OPC UA condition (OPC 10000-9). The logic owns the life cycle; this only mirrors it."""

from __future__ import annotations

import secrets
import time
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from config.text import render, text
from controller.gateway.access import roles
from controller.gateway.control.commands import Verdict
from controller.gateway.opcua import events, nodes
from controller.gateway.opcua.events import Fields
from controller.gateway.opcua.methods import Argument, Method, Methods, RefusedError, calling
from controller.gateway.opcua.sessions import serving
from controller.gateway.opcua.space import HISTORY, READ, Attributes, Ids, Space, Types, moment, node, status, ua
from controller.messages import Description, Event, Snapshot

SEVERITY = {"high": 800, "medium": 500, "low": 200}  # design choice, on the standard's scale of 1 to 1000
MAX_SHELVED_MS = 8 * 3600e3  # as in the logic

_SHELF = "ShelvingState"
_STATES = {
    "EnabledState": ("Disabled", "Enabled"),
    "ActiveState": ("Inactive", "Active"),
    "AckedState": ("Unacknowledged", "Acknowledged"),
    "LatchedState": ("Unlatched", "Latched"),
}
_VARIABLE_TYPES = {
    **dict.fromkeys(_STATES, Ids.TwoStateVariableType),
    **dict.fromkeys(("Quality", "LastSeverity", "Comment"), Ids.ConditionVariableType),
    f"{_SHELF}/CurrentState": Ids.FiniteStateVariableType,
}
_EVENT_AND_COMMENT = [Argument("EventId", Ids.ByteString), Argument("Comment", Ids.LocalizedText)]
_NORMAL = {"state": "normal", "active": False, "latched": False, "shelved_s": 0.0}


@dataclass
class _Condition:
    name: str
    view: Mapping[str, Any]  # an AlarmView
    fields: Fields = field(default_factory=dict)
    event_ids: deque[bytes] = field(default_factory=lambda: deque(maxlen=50))  # of its present occurrence
    user: str = ""
    comment: str = ""

    def ref(self, path: str = "") -> str:
        return ".".join([nodes.alarm(self.name), *filter(None, path.split("/"))])


def is_unacknowledged(view: Mapping[str, Any]) -> bool:
    return view["state"] in ("unacknowledged", "returned")


class Conditions:
    def __init__(self, space: Space, methods: Methods, description: Description) -> None:
        self._space, self._methods, self._description = space, methods, description
        self._conditions = {
            name: _Condition(name, {"id": name, "text": info["text"], "priority": info["priority"]} | _NORMAL)
            for name, info in description["alarms"].items()
        }

    def build(self) -> None:
        space = self._space
        space.add_object(nodes.ALARMS, "2:Alarms", nodes.MACHINE, Ids.FolderType)
        for notifier in (Ids.Server, nodes.MACHINE):
            space.set_attribute(notifier, Attributes.EventNotifier, READ | HISTORY, Types.Byte)
        space.link(Ids.Server, Ids.HasNotifier, nodes.MACHINE)
        subscription, item = Argument("SubscriptionId", Ids.UInt32), Argument("MonitoredItemId", Ids.UInt32)
        for ref, inputs in (
            (Ids.ConditionType_ConditionRefresh, [subscription]),
            (Ids.ConditionType_ConditionRefresh2, [subscription, item]),
        ):
            self._methods.bind(Ids.ConditionType, ref, Method(None, self._refresh, inputs))
        for condition in self._conditions.values():
            self._add_nodes(condition)
            self._add_methods(condition)

    def _add_nodes(self, condition: _Condition) -> None:
        space, info = self._space, self._description["alarms"][condition.name]
        advice = ua.LocalizedText(f"{render(info['cause'])} {render(info['remedy'])}".strip())
        space.add(
            *(condition.ref(), f"2:{condition.name}", nodes.ALARMS, Ids.Organizes, "Object", Ids.AlarmConditionType),
            Description=advice,
        )
        space.link(nodes.MACHINE, Ids.HasCondition, condition.ref())
        space.add_object(condition.ref(_SHELF), _SHELF, condition.ref(), Ids.ShelvedStateMachineType)
        condition.fields = self.fields(condition.view, time.time(), secrets.token_bytes(16))
        for path, value in condition.fields.items():
            parent, _, name = path.rpartition("/")
            data_type = Ids.UtcTime if value.VariantType == Types.DateTime else value.VariantType.value
            place = (condition.ref(path), name, condition.ref(parent), data_type, value)
            if path in _VARIABLE_TYPES:
                space.add_variable(*place, of_type=_VARIABLE_TYPES[path])
            elif path:
                space.add_property(*place)

    def _add_methods(self, condition: _Condition) -> None:
        name, own, shelf = condition.name, condition.ref(), condition.ref(_SHELF)
        for ref, method in {
            Ids.AcknowledgeableConditionType_Acknowledge: Method(
                ("ack", name), partial(self._acknowledge, condition), _EVENT_AND_COMMENT
            ),
            Ids.ConditionType_AddComment: Method(
                (roles.COMMENT, name), partial(self._comment, condition), _EVENT_AND_COMMENT
            ),
            Ids.ConditionType_Enable: Method(("enable", name), _always_enabled),
            Ids.ConditionType_Disable: Method(("disable", name), _always_enabled),
        }.items():
            self._space.link(own, Ids.HasComponent, ref, both_ways=False)
            self._methods.bind(own, ref, method)
        for verb, method in {
            "TimedShelve": Method(
                ("shelve", name), partial(self._shelve, condition), [Argument("ShelvingTime", Ids.Double)]
            ),
            "OneShotShelve": Method(("shelve", name), _timed_only),
            "Unshelve": Method(("unshelve", name), partial(self._unshelve, condition)),
        }.items():
            of_type = getattr(Ids, f"ShelvedStateMachineType_{verb}")
            self._space.link(shelf, Ids.HasComponent, of_type, both_ways=False)
            for parent in (own, shelf):  # the standard allows either object, and clients differ in the method's id
                self._methods.bind(parent, of_type, method)
                self._methods.bind(parent, getattr(Ids, f"AlarmConditionType_ShelvingState_{verb}"), method)

    def fields(self, view: Mapping[str, Any], time_s: float, event_id: bytes, user: str = "", note: str = "") -> Fields:
        name, severity = view["id"], SEVERITY[view["priority"]]
        tag = self._description["alarms"][name]["tag"] if name in self._conditions else None
        shelf = "TimedShelved" if view["state"] == "shelved" else "Unshelved"
        values = {
            **_base_fields(Ids.AlarmConditionType, event_id, time_s, render(view["text"]), severity),
            "": node(nodes.alarm(name)),
            "ConditionName": name,
            "ConditionClassId": node(Ids.ProcessConditionClassType),
            "ConditionClassName": ua.LocalizedText("Process"),
            "BranchId": node(0),
            "Retain": view["state"] != "normal",
            "Quality": status("Good"),
            "LastSeverity": ua.Variant(severity, Types.UInt16),
            "Comment": ua.LocalizedText(note),
            "ClientUserId": user,
            "InputNode": node(nodes.tag(tag) if tag else 0),
            "SuppressedOrShelved": view["state"] == "shelved",
            "MaxTimeShelved": MAX_SHELVED_MS,
            f"{_SHELF}/CurrentState": ua.LocalizedText(shelf),
            f"{_SHELF}/CurrentState/Id": node(getattr(Ids, f"ShelvedStateMachineType_{shelf}")),
            f"{_SHELF}/UnshelveTime": 1000.0 * view["shelved_s"],
        }
        flags = (True, view["active"], not is_unacknowledged(view), view["latched"])
        for (state, words), flag in zip(_STATES.items(), flags, strict=True):
            values |= {state: ua.LocalizedText(words[flag]), f"{state}/Id": flag}
        values |= {f"{each}/SourceTimestamp": moment(time_s) for each in ("Quality", "LastSeverity", "Comment")}
        return _variants(values)

    async def follow(self, event: Event) -> None:
        """Events bring every change, even one that no snapshot shows."""
        if event["kind"] == "alarm" and (condition := self._conditions.get(event["data"]["id"])):
            if event["data"]["raised"]:
                condition.event_ids.clear()  # so that a late acknowledgement does not cover what nobody has seen
                condition.user = condition.comment = ""
            await self._announce(condition, event["data"], event["time"])

    async def show(self, snapshot: Snapshot) -> None:
        """Catches up with what came before this gateway started."""
        standing: dict[str, Mapping[str, Any]] = {view["id"]: view for view in snapshot["alarms"]}
        for name, condition in self._conditions.items():
            view = standing.get(name, _NORMAL)
            if any(view[key] != condition.view[key] for key in ("state", "active", "latched")):
                await self._announce(condition, {**condition.view, **view}, time.time())
            elif view["shelved_s"]:
                await self._space.write(condition.ref(f"{_SHELF}/UnshelveTime"), 1000.0 * round(view["shelved_s"]))

    async def _announce(self, condition: _Condition, view: Mapping[str, Any], time_s: float) -> None:
        condition.event_ids.append(secrets.token_bytes(16))
        condition.view = view
        condition.fields = self.fields(view, time_s, condition.event_ids[-1], condition.user, condition.comment)
        for path, value in condition.fields.items():
            if path:
                await self._space.write(condition.ref(path), value)
        for subscription in list(self._space.core.subscription_service.subscriptions.values()):
            for item in events.event_items(subscription):
                await events.send(subscription, item, condition.fields)

    async def _refresh(self, number: int, item_number: int | None = None) -> Verdict:
        subscription = serving.get().subscriptions.get(number)
        if subscription is None:
            return Verdict("BadSubscriptionIdInvalid", text("This session has no such subscription."))
        items = [item for item in events.event_items(subscription) if item_number in (None, item.monitored_item_id)]
        if not items:
            code = "BadNothingToDo" if item_number is None else "BadMonitoredItemIdInvalid"
            return Verdict(code, text("Nothing in this subscription takes events."))
        start, end = (
            _variants(_base_fields(marker, secrets.token_bytes(16), time.time(), "Refresh", 1))
            for marker in (Ids.RefreshStartEventType, Ids.RefreshEndEventType)
        )
        for item in items:
            await events.send(subscription, item, start, always=True)
            for condition in self._conditions.values():
                if condition.view["state"] != "normal":
                    await events.send(subscription, item, condition.fields)
            await events.send(subscription, item, end, always=True)
        return Verdict()

    async def _acknowledge(self, condition: _Condition, event_id: bytes, comment: Any) -> Verdict:
        _check_event(condition, event_id)
        if not is_unacknowledged(condition.view):
            raise RefusedError(Verdict("BadConditionBranchAlreadyAcked", text("It is acknowledged already.")))
        if comment.Text and (verdict := await self._note(condition, comment.Text)).status != "Good":
            return verdict
        _check_event(condition, event_id)  # it may have come anew while the comment was stored
        condition.user = calling.get().user
        return await self._methods.command("ack", condition.name)

    async def _comment(self, condition: _Condition, event_id: bytes, comment: Any) -> Verdict:
        _check_event(condition, event_id)
        verdict = await self._note(condition, comment.Text or "")
        if verdict.status == "Good":
            await self._announce(condition, condition.view, time.time())
        return verdict

    async def _note(self, condition: _Condition, words: str) -> Verdict:
        words = " ".join(words.split())
        verdict = await self._methods.command(roles.COMMENT, condition.name, words)
        if verdict.status == "Good":
            condition.user, condition.comment = calling.get().user, words
        return verdict

    async def _shelve(self, condition: _Condition, duration_ms: float) -> Verdict:
        if not 1000 <= duration_ms <= MAX_SHELVED_MS:
            raise RefusedError(Verdict("BadShelvingTimeOutOfRange", text("An alarm is shelved for 1 s to 8 h.")))
        if condition.view["state"] == "shelved":
            raise RefusedError(Verdict("BadConditionAlreadyShelved", text("It is shelved already.")))
        return await self._methods.command("shelve", condition.name, f"{duration_ms / 1000:.7g} s")

    async def _unshelve(self, condition: _Condition) -> Verdict:
        if condition.view["state"] != "shelved":
            raise RefusedError(Verdict("BadConditionNotShelved", text("it is not shelved")))
        return await self._methods.command("unshelve", condition.name)


def _check_event(condition: _Condition, event_id: bytes) -> None:
    if event_id not in condition.event_ids:
        raise RefusedError(Verdict("BadEventIdUnknown", text("That event is not of this alarm's latest occurrence.")))


async def _always_enabled() -> Verdict:
    raise RefusedError(Verdict("BadNotSupported", text("Alarms are always enabled. Shelve it instead.")))


async def _timed_only() -> Verdict:
    raise RefusedError(Verdict("BadNotSupported", text("An alarm is shelved only for a set time.")))


def _base_fields(event_type: int, event_id: bytes, time_s: float, message: str, severity: int) -> dict[str, Any]:
    return {
        "EventId": event_id,
        "EventType": node(event_type),
        "SourceNode": node(nodes.MACHINE),
        "SourceName": nodes.MACHINE,
        "Time": moment(time_s),
        "ReceiveTime": moment(time_s),
        "Message": ua.LocalizedText(message),
        "Severity": ua.Variant(severity, Types.UInt16),
    }


def _variants(values: Mapping[str, Any]) -> Fields:
    return {path: value if isinstance(value, ua.Variant) else ua.Variant(value) for path, value in values.items()}
