"""A trial in which any reading can be made by hand, so that a limit is met exactly and a delay can be timed."""

import pytest

from config.text import render
from drivers.reading import Quality, Reading
from tests.cases.trial import SCAN_S, Trial

WOBBLE = 1e-6  # so that a forged measurement does not look frozen


def about(duration_s, scans=2):
    return pytest.approx(duration_s, abs=scans * SCAN_S + 1e-6)


class Forged(Trial):
    def __init__(self, machine, **options):
        super().__init__(machine, **options)
        self._forged, read = {}, self.link.read
        self.link.read = lambda dt_s: read(dt_s) | dict(map(self._reading, self._forged))

    def _reading(self, name):
        value, wire = self._forged[name], self.machine.inputs.get(name)
        value, point = value() if callable(value) else value, wire.at if wire else name
        if value is None:
            return point, Reading(0.0, Quality.BAD, 0.0)
        if isinstance(value, bool):
            return point, Reading(float(value != bool(wire and wire.invert)), Quality.GOOD, 0.0)
        if wire and wire.range:
            value = 4 + 16 * (value - wire.range[0]) / (wire.range[1] - wire.range[0])
        wobble = 0 if point.endswith((".status", "_code")) else WOBBLE * (self._scans % 2)
        return point, Reading(value + wobble, Quality.GOOD, 0.0)

    def forge(self, name, value):
        """An input in its own unit, or a "device.point". None is a bad reading, and a function is asked every scan."""
        self._forged[name] = value
        return self

    def mend(self, name):
        del self._forged[name]
        return self

    def time_until(self, happens, within_s):
        began_s = self.time_s
        assert self.run(within_s, until=happens), f"not within {within_s} s: {self.state}, {self.raised}"
        return self.time_s - began_s

    def time_to(self, alarm, within_s=60):
        return self.time_until(lambda: self.logic.alarms.defined[alarm].active, within_s)

    def share_on(self, output, duration_s):
        scans = round(duration_s / SCAN_S)
        return sum(self.wait(SCAN_S).output(output) for _ in range(scans)) / scans

    def why_off(self, output):
        return render(self.logic.snapshot()["why_off"][output])

    @property
    def doing(self):
        step = self.logic.snapshot()["step"]
        return step and render(step)
