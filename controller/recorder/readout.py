"""All that the recorder reads of the logic between scans. A snapshot for each would cost more than the scan."""

from __future__ import annotations

from collections.abc import Mapping

from controller.logic import Logic


def first_out_of(logic: Logic) -> str | None:
    return logic.equipment.alarms.first_out


def values_of(logic: Logic) -> Mapping[str, float | None]:
    return logic.equipment.values
