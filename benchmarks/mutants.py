"""Draws one-line mutants of the protective logic, and counts those that the tests kill.

python -m benchmarks.mutants [--seed N] [--count N] [--limit SECONDS] [--commit REV] [--only [N...]]

It works on a copy of a commit. A mutant is killed only if a test that passes on that commit fails with it. One that
outlasts its time counts as a survivor, so the score is a lower bound. Results are kept, and a run can be resumed.
"""

import argparse
import contextlib
import gc
import hashlib
import importlib
import io
import json
import math
import multiprocessing
import os
import random
import re
import shutil
import subprocess
import sys
import tarfile
import tempfile
from collections import Counter
from pathlib import Path

import pytest

from benchmarks.mutants_source import marked, mutants_of

ROOT = Path(__file__).parents[1]
LOGIC = "controller/logic"
MUTATED = ["core/arbiter.py", "parts/*.py", "equipment/*.py", "alarms/interlocks.py", "alarms/sensors.py"]
MUTATED += ["signals/*.py", "load/die.py", "load/overload.py"]
TESTS = ["controller/logic/test_*.py", "controller/test_recorder.py", "cases/test_*.py", "behaviour/test_*.py"]
TESTS += ["formats/test_*.py"]
PYTEST = ["-q", "--tb=no", "--assert=plain", "-o", "addopts=--import-mode=importlib", "--timeout=240"]
PYTEST += ["-p", "mutants_plugin", "-p", "pytest_timeout", "-p", "no:cacheprovider"]
LIKELIEST = 40  # tests that are tried first, to spare collecting the others


def git(*arguments):
    return subprocess.run(["git", *arguments], cwd=ROOT, check=True, capture_output=True).stdout


def words(name):
    return {word[:5] for word in re.findall("[a-z]{3,}", name.lower())}


def load(path, otherwise):
    return json.loads(path.read_text(encoding="utf-8")) if path.exists() else otherwise


def save(path, data):
    path.with_suffix(".new").write_text(json.dumps(data), encoding="utf-8")
    path.with_suffix(".new").replace(path)


