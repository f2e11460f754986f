"""Sends OPC UA events to those who subscribe. asyncua's filter knows no subtypes and no nested fields."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from asyncua.server.monitored_item_service import WhereClauseEvaluator

from controller.gateway.opcua.space import Attributes, Ids, Variant, node, ua

Fields = Mapping[str, Variant]  # by browse path, such as "AckedState/Id"; the ConditionId is under ""

_MAX_FILTER_STEPS = 200
_TYPES_OF_AN_ALARM = [
    node(each)
    for each in (Ids.BaseEventType, Ids.ConditionType, Ids.AcknowledgeableConditionType, Ids.AlarmConditionType)
]


def _field(fields: Fields, operand: Any) -> Variant:
    path = "/".join(name.Name for name in operand.BrowsePath or ())
    if not path and operand.AttributeId != Attributes.NodeId:
        return Variant()
    return fields.get(path) or Variant()


class _Where(WhereClauseEvaluator):
    def __init__(self, clause: Any) -> None:
        self.elements, self._steps = clause.Elements, 0

    def passes(self, fields: Fields) -> bool:
        try:
            return not self.elements or bool(self._eval_el(0, fields))
        except Exception:  # a filter that makes no sense passes nothing
            return False

    def _eval_el(self, index: int, event: Any) -> Any:
        self._steps += 1
        if self._steps > _MAX_FILTER_STEPS:
            raise RecursionError
        element = self.elements[index]
        if element.FilterOperator == ua.FilterOperator.OfType:
            return self._eval_op(element.FilterOperands[0], event) in _TYPES_OF_AN_ALARM
        if element.FilterOperator == ua.FilterOperator.Between:  # asyncua has its bounds the wrong way round
            value, low, high = (self._eval_op(operand, event) for operand in element.FilterOperands)
            return low <= value <= high
        return super()._eval_el(index, event)

    def _eval_op(self, op: Any, event: Any) -> Any:
        return _field(event, op).Value if isinstance(op, ua.SimpleAttributeOperand) else super()._eval_op(op, event)


def select(fields: Fields, event_filter: Any, *, always: bool = False) -> list[Variant] | None:
    """What a client asked to see of an event, or None if its filter drops the event."""
    if not isinstance(event_filter, ua.EventFilter) or not (always or _Where(event_filter.WhereClause).passes(fields)):
        return None
    return [_field(fields, operand) for operand in event_filter.SelectClauses]


def event_items(subscription: Any) -> Iterator[Any]:
    service = subscription.monitored_item_srv
    for numbers in list(service._monitored_events.values()):
        yield from (service._monitored_items[number] for number in numbers)


async def send(subscription: Any, item: Any, fields: Fields, *, always: bool = False) -> None:
    selected = select(fields, item.filter, always=always)
    if selected is not None and item.mode != ua.MonitoringMode.Disabled:
        notification = ua.EventFieldList(item.client_handle, selected)
        await subscription.enqueue_event(item.monitored_item_id, notification, item.queue_size)
