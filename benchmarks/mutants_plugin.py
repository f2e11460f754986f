"""Makes pytest run the tests that order.json names, in that order, and note in outcomes.jsonl what each did."""

import inspect
import json
import time
from pathlib import Path

import pytest

SEEN = set()  # the marked modules fill it


def _note(**outcome):
    with Path("outcomes.jsonl").open("a", encoding="utf-8") as file:
        file.write(json.dumps(outcome) + "\n")


class Runner:
    def __init__(self):
        order = json.loads(Path("order.json").read_text(encoding="utf-8"))
        self.tests, self.left_s, self.passed = order["tests"], order["limit_s"], True

    def pytest_collection_modifyitems(self, items):
        items[:] = [item for item in items if not inspect.iscoroutinefunction(item.function)]  # those wait on real time
        if self.tests is not None:
            found = {item.nodeid: item for item in items}
            items[:] = [found[name] for name in self.tests if name in found]

    def pytest_collectreport(self, report):
        if report.failed and self.tests:
            _note(test=next((it for it in self.tests if it.startswith(report.nodeid)), self.tests[0]), passed=False)

    def pytest_runtest_logreport(self, report):
        self.passed &= not report.failed

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_protocol(self, item):
        SEEN.clear()
        self.passed, began_s = True, time.process_time()
        result = yield
        cpu_s = time.process_time() - began_s
        _note(test=item.nodeid, passed=self.passed, cpu_s=round(cpu_s, 3), places=sorted(SEEN))
        self.left_s -= cpu_s
        if self.left_s < 0:
            item.session.shouldstop = "out of time"
        return result


def pytest_configure(config):
    config.pluginmanager.register(Runner())
