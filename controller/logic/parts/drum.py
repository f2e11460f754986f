"""A mixer's drum: what it holds, how fast its paddles turn, the mix, and the discharge."""

from __future__ import annotations

from collections.abc import Mapping

from config.alarms import Action
from config.kinds.batch_mixer import BatchMixer
from config.text import text
from controller.logic.core.assembly import Assembly, Part
from controller.logic.core.memory import kept
from controller.logic.core.status import Status
from controller.logic.equipment.chamber import cleared_command
from controller.logic.equipment.gates import GateWatch, SwitchedGate
from controller.logic.operation.handler import Handler
from controller.logic.parts.shaft import Shaft
from controller.logic.weighing.scale import Weigher
from controller.messages import Stage
from drivers.reading import Reading

RAMP_SHARE = 0.8  # design choice, of the drive's own ramp, so that the shaft keeps up and stays proven


class Drum(Part):
    weigher: Weigher = kept("weigher")
    outlet: SwitchedGate = kept("outlet")
    mixed_s: float = kept("mixed_s", 0.0)

    def __init__(self, assembly: Assembly[BatchMixer]) -> None:
        machine, board, drum = assembly.machine, assembly.board, assembly.machine.drum
        self._shaft, self._status = assembly.part(Shaft), assembly.status
        self.mix_time, self._speed = map(assembly.settings.dial, ("mix_time", "shaft_speed"))
        self.weigher = Weigher(machine.scale, board.sensor("batch_weight", Action.TRIP))
        self.outlet = SwitchedGate(
            text("Discharge"),
            drum.discharge_stroke_s,
            assembly.arbiter.output("discharge"),
            board.contact("discharge_gate_closed", Action.TRIP),
            board.contact_if_wired("discharge_gate_open", Action.TRIP),
        )
        self.gates = GateWatch(assembly.alarms)
        self.gates.gates.append(self.outlet)
        self.mixing = board.switch("mixing")
        self._fill, self._torque, self._progress = map(board.number, ("fill", "shaft_torque", "mix_progress"))
        self._brimful_kg = machine.brimful_kg
        self._empty_kg = machine.brimful_kg * drum.most_fill_pct / 100 * machine.sequence.empty_pct / 100
        self._shaft.working_rpm = self._fill_rpm = drum.speed_rpm * machine.sequence.fill_speed_pct / 100
        plate, gears = machine.motors["main"], machine.transmission
        self._rpm_per_s = RAMP_SHARE * plate.speed_rpm / gears.ratio / max(plate.ramp_up_s, plate.ramp_down_s)
        self.speed_change_s = drum.speed_rpm / self._rpm_per_s
        self._rated_nm = plate.torque_nm * gears.ratio * gears.efficiency_pct / 100

    @property
    def is_empty(self) -> bool:
        return self.weigher.smooth_kg is not None and self.weigher.smooth_kg < self._empty_kg

    @property
    def is_ready_to_weigh(self) -> bool:
        slow = self.mixing.value or self._shaft.working_rpm == self._fill_rpm
        return slow and self.outlet.is_known_shut and self.weigher.smooth_kg is not None

    @property
    def has_mixed(self) -> bool:
        return self.mixed_s >= self.mix_time.number

    def mix(self) -> None:
        self.mixing.value = True

    def stop_work(self) -> None:
        self.mixing.value, self.outlet.output.demand = False, 0.0

    def entered(self, status: Status) -> None:
        """A mix that has begun goes on through a pause, since that stops only the feed."""
        self.outlet.output.demand = 0.0
        if status.at_rest:
            self.stop_work()

    def sense(self, readings: Mapping[str, Reading], dt_s: float) -> None:
        self.weigher.sense(dt_s)
        weight_kg, motor = self.weigher.smooth_kg, self._shaft.motor
        blind = self.weigher.sensor.value is None
        self._fill.value = None if weight_kg is None or blind else 100 * weight_kg / self._brimful_kg
        current_a = motor.current.value
        self._torque.value = None if current_a is None else motor.torque_share_at(current_a) * self._rated_nm

    def supervise(self, dt_s: float) -> None:
        self.gates.supervise(dt_s)

    def regulate(self, dt_s: float) -> None:
        shaft, mixing_rpm = self._shaft, self._speed.number
        shaft.aim(
            mixing_rpm if self.mixing.value or self.outlet.output.demand else self._fill_rpm, self._rpm_per_s * dt_s
        )
        if self.mixing.value and shaft.turning.value and shaft.motor.at_speed.value and shaft.working_rpm == mixing_rpm:
            self.mixed_s += dt_s
        self._progress.value = min(100.0, 100 * self.mixed_s / self.mix_time.number)

    def commands(self) -> dict[str, Handler]:
        return {"die_cleared": cleared_command(self._status, lambda: None)}  # so that one script serves every machine

    def stages(self) -> list[Stage]:
        mixer = ["mix_progress", "main_load", "shaft_speed", "shaft_torque"]
        return [
            Stage(label=text("Mixer"), running="main_running", tags=mixer),
            Stage(label=text("Discharge"), running="discharge", tags=["batches", "produced"]),
        ]
