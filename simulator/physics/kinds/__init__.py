"""The model of each kind of machine, by the `kind` key of its file."""

from collections.abc import Callable
from typing import Any

from simulator.physics.kinds.batch_mixer import BatchMixerProcess
from simulator.physics.kinds.hammer_mill import HammerMillProcess
from simulator.physics.kinds.pellet_mill import PelletMillProcess
from simulator.physics.part import Assembly
from simulator.physics.process import Process

PROCESSES: dict[str, Callable[[Assembly[Any]], Process]] = {
    "pellet_mill": PelletMillProcess,
    "batch_mixer": BatchMixerProcess,
    "hammer_mill": HammerMillProcess,
}
