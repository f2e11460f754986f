"""The step tables of each kind of machine, by the `kind` key of its file."""

from controller.logic.kinds.batch_mixer import batch_mixer
from controller.logic.kinds.hammer_mill import hammer_mill
from controller.logic.kinds.pellet_mill import pellet_mill
from controller.logic.states.sequences import Kind

KINDS: dict[str, Kind] = {"pellet_mill": pellet_mill, "batch_mixer": batch_mixer, "hammer_mill": hammer_mill}
