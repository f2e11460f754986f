"""Reads the amounts that follow a fault's target. Each function raises ValueError with the cure."""

from __future__ import annotations

import re

from config.schema import Number
from config.units import parse_number, parse_quantity
from simulator.physics.channels import Channel

LARGEST = 1e6  # design choice: beyond any sensor, and within what every register type can be asked to hold
_SWITCH_WORDS = {"true": 1.0, "on": 1.0, "1": 1.0, "false": 0.0, "off": 0.0, "0": 0.0}
_NUMBER = re.compile(r"[-+\N{MINUS SIGN}]?[.,]?\d(?!/)")  # "1/min" is a unit


def starts_a_number(word: str) -> bool:
    return bool(_NUMBER.match(word))


def quantities(words: list[str]) -> list[str]:
    """Joins each unit to its number, so that "1200 kg 2 s" is two."""
    joined: list[str] = []
    for word in words:
        if joined and starts_a_number(joined[-1]) and not starts_a_number(word):
            joined[-1] += f" {word}"
        else:
            joined.append(word)
    return joined


def within(written: str, allowed: Number) -> float:
    """The unit may be left out."""
    return _check(parse_quantity(written, allowed.unit, bare=True), allowed)


def reading(written: str, channel: Channel) -> float:
    """What an input is to read: true or false, a quantity, or a percentage of the way along its span."""
    if channel.is_switch:
        if written.lower() not in _SWITCH_WORDS:
            raise ValueError(f"{channel.name} is a switch; write true or false")
        return _SWITCH_WORDS[written.lower()]
    return _in_unit(written, channel, channel.low, difference=False)


def difference(written: str, channel: Channel) -> float:
    """A quantity, or a percentage of the span."""
    return _in_unit(written, channel, 0.0, difference=True)


def step(written: str, channel: Channel) -> float:
    return _check(difference(written, channel), Number(1 / LARGEST, channel.width, channel.unit))


def _in_unit(written: str, channel: Channel, zero: float, *, difference: bool) -> float:
    if written.endswith("%") and channel.unit != "%":
        value = zero + parse_number(written[:-1]) / 100 * channel.width
    else:
        value = parse_quantity(written, channel.unit, difference=difference, bare=True)
    return _check(value, Number(-LARGEST, LARGEST, channel.unit))


def _check(value: float, allowed: Number) -> float:
    if not allowed.low <= value <= allowed.high:
        raise ValueError(f"out of range; allowed: {allowed.allowed()}")
    return value
