"""Adds nodes to asyncua's address space and writes their values, without the cost of its `Node` class."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

from asyncua import ua as _ua
from asyncua.server.internal_server import InternalServer

from controller.gateway.opcua import nodes

ua: Any = _ua  # its annotations ask for wrappers such as `ua.Int32(1)` around every literal
Ids, Types, Attributes = ua.ObjectIds, ua.VariantType, ua.AttributeIds
NodeId = _ua.NodeId
Variant = _ua.Variant

OWN, PACKML = 2, 3  # the namespaces' indexes
NAMESPACES = (nodes.NAMESPACE, "http://opcfoundation.org/UA/PackML/")
READ, WRITE, HISTORY = 1, 2, 4  # the bits of AccessLevel, and of EventNotifier

# Published: UN/CEFACT Recommendation 20. It has no code for kWh/t.
_UNIT_CODES = {
    **{"kW": "KWT", "kWh": "KWH", "A": "AMP", "Hz": "HTZ", "rpm": "M46", "s": "SEC", "min": "MIN", "h": "HUR"},
    **{"kg": "KGM", "kg/h": "E93", "bar": "BAR", "°C": "CEL", "%": "P1", "L/min": "L2", "mm": "MMT", "N·m": "NU"},
}

Ref = str | int | NodeId  # a name of ours, a number of the core model, or any NodeId


def node(ref: Ref) -> NodeId:
    found: NodeId = ua.NodeId(ref, OWN if isinstance(ref, str) else 0) if isinstance(ref, str | int) else ref
    return found


def status(name: str) -> Any:
    return ua.StatusCode(getattr(ua.StatusCodes, name))


def moment(time_s: float) -> datetime:
    return datetime.fromtimestamp(time_s, UTC)


def engineering_units(unit: str) -> Any:
    code = int.from_bytes(_UNIT_CODES[unit].encode()) if unit in _UNIT_CODES else -1
    return ua.EUInformation("http://www.opcfoundation.org/UA/units/un/cefact", code, *[ua.LocalizedText(unit)] * 2)


class Space:
    """A browse name is written as in a NodeSet, "3:Status". Without an index it is in the core namespace."""

    def __init__(self, core: InternalServer) -> None:
        self.core: Any = core
        self._shown: dict[Ref, tuple[object, str]] = {}

    def add(self, ref: Ref, name: str, parent: Ref, link: Ref, kind: str, of_type: Ref = 0, **attributes: Any) -> None:
        """`kind` is the NodeClass, and `link` the type of the reference from the parent."""
        index, label = (int(name[0]), name[2:]) if name[1:2] == ":" else (0, name)
        attributes.setdefault("DisplayName", ua.LocalizedText(label))
        item = ua.AddNodesItem(
            *(node(parent), node(link), node(ref), ua.QualifiedName(label, index), ua.NodeClass[kind]),
            *(getattr(ua, f"{kind}Attributes")(**attributes), node(of_type)),
        )
        self.core.node_mgt_service.add_nodes([item])[0].StatusCode.check()

    def add_object(
        self, ref: Ref, name: str, parent: Ref, of_type: Ref = Ids.BaseObjectType, link: Ref = Ids.HasComponent
    ) -> None:
        self.add(ref, name, parent, link, "Object", of_type)

    def add_variable(
        self,
        ref: Ref,
        name: str,
        parent: Ref,
        data_type: Ref,
        value: object = None,
        *,
        of_type: Ref = Ids.BaseDataVariableType,
        link: Ref = Ids.HasComponent,
        is_array: bool = False,
        access: int = READ,
        meaning: str | None = None,
    ) -> None:
        self.add(
            *(ref, name, parent, link, "Variable", of_type),
            DataType=node(data_type),
            Value=value if isinstance(value, Variant) else ua.Variant(value),
            ValueRank=1 if is_array else -1,
            ArrayDimensions=[0] if is_array else None,
            AccessLevel=access,
            UserAccessLevel=access,
            Historizing=bool(access & HISTORY),
            Description=ua.LocalizedText(meaning),
        )

    def add_property(self, ref: Ref, name: str, parent: Ref, data_type: Ref, value: object = None) -> None:
        is_array = isinstance(value, list)
        self.add_variable(
            ref, name, parent, data_type, value, of_type=Ids.PropertyType, link=Ids.HasProperty, is_array=is_array
        )

    def scale(self, name: str, unit: str, span: Sequence[float] | None) -> None:
        """The properties of an analog variable."""
        if unit:
            self.add_property(
                f"{name}.EngineeringUnits", "EngineeringUnits", name, Ids.EUInformation, engineering_units(unit)
            )
        if span:
            self.add_property(f"{name}.EURange", "EURange", name, Ids.Range, ua.Range(*map(float, span)))

    def link(self, source: Ref, link: Ref, target: Ref, *, both_ways: bool = True) -> None:
        for start, end, is_forward in [(source, target, True), (target, source, False)][: 1 + both_ways]:
            item = ua.AddReferencesItem(node(start), node(link), is_forward, None, node(end))
            self.core.node_mgt_service.add_references([item])[0].check()

    def set_attribute(self, ref: Ref, attribute: int, value: object, of_type: object = None) -> None:
        self.core.aspace[node(ref)].attributes[attribute].value = ua.DataValue(ua.Variant(value, of_type))

    def compute(self, ref: Ref, attribute: int, value: Callable[[], object]) -> None:
        """For what depends on who asks. A subscription sees only the first value."""
        self.core.set_attribute_value_callback(node(ref), lambda *_: ua.DataValue(ua.Variant(value())), attribute)

    async def write(
        self, ref: Ref, value: object, of_type: object = None, *, quality: str = "Good", age_s: float = 0.0
    ) -> None:
        if self._shown.get(ref) == (value, quality):  # writes are most of the gateway's work
            return
        self._shown[ref] = (value, quality)
        now = datetime.now(UTC)
        shown = ua.DataValue(
            value if isinstance(value, Variant) else ua.Variant(value, of_type),
            status(quality),
            SourceTimestamp=now - timedelta(seconds=age_s),
            ServerTimestamp=now,
        )
        # Not `write_attribute_value`, which silently drops a value whose type differs from the last one's.
        attribute = self.core.aspace[node(ref)].attributes[Attributes.Value]
        attribute.value = shown
        for handle, notify in list(attribute.datachange_callbacks.items()):
            try:
                await notify(handle, shown)
            except (
                TypeError,
                AttributeError,
                KeyError,
            ):  # a client's filter that does not fit, such as a text's deadband
                continue

    async def void(self, refs: Sequence[Ref], quality: str) -> None:
        for ref in refs:
            await self.write(ref, None, quality=quality)
