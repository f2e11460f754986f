"""Shows the true state of the twin in DIR, injects or clears a fault, or sets an input that it has no model of."""

from __future__ import annotations

import argparse
import asyncio
import json
import re
from pathlib import Path
from typing import Any

from config.errors import BadInputError
from config.text import render
from simulator.plant import PlantClient

_FORMS = ("fault NAME [ARG...]", "clear NAME [TARGET]", "set INPUT VALUE")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("dir", metavar="DIR", type=Path, help="the --dir of `millctl sim`")
    parser.add_argument("words", nargs="*", metavar=" | ".join(_FORMS))
    parser._negative_number_matcher = re.compile(r"-[.,]?\d")  # or argparse takes "-2%" for an option
    parser.add_argument("--json", action="store_true")


def run(args: argparse.Namespace) -> int:
    plant = PlantClient(args.dir)
    match [word.lower() for word in args.words]:
        case []:
            truth = asyncio.run(plant.truth())
            print(json.dumps(truth, indent=2) if args.json else _as_text(truth))
        case ["fault", name, *words]:
            asyncio.run(plant.inject(name, " ".join(words) or None))
        case ["clear", name, *target] if len(target) <= 1:
            asyncio.run(plant.clear(name, *target))
        case ["set", name, *words] if words:
            asyncio.run(plant.set_input(name, " ".join(words)))
        case _:
            raise BadInputError(f"write `plant DIR`, alone or with one of: {', '.join(_FORMS)}")
    return 0


def _as_text(truth: dict[str, Any]) -> str:
    lines = [f"{name:26}{round(value, 2):>10}" for name, value in truth.items() if isinstance(value, int | float)]
    if settable := truth.get("settable_inputs"):
        lines += ["", "Inputs that can be set:", *(f"  {name:24}{value:>10g}" for name, value in settable.items())]
    lines += ["", "Faults (* is active):"]
    for name, kind in truth["available_faults"].items():
        usage = f"{name} {kind['value'] or ''}"
        lines.append(f"{'*' if name in truth['faults'] else ' '} {usage:36}{render(kind['text'])}")
        targets = truth.get("targeted_faults", {}).get(name, {})
        lines += [f"*   {target} {amount}".rstrip() for target, amount in targets.items()]
    return "\n".join(lines)
