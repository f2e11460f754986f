"""The machine as Sparkplug metrics. Their names are public: add to them, never change one."""

from __future__ import annotations

import json
from collections.abc import Iterator

from config.text import render
from controller.gateway.mqtt.sparkplug import BAD, GOOD, STALE, Metric, Value
from controller.journal.reader import Entry
from controller.journal.trends import Sampler, is_trended
from controller.messages import Description, Snapshot

EVENT = "Event"

_QUALITY = {"good": GOOD, "bad": BAD, "stale": STALE}


class Metrics:
    """Report by exception: an analog value has the deadband of its trend."""

    def __init__(self, description: Description) -> None:
        self._description = description
        self._sampler = Sampler(description)
        self._sent: dict[str, Metric] = {}

    def birth(self, snapshot: Snapshot | None, time_s: float) -> list[Metric]:
        """Every metric, with what stays the same about it. Without a snapshot all are stale."""
        self._sent = {metric.name: metric for metric in self._current(snapshot, time_s)}
        facts = dict(self._facts())
        return [
            Metric("Properties/Title", str, render(self._description["title"]), time_s),
            Metric("Properties/Kind", str, self._description["kind"], time_s),
            Metric(EVENT, str, None, time_s),
            *(
                each._replace(properties={**each.properties, **facts.get(name, {})})
                for name, each in self._sent.items()
            ),
        ]

    def changes(self, snapshot: Snapshot | None, now_s: float, time_s: float) -> list[Metric]:
        moved = {f"Tags/{each.tag}" for each in self._sampler.take(snapshot, now_s, time_s)} if snapshot else set()
        changed = []
        for metric in self._current(snapshot, time_s):
            sent = self._sent[metric.name]
            is_analog = metric.name.startswith("Tags/") and metric.kind is float
            if metric.properties != sent.properties or (
                metric.value != sent.value and (metric.name in moved or not is_analog)
            ):
                self._sent[metric.name] = metric
                changed.append(metric)
        return changed

    def of_event(self, entry: Entry, *, is_historical: bool) -> list[Metric]:
        """The event itself, and the change of state or alarm that it stands for, at its own time."""
        kind, data, time_s = entry["kind"], entry["data"], entry["time"]
        whole = {"id": entry["id"], "time": time_s, "kind": kind, "data": data}
        metrics = [Metric(EVENT, str, json.dumps(whole, separators=(",", ":")), time_s, {}, is_historical)]
        name = "State" if kind == "state" else f"Alarms/{data['id']}" if kind == "alarm" else ""
        if is_historical and name in self._sent:
            metrics.append(Metric(name, str, data["state"], time_s, {"Quality": GOOD}, is_historical))
        return metrics

    def _current(self, snapshot: Snapshot | None, time_s: float) -> Iterator[Metric]:
        quality = {"Quality": GOOD if snapshot else STALE}
        yield Metric("State", str, snapshot["state"] if snapshot else None, time_s, quality)
        yield Metric("Mode", str, snapshot["mode"] if snapshot else None, time_s, quality)
        yield Metric("FirstOut", str, (snapshot["first_out"] or "") if snapshot else None, time_s, quality)
        yield Metric("Recipe", str, snapshot["recipe"] if snapshot else None, time_s, quality)
        states = {view["id"]: view["state"] for view in snapshot["alarms"]} if snapshot else {}
        for name in self._description["alarms"]:
            yield Metric(f"Alarms/{name}", str, states.get(name, "normal") if snapshot else None, time_s, quality)
        for name, info in self._description["tags"].items():
            if is_trended(name):
                tag = snapshot["tags"][name] if snapshot else None
                own = {"Quality": _QUALITY[tag["quality"]] if tag else STALE}
                yield Metric(
                    f"Tags/{name}", bool if info["is_switch"] else float, tag["value"] if tag else None, time_s, own
                )

    def _facts(self) -> Iterator[tuple[str, dict[str, Value]]]:
        for name, alarm in self._description["alarms"].items():
            yield f"Alarms/{name}", {"documentation": render(alarm["text"]), "priority": alarm["priority"]}
        for name, tag in self._description["tags"].items():
            facts: dict[str, Value] = {"documentation": render(tag["label"])}
            if tag["unit"]:
                facts["engUnit"] = tag["unit"]
            if tag["span"]:
                facts |= {"engLow": float(tag["span"][0]), "engHigh": float(tag["span"][1])}
            yield f"Tags/{name}", facts
