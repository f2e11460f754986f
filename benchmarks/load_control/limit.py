"""The most that the twin could give for ever, at the load target, if the material stayed as it is now."""

from config.motors import RAD_S_PER_RPM
from config.parts.hydraulics import Hydraulics
from simulator.physics.handling.conveyance import Parcel
from simulator.physics.part import Assembly
from simulator.physics.parts.mill import Mill
from simulator.physics.parts.press import SLIP_SHARPNESS, Press


def last_true(holds, low, high):
    for _ in range(14):
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low


def torque_at_target_nm(machine, load_pct):
    gearing = machine.transmission.ratio * machine.transmission.efficiency_pct / 100
    oil, main = machine.part(Hydraulics), machine.motors["main"]
    if oil is None:
        return main.torque_share_at(load_pct / 100 * main.current_a) * main.torque_nm * gearing
    viscosity_cst, flow = oil.viscosity_cst(oil.cooler_on_c), oil.rated_flow_l_min
    lost_bar = oil.circuit_bar(flow, viscosity_cst, 2) + oil.filter_bar(flow, viscosity_cst)
    return (load_pct / 100 * oil.relief_bar - lost_bar) * oil.nm_per_bar * gearing


def limit_kg_h(machine, settings, faults, shaft_rpm):
    torque_nm, rad_s = torque_at_target_nm(machine, settings["load_limit"]), shaft_rpm * RAD_S_PER_RPM
    if machine.kind == "hammer_mill":
        chamber = Assembly(machine).part(Mill)
        chamber.take(1.0, faults, 1e6)  # torque and flow are both in proportion to the hold-up
        return (torque_nm - chamber.idle_nm) / chamber.grinding_nm * chamber.grind(rad_s, 1e-3) * 3.6e6

    water, binder = settings.get("water", 0) / 100, settings.get("binder", 0) / 100
    moisture = (faults["feed_moisture"] / 100 + water) / (1 + water + binder)
    full_bed_kg = machine.press.full_bed_m3 * machine.material.bulk_density_kg_m3
    most_kg_h = machine.settings()["feed_rate"].high * faults["feed_density"]
    press = Assembly(machine).part(Press)

    def second(bed, die_c):
        press.dig_out()
        press.die_c = die_c
        press.take(Parcel(bed * full_bed_kg, bed * full_bed_kg * moisture, faults["feed_hardness"]), 1.0)
        return press.press(rad_s, {}, 1.0)

    def steady(bed):
        die_c = last_true(lambda die_c: second(bed, die_c) and press.die_c > die_c, 20, 200)
        return second(bed, die_c)

    def sustainable(bed):  # output is greatest at a slip of one over its sharpness, and falls beyond
        fed_kg_h = 3600 * sum(steady(bed))
        return press.torque_nm <= torque_nm and press.slip <= 1 / SLIP_SHARPNESS and fed_kg_h <= most_kg_h

    return 3600 * steady(last_true(sustainable, 0.01, 1.5))[0]