class Tree:
    """A copy of a commit, in which tests can be run."""

    def __init__(self, folder, commit):
        self.folder = folder
        with tarfile.open(fileobj=io.BytesIO(git("archive", commit))) as archive:
            archive.extractall(folder, filter="data")
        shutil.copy(Path(__file__).with_name("mutants_plugin.py"), folder)
        self.sources = self._read(LOGIC, MUTATED)
        self.tests = self._read("tests", TESTS)

    def _read(self, under, patterns):
        paths = sorted(path for pattern in patterns for path in (self.folder / under).glob(pattern))
        return {path.relative_to(self.folder).as_posix(): path.read_text(encoding="utf-8") for path in paths}

    def write(self, path, source):
        file = self.folder / path
        file.write_text(source, encoding="utf-8")
        for compiled in file.parent.glob(f"__pycache__/{file.stem}.*"):
            compiled.unlink()

    def run(self, files, *options, tests=None, limit_s=math.inf):
        outcomes = self.folder / "outcomes.jsonl"
        outcomes.write_text("", encoding="utf-8")
        save(self.folder / "order.json", {"tests": tests, "limit_s": limit_s})
        child = multiprocessing.get_context("fork").Process(target=self._pytest, args=([*options, *files],))
        child.start()
        child.join()
        if not (lines := outcomes.read_text(encoding="utf-8").splitlines()):
            raise RuntimeError(f"pytest ran nothing:\n{(self.folder / 'pytest.log').read_text(encoding='utf-8')}")
        return [json.loads(line) for line in lines]

    def _pytest(self, arguments):
        os.chdir(self.folder)
        os.environ |= {"PYTHONPATH": str(self.folder), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
        sys.path.insert(0, str(self.folder))
        sys.dont_write_bytecode = False
        with Path("pytest.log").open("w", encoding="utf-8") as log, contextlib.redirect_stdout(log):
            pytest.main([*PYTEST, *arguments])

    def preload(self):
        """Importing takes longer than most mutants live, so what lies beneath the logic is imported only once."""
        sys.path.insert(0, str(self.folder))
        for name in ("transitions", "simulator.physics.twin"):
            importlib.import_module(name)
        importlib.import_module("config.loader").load_machine("sawdust")
        if "controller" in sys.modules:
            raise RuntimeError("the logic has been imported already, so no mutant would take effect")
        gc.freeze()


class Survey:
    """What each test runs and costs, with no mutant. An older commit's entry still serves to choose the tests."""

    def __init__(self, tree, commit, path):
        self._tree, self._commit, self._path, places = tree, commit, path, set()
        for name, source in tree.sources.items():
            source, own = marked(name, source)
            tree.write(name, source)
            places |= own
        self._marked = sorted(places)
        self._files = {name: each for name, each in load(path, {}).items() if name in tree.tests}
        for name, source in tree.tests.items():
            digest = hashlib.sha256(source.encode()).hexdigest()
            if self._files.get(name, {}).get("digest") != digest:
                print(f"surveying {name}", flush=True)
                self._files[name] = {"digest": digest, "marked": self._marked, "tests": {}}
                self._note(name, tree.run([name]))

    def _note(self, name, outcomes):
        file = self._files[name]
        for each in outcomes:
            ran = set(each.get("places", ()))
            file["tests"][each["test"]] = {
                "passed": each["passed"],
                "commit": self._commit,
                "cpu_s": each.get("cpu_s", 0.0),
                "ran": "".join(str(int(place in ran)) for place in file["marked"]),
            }
        save(self._path, self._files)

    def passes(self, test):
        """On this very commit."""
        name = test.partition("::")[0]
        if self._files[name]["tests"][test]["commit"] != self._commit:
            self._note(name, self._tree.run([name], tests=[test]))
        return self._files[name]["tests"][test]["passed"]

    @property
    def failing(self):
        return [test for file in self._files.values() for test, each in file["tests"].items() if not each["passed"]]

    def tests_for(self, mutant, killers):
        """Those that reach it: first the cheap, those that killed its neighbours and those named in its words."""
        reaching = {}
        for file in self._files.values():
            index = file["marked"].index(mutant.place) if mutant.place in file["marked"] else None
            for test, each in file["tests"].items():
                if each["passed"] and (index is None or each["ran"][index] == "1"):
                    reaching[test] = each["cpu_s"] + 0.03
        own = words(f"{mutant.name} {mutant.place}")
        shared = {test: words(test) & own for test in reaching}
        usage, found = Counter(word for each in shared.values() for word in each), []
        for test, cpu_s in reaching.items():
            kinship = sum(len(reaching) / usage[word] - 1 for word in shared[test])  # a rare word says more
            found.append((cpu_s / (1 + kinship + 10 * (test in killers)), test))
        cases, ranked = Counter(), []
        for cost, test in sorted(found):  # a further case of the same test is less likely to tell
            cases[function := test.partition("[")[0]] += 1
            ranked.append((cost * math.sqrt(cases[function]), test))
        return [test for _, test in sorted(ranked)]


def attempt(mutant, tree, survey, killers, limit_s):
    while tests := survey.tests_for(mutant, killers):
        tree.write(mutant.path, mutant.applied_to(tree.sources[mutant.path]))
        outcomes = []
        for some in (tests[:LIKELIEST], tests[LIKELIEST:]):
            left_s = limit_s - sum(each.get("cpu_s", 0.0) for each in outcomes)
            if some and left_s > 0 and all(each["passed"] for each in outcomes):
                files = dict.fromkeys(test.partition("::")[0] for test in some)
                outcomes += tree.run(files, "-x", tests=some, limit_s=left_s)
        tree.write(mutant.path, tree.sources[mutant.path])
        killer = next((each["test"] for each in outcomes if not each["passed"]), None)
        if killer is None or survey.passes(killer):
            return {"killer": killer, "tried": len(outcomes), "of": len(tests)}
    return {"killer": None, "tried": 0, "of": 0}


def report(run, survey):
    results = run["results"]
    print(f"\nDrawn from {run['of']} mutants of {run['commit']}.")
    killed = set()
    for commit in dict.fromkeys(each["commit"] for attempts in results.values() for each in attempts):
        killed |= {name for name in results for each in results[name] if each["commit"] == commit and each["killer"]}
        print(f"With the tests of {commit}, {len(killed)} of {len(results)} are killed.")
    for number, name in enumerate(run["drawn"], 1):
        if name in results and not (last := results[name][-1])["killer"]:
            print(f"{number:3} survived {last['tried']} of the {last['of']} tests that reach it: {last['mutant']}")
    for test in survey.failing:
        print(f"Left out, since it fails with no mutant: {test}")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--count", type=int, default=100, help="a smaller draw is the beginning of a larger one")
    parser.add_argument("--limit", type=float, default=60, help="seconds of CPU for the tests of one mutant")
    parser.add_argument("--commit", default="HEAD")
    parser.add_argument("--only", nargs="*", type=int, metavar="N", help="try the survivors again, or those numbered")
    parser.add_argument("--results", type=Path, default=ROOT / "build" / "mutants", help="empty it to begin afresh")
    options = parser.parse_args()
    commit = git("rev-parse", "--short", options.commit).decode().strip()
    options.results.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as other:
        tree = Tree(Path(one), commit)
        tree.preload()
        survey = Survey(Tree(Path(other), commit), commit, options.results / "tests.json")
        mutants = {each.name: each for path, source in tree.sources.items() for each in mutants_of(path, source)}
        path, shuffled = options.results / f"seed-{options.seed}.json", list(mutants)
        random.Random(options.seed).shuffle(shuffled)
        run = load(path, {"commit": commit, "of": len(mutants), "drawn": shuffled, "results": {}})
        results = run["results"]
        for number, name in enumerate(run["drawn"][: options.count], 1):
            if options.only is None:
                is_due = name not in results
            else:
                is_due = number in options.only if options.only else name in results and not results[name][-1]["killer"]
            if is_due and name not in mutants:
                print(f"{number:3} is no longer in the code: {name}")
            elif is_due:
                mutant = mutants[name]
                killers = {each[-1]["killer"] for other, each in results.items() if other.startswith(mutant.path)}
                result = attempt(mutant, tree, survey, killers, options.limit)
                results.setdefault(name, []).append(result | {"commit": commit, "mutant": str(mutant)})
                save(path, run)
                print(f"{number:3} {'killed' if result['killer'] else 'SURVIVED'} {mutant}", flush=True)
        report(run, survey)


if __name__ == "__main__":
    main()
