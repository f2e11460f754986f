"""How long `simulate` takes here and in another installed millctl, side by side.

    python -m benchmarks.against_release /path/to/other/venv/bin/millctl

The two take turns, and the quickest of each one's runs counts, since noise only ever adds time.
"""

from __future__ import annotations

import argparse
import json
import subprocess
import tempfile

from benchmarks.processes import MILLCTL
from config.files import shipped


def simulate_s(command: list[str], machine: str, duration: str, folder: str | None) -> float:
    words = [*command, "simulate", machine, "--for", duration, "--json"]
    summary = json.loads(subprocess.run(words, cwd=folder, capture_output=True, check=True).stdout)
    assert summary["state"] == "Execute", f"{machine} stopped, and a machine at rest is cheap to simulate"
    return float(summary["wall_s"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("other", help="the other installation's millctl")
    parser.add_argument("--for", dest="duration", default="15m")
    parser.add_argument("--runs", type=int, default=5)
    args = parser.parse_args()
    print("| Machine | Here, s | The other, s | Ratio |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as outside:  # so that the other cannot import this checkout
        for machine in shipped("machines"):
            sides = (list(MILLCTL), None), ([args.other], outside)
            runs = [[simulate_s(each, machine, args.duration, at) for each, at in sides] for _ in range(args.runs)]
            here_s, other_s = map(min, zip(*runs, strict=True))
            print(f"| `{machine}` | {here_s:.2f} | {other_s:.2f} | {here_s / other_s:.2f} |", flush=True)


if __name__ == "__main__":
    main()
