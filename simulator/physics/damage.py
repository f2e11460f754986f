"""How near the twin has come to harm. These limits are the machine's own, and owe nothing to its interlocks."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from config.motors import RAD_S_PER_RPM
from simulator.physics.common import AMBIENT_C
from simulator.physics.twin import Twin

# Published: class F insulation; the relief valve's and the oil's 80 °C; the filter element's collapse.
WINDING_C, OIL_C, FILTER_BAR = 155.0, 80.0, 10.0
# All assumed.
DIE_C, BEARING_C = 160.0, 120.0  # wood scorches; grease fails
OVERPRESSURE = 1.15  # of the lowest continuous rating in the circuit
REDUCER_PEAK = 3.0  # times its continuous rating, where the file gives no peak torque
SLOW_SHARE = 0.3  # of the working speed: below this a rotor counts as stopped
STANDSTILL_RPM = 1.0  # under an open lid, anything faster can catch a hand
TRICKLE_SHARE = 0.05  # of the design's feed: less does no harm
BARE_FEED_S = 0.5  # a chamber that holds less feed than this is bare
DRY_TANK_PCT = 20.0


class Limit(NamedTuple):
    text: str
    unit: str
    most: float
    measure: Callable[[], float]
    least: float = 0.0  # where it stands when nothing is wrong
    accumulates: bool = False  # then the measure is a condition, and its time adds up


class Damage:
    """Call `step` after each of the twin's."""

    def __init__(self, twin: Twin) -> None:
        self.limits = _limits(twin)
        self.now = dict.fromkeys(self.limits, 0.0)
        self.worst = dict.fromkeys(self.limits, 0.0)

    def step(self, dt_s: float) -> None:
        now, worst = self.now, self.worst
        for name, limit in self.limits.items():
            value = now[name] = now[name] + dt_s * bool(limit.measure()) if limit.accumulates else limit.measure()
            if value > worst[name]:
                worst[name] = value

    def shares(self) -> dict[str, float]:
        """Of the way to each limit, at this moment."""
        return {
            name: max(0.0, (self.now[name] - each.least) / (each.most - each.least))
            for name, each in self.limits.items()
        }

    def harm(self) -> list[str]:
        return [
            f"{limit.text}: {self.worst[name]:.3g} {limit.unit}, over the limit of {limit.most:g}"
            for name, limit in self.limits.items()
            if self.worst[name] > limit.most
        ]


def _limits(twin: Twin) -> dict[str, Limit]:
    machine, process, sensed, faults = twin.machine, twin.process, twin.process.sensed, twin.faults
    motors, main = twin.cabinet.motors, twin.cabinet.motors["main"]
    design = machine.design_point()
    working_rpm, oil = design["shaft_rpm"], getattr(machine, "hydraulics", None)

    def turning() -> bool:
        return process.shaft_rpm > SLOW_SHARE * working_rpm

    def fed() -> bool:
        return process.feed_kg_h > TRICKLE_SHARE * design["throughput_kg_h"]

    def lasting(text: str, most_s: float, condition: Callable[[], object]) -> Limit:
        return Limit(text, "s", most_s, lambda: float(bool(condition())), accumulates=True)

    def heat(text: str, most_c: float, measure: Callable[[], float]) -> Limit:
        return Limit(text, "°C", most_c, measure, AMBIENT_C)

    def belts_slip() -> bool:
        driven_rpm = main.motor.speed_rad_s / RAD_S_PER_RPM / machine.transmission.ratio
        return main.powered and driven_rpm > SLOW_SHARE * working_rpm and process.shaft_rpm < 0.85 * driven_rpm

    limits = {
        "winding": heat(
            "winding temperature", WINDING_C, lambda: max(each.motor.winding_c for each in motors.values())
        ),
        "bearing": heat("bearing temperature", BEARING_C, lambda: sensed.get("bearing_temperature", AMBIENT_C)),
        "stalled": lasting(
            "motor powered on a stalled rotor",
            30,
            lambda: main.powered and not turning() and main.motor.current_a > 0.9 * main.plate.current_a,
        ),
        "unguarded": lasting(
            "motors powered with a stop or guard open",
            1,
            lambda: twin.motors_powered and faults.keys() & {"estop", "guard_open"},
        ),
    }
    if machine.kind != "batch_mixer":  # a mixer is meant to be charged at rest
        limits["flooded"] = lasting("feeding a stopped rotor", 3, lambda: fed() and not turning())
    if machine.transmission.type == "belt":
        limits["belts"] = lasting("belts slipping", 60, belts_slip)
    transmission = machine.transmission
    if (peak_nm := transmission.peak_torque_nm or REDUCER_PEAK * (transmission.rated_torque_nm or 0)) and not oil:
        gearing = transmission.ratio * transmission.efficiency_pct / 100
        limits["torque"] = Limit("shaft torque", "N·m", peak_nm, lambda: abs(main.motor.torque_nm) * gearing)
    if "die_temperature" in sensed:
        bare_kg = BARE_FEED_S * design["throughput_kg_h"] / 3600
        limits["die"] = heat("die temperature", DIE_C, lambda: sensed["die_temperature"])
        limits["plug"] = lasting("feeding a plugged die", 120, lambda: fed() and process.plugged)
        limits["bare"] = lasting("rollers on a bare die", 150, lambda: turning() and process.held_kg < bare_kg)
    if oil:
        rating_bar = min(oil.pump_rating_bar, oil.motor_rating_bar, oil.line_rating_bar)
        limits["oil"] = heat("oil temperature", OIL_C, lambda: sensed["oil_temperature"])
        limits["pressure"] = Limit("oil pressure", "bar", OVERPRESSURE * rating_bar, lambda: sensed["oil_pressure"])
        limits["filter"] = Limit("pressure across the filter", "bar", FILTER_BAR, lambda: sensed["filter_pressure"])
        limits["tank"] = Limit(
            "empty share of the tank, with the pump on",
            "%",
            100 - DRY_TANK_PCT,
            lambda: main.powered * (100 - sensed["oil_level"]),
        )
    if "water_flow" in sensed:
        limits["paste"] = lasting(
            "pressing without an additive",
            60,
            lambda: fed() and faults.keys() & {"water_blocked", "binder_blocked"},
        )
    if "airflow_ok" in sensed:
        limits["dust"] = lasting("grinding without extraction", 10, lambda: fed() and not sensed["airflow_ok"])
    if "lid_locked" in sensed:
        limits["lid"] = lasting(
            "lid unlocked over a driven rotor", 3, lambda: main.powered and not sensed["lid_locked"]
        )
        if "lid_unlock" in machine.outputs:  # driven or coasting; a lock that fails is not the controller's doing
            limits["released"] = Limit(
                "lid unlocked over a turning rotor",
                "rpm",
                STANDSTILL_RPM,
                lambda: (
                    process.fastest_rpm if not sensed["lid_locked"] and twin.wiring.outputs()["lid_unlock"] else 0.0
                ),
            )
    return limits
