"""Does things to a rig, notes what it did, and has the rules judge every scan."""

import json

from controller.logic import Logic
from tests.support.campaign.rules import RULES, Watchdogs
from tests.support.campaign.view import AT_REST, BENIGN, SCAN_S, View

ALIVE_S = 20.0  # for a controller to learn that a signal is noisy
GLITCH_EFFECT_S, GLITCHES_APART_S = 1.0, 60.0  # closer ones may count as a signal that keeps glitching


class Referee:
    """Raises RuleBrokenError. `rules` narrows it to those numbers. `log` has all that was done, with its time."""

    def __init__(self, rig, rules=RULES):
        self.rig, self.view = rig, View(rig)
        self.scans, self.states, self.log = 0, set(), []
        self._rules = [RULES[number](self.view) for number in rules]

    def scan(self, *commands):
        """Each command is a line of words."""
        view, sent, numbered = self.view, [], []
        if commands:
            sent = [tuple(each.split()) for each in commands]
            numbered = [{"id": n, "name": name, "args": args, "user": "test"} for n, (name, *args) in enumerate(sent)]
        view.take(sent, self.rig.step(*numbered))
        self.scans += 1
        if sent or view.entered or view.raised:
            self.states.update(view.entered)
            said = [f"{' '.join(words)}{'' if words in view.done else ' (refused)'}" for words in sent]
            self._note(*said, *(f"! {name}" for name in view.raised), *(f"-> {state}" for state in view.entered))
        for rule in self._rules:
            rule.check()

    def run(self, duration_s, until=lambda: False):
        for _ in range(round(duration_s / SCAN_S)):
            if until():
                return
            self.scan()

    def inject(self, line):
        view, (name, *words) = self.view, line.split()
        self._note(f"fault {line}")
        self.rig.inject(name, " ".join(words) or None)
        target = words[0] if words and name.startswith(("sensor_", "drive_")) else ""
        if name not in BENIGN:
            view.faults.add((name, target))
        if name.startswith("sensor_"):
            loops = {each for each, signal in view.machine.inputs.items() if signal.range and target in (each, "all")}
            view.frozen -= loops
            if name in ("sensor_frozen", "sensor_stuck") and view.now_s - view.booted_s > ALIVE_S:
                view.frozen |= {each for each in loops if view.honest(each, ALIVE_S) and not self._at_an_end(line)}
        view.note_lies()

    def _at_an_end(self, line):
        """A healthy transmitter may rest there too: below its cut-off, or over a full hopper."""
        name, signal, *value = line.split()
        return name == "sensor_stuck" and float(value[0]) in self.view.machine.inputs[signal].range

    def clear(self, name):
        self._note(f"clear {name}")
        self.rig.clear(name)
        main = self.rig.twin.cabinet.motors["main"]
        if name == "belt_broken" and not main.powered:  # the twin's uncoupled motor has no friction to stop it
            main.motor.speed_rad_s = 0.0
        if name in ("sensor_frozen", "sensor_stuck"):
            targeted = self.rig.twin.injector.targeted
            self.view.frozen &= {*targeted.get("sensor_frozen", ()), *targeted.get("sensor_stuck", ())}

    def glitch(self, signal, value, duration_s):
        """One wrong or, with no value, bad reading of an input or of the whole "link". It must be ridden out."""
        view = self.view
        alone = view.all_honest(GLITCHES_APART_S) and view.now_s - max(view.recovered_s, view.booted_s) > 10
        before = set(view.faults)
        name = "link_loss" if signal == "link" else "sensor_spike" if value else "sensor_bad"
        self.inject(name if signal == "link" else f"{name} {signal} {f'{value} {duration_s}' if value else ''}")
        if alone:
            view.faults, view.glitch = before, (view.now_s + duration_s + GLITCH_EFFECT_S, signal)
        self.run(duration_s)
        if not value:
            self.clear(name)
        self.run(GLITCH_EFFECT_S)

    def mend(self):
        """Clears every fault. At rest that is a recovery, from which faults are counted anew."""
        view = self.view
        for name in [*self.rig.twin.faults, *(["link_loss"] if self.rig.link.cut else [])]:
            self.clear(name)
        if view.state in AT_REST:
            view.faults, view.recovered_s = set(), view.now_s

    def restart(self, down_s=5.0, memory_lost=False, boot=Logic):
        """Kills the controller, and boots another."""
        rig, view = self.rig, self.view
        self._note(f"kill for {down_s} s{', and lose the memory' if memory_lost else ''}")
        retained = None if memory_lost else json.loads(json.dumps(rig.logic.retained()))
        was_cut, rig.link.cut = rig.link.cut, True
        watchdogs = [rule for rule in self._rules if isinstance(rule, Watchdogs)]
        for _ in range(round(down_s / SCAN_S)):
            rig.link.read(SCAN_S)
            rig.twin.step(SCAN_S)
            view.now_s += SCAN_S
            view.note_lies()
            for rule in watchdogs:
                rule.check()
        rig.link.cut, rig.logic = was_cut, boot(view.machine)
        rig.logic.restore(retained)

        snapshot = rig.logic.snapshot()
        view.state, view.booted_s, view.active, view.standing = rig.logic.state, view.now_s, {}, {}
        view.frozen.clear()
        for alarm in snapshot["alarms"]:
            view.note_alarm(alarm)
        if memory_lost:
            view.mode = snapshot["mode"].lower()
        for rule in self._rules:
            rule.rebooted()

    def _note(self, *what):
        line = ", ".join(what)
        if not self.log or self.log[-1][1] != line:  # a held jog is one line
            self.log.append((self.view.now_s, line))
