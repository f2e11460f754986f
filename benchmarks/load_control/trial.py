"""One run of one way of feeding, and the searches for the best fixed feed and the best PI."""

import collections
import itertools

from benchmarks.load_control.limit import limit_kg_h
from benchmarks.load_control.scenario import Material, as_built
from config.feeding import Control
from config.loader import load_machine
from config.states import State
from controller.logic.parts.shaft import Shaft
from simulator.rig import Rig

START_S = 240  # start-up is left out for all alike
SAMPLE_S = 30
LOAD_TOLERANCE = 1.03  # held to the target: no minute's mean load is further above it
SEARCH_SPEED_UP = 10
PI_TUNINGS = list(itertools.product((0.3, 0.8, 1.6), (5.0, 15.0)))


def run(name, seed, duration_s, method, rate="max", tuning=None, speed_up=1, with_limit=True):
    """It ends early if the mill stops, so that a stop is counted as such and not as lost output."""
    machine = load_machine(name)
    if tuning:
        machine = machine.model_copy(
            update={"control": Control().model_copy(update=dict(zip(("pi_gain", "pi_time_s"), tuning, strict=True)))}
        )
    built = as_built(machine, seed)
    rig, material = Rig(machine, seed=seed, built_as=built), Material(seed, machine.material.moisture_pct, duration_s)
    twin, settings = rig.twin, rig.logic.assembly.settings.values
    rig.step()
    for words in (("set", "feed_control", method), ("set", "feed_rate", str(rate)), ("reset",), ("ack",), ("start",)):
        assert rig.send(*words)["outcome"] == "done", words
    loads, peak, course, began = collections.deque(maxlen=60), 0.0, [], None
    for second in range(START_S + duration_s // speed_up + 1):
        twin.faults.update(material.at(max(0, second - START_S) * speed_up))
        rig.run(1)
        stopped = rig.logic.state not in (State.STARTING, State.EXECUTE) or twin.process.plugs > 0
        loads.append(rig.logic.assembly.part(Shaft).load_pct or 0.0)
        peak = max(peak, sum(loads) / 60 / settings["load_limit"])
        overloaded = method == "fixed" and peak > LOAD_TOLERANCE  # the loops hold the target themselves
        if stopped or (overloaded and not with_limit):
            break
        if second >= START_S and second % SAMPLE_S == 0:
            began = began or (twin.process.produced_kg, twin.energy_kwh)
            most = limit_kg_h(built, settings, twin.faults, twin.process.shaft_rpm) if with_limit else 0.0
            course.append((twin.process.produced_kg - began[0], twin.energy_kwh - began[1], most))
    return {
        "hours": max(0, len(course) - 1) * SAMPLE_S / 3600,
        "kg": course[-1][0] if course else 0.0,
        "kwh": course[-1][1] if course else 0.0,
        "limit_kg": sum(a[2] + b[2] for a, b in itertools.pairwise(course)) * SAMPLE_S / 7200,
        "plugs": twin.process.plugs,
        "stopped": stopped,
        "overloaded": overloaded,
        "why": list(rig.logic.alarms.standing),
        "peak_load": peak,
        "course": course,
        "simulated_h": rig.time_s / 3600,
    }


def search(name, seed, duration_s, method):
    """The rate, and for PI the tuning, that gives most with no stop and within the load target.

    It runs the very scenario that is scored afterwards, sped up, which is more than a real operator could know.
    For PI the rate is a cap, without which it could not keep from feeding a slipping roller.
    """
    machine = load_machine(name)
    design_kg_h, most_kg_h = machine.design_point()["throughput_kg_h"], machine.settings()["feed_rate"].high
    best, spent_h = (0.0, round(0.3 * design_kg_h, 1), None), 0.0

    def admissible(rate, tuning):
        nonlocal best, spent_h
        result = run(name, seed, duration_s, method, rate, tuning, SEARCH_SPEED_UP, with_limit=False)
        spent_h += result["simulated_h"]
        if result["stopped"] or result["overloaded"]:
            return False
        best = max(best, (result["kg"], rate, tuning), key=lambda entry: entry[0])
        return True

    def highest_rate(tuning, low, steps):
        high = most_kg_h
        for _ in range(steps):
            middle = round((low * high) ** 0.5, 1)
            low, high = (middle, high) if admissible(middle, tuning) else (low, middle)

    if method == "fixed":
        highest_rate(None, best[1], 7)
    elif not any([admissible(most_kg_h, tuning) for tuning in PI_TUNINGS]):  # noqa: C419 (each is to be tried)
        highest_rate(PI_TUNINGS[3], best[1], 6)
        for tuning in PI_TUNINGS[:3] + PI_TUNINGS[4:]:
            admissible(round(min(most_kg_h, 1.03 * best[1]), 1), tuning)
    return best[1], best[2], spent_h
