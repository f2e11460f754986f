"""Sparkplug B payloads. The field numbers and data types are published in the Eclipse Sparkplug 3.0 schema."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from google.protobuf.message import DecodeError

REBIRTH = "Node Control/Rebirth"
GOOD, BAD, STALE = 192, 0, 500  # the codes of the Quality property

# The fields that are used here: a name, a number and a type. A type in a list repeats.
_SCHEMA: dict[str, list[tuple[str, int, str | list[str]]]] = {
    "PropertyValue": [
        *[("type", 1, "uint32"), ("int_value", 3, "uint32")],
        *[("double_value", 6, "double"), ("string_value", 8, "string")],
    ],
    "PropertySet": [("keys", 1, ["string"]), ("values", 2, ["PropertyValue"])],
    "Metric": [
        *[("name", 1, "string"), ("timestamp", 3, "uint64"), ("datatype", 4, "uint32"), ("is_historical", 5, "bool")],
        *[("is_null", 7, "bool"), ("properties", 9, "PropertySet"), ("long_value", 11, "uint64")],
        *[("double_value", 13, "double"), ("boolean_value", 14, "bool"), ("string_value", 15, "string")],
    ],
    "Payload": [("timestamp", 1, "uint64"), ("metrics", 2, ["Metric"]), ("seq", 3, "uint64")],
}
_METRIC_TYPES = {
    int: (4, "long_value"),
    float: (10, "double_value"),
    bool: (11, "boolean_value"),
    str: (12, "string_value"),
}
_PROPERTY_TYPES = {int: (3, "int_value"), float: (10, "double_value"), str: (12, "string_value")}

Value = int | float | bool | str


def _payload_class() -> Any:
    field: Any = descriptor_pb2.FieldDescriptorProto
    file = descriptor_pb2.FileDescriptorProto(name="sparkplug_b.proto", syntax="proto2")
    for message, fields in _SCHEMA.items():
        declared = file.message_type.add(name=message)
        for name, number, written in fields:
            kind, label = (
                (written, field.LABEL_OPTIONAL) if isinstance(written, str) else (written[0], field.LABEL_REPEATED)
            )
            if kind in _SCHEMA:
                declared.field.add(name=name, number=number, label=label, type=field.TYPE_MESSAGE, type_name=kind)
            else:
                declared.field.add(name=name, number=number, label=label, type=getattr(field, f"TYPE_{kind.upper()}"))
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("Payload"))


_Payload = _payload_class()


class Metric(NamedTuple):
    name: str
    kind: type[Value]
    value: Value | None
    time_s: float
    properties: Mapping[str, Value] = {}
    is_historical: bool = False


def encode(metrics: Iterable[Metric], time_s: float, seq: int | None) -> bytes:
    payload = _Payload(timestamp=round(time_s * 1000), seq=seq)
    for metric in metrics:
        datatype, field = _METRIC_TYPES[metric.kind]
        content = {"is_null": True} if metric.value is None else {field: metric.kind(metric.value)}
        added = payload.metrics.add(
            name=metric.name,
            timestamp=round(metric.time_s * 1000),
            datatype=datatype,
            is_historical=metric.is_historical or None,
            **content,
        )
        for key, value in metric.properties.items():
            datatype, field = _PROPERTY_TYPES[type(value)]
            added.properties.keys.append(key)
            added.properties.values.add(type=datatype, **{field: value})
    return bytes(payload.SerializeToString())


def asks_for_rebirth(raw: bytes) -> bool:
    """The one request that is heeded, since it does nothing to the machine."""
    try:
        return any(metric.name == REBIRTH and metric.boolean_value for metric in _Payload.FromString(raw).metrics)
    except DecodeError:
        return False
