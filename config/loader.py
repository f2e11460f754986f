"""Turns a machine's name or file into a validated `Machine`."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

from pydantic import ConfigDict, ValidationError

from config.errors import BadInputError
from config.files import read_toml, shipped
from config.kinds import KINDS
from config.machine import MACHINE_FORMAT, Machine
from config.network import Device
from config.part import tables_in
from config.schema import Choice, Table, Version, validate
from config.scope import Scope
from config.text import choose_from


class _Heading(Table):
    """The two keys that say how to read the rest."""

    model_config = ConfigDict(extra="ignore")

    format: Annotated[int, Version(MACHINE_FORMAT)]
    kind: Annotated[str, Choice(*KINDS)]


def find_machine(name_or_path: str | Path) -> Path:
    """The file of a shipped machine, or else the given file."""
    known, name = shipped("machines"), str(name_or_path)
    known |= {f"published/{stem}": path for stem, path in shipped("machines/published").items()}
    if isinstance(name_or_path, str) and name.lower() in known:
        return known[name.lower()]
    with suppress(OSError, ValueError):
        if Path(name).exists():
            return Path(name)
    raise BadInputError(f"{name[:200]!r} is neither a file nor a shipped machine; {choose_from(name, known)}")


def load_machine(name_or_path: str | Path) -> Machine:
    """Raises BadInputError, which lists every problem of the file."""
    path = find_machine(name_or_path)
    raw = read_toml(path)
    raw["kind"] = validate(_Heading, raw, str(path)).kind
    kind = KINDS[raw["kind"]]
    return validate(kind, raw, str(path), _scope(kind, raw, path.parent))


def _scope(kind: type[Machine], raw: dict[str, Any], folder: Path) -> Scope:
    catalogue = kind.catalogue(raw)
    inputs, outputs = (
        {name: catalogue[section][name] for name in tables_in(raw, section) if name in catalogue[section]}
        for section in ("inputs", "outputs")
    )
    tags = inputs | catalogue["computed"] | outputs
    names = {section: list(tables_in(raw, section)) for section in ("buses", "devices", "motors")} | {
        "inputs": list(catalogue["inputs"]),
        "outputs": list(catalogue["outputs"]),
        "tags": list(tags),
        "switches": [name for name, tag in tags.items() if tag.is_switch],
    }
    scope = Scope(folder, names, {"inputs": {}, "outputs": {}}, tags, raw)
    for name, entry in tables_in(raw, "devices").items():
        with suppress(ValidationError):  # reported with the rest of the file
            device = Device.model_validate(entry, context=scope)
            scope.points["inputs"][name], scope.points["outputs"][name] = device.readable(), device.writable()
    return scope
