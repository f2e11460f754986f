"""Emulated drives and motor relays.

Each family decodes its control word bit by bit and builds its own status word, without looking at the words in the
profile. So a wrong word in a profile fails here as it would on the device.
"""

from __future__ import annotations

from collections.abc import Mapping

from config.motors import Motor
from config.network import Device
from config.registers import Proof
from simulator.devices.emulator import Emulator
from simulator.devices.terminals import MotorSide


def _word(**bits: object) -> int:
    """A word from its bits, named b0 to b15."""
    return sum(1 << int(name[1:]) for name, state in bits.items() if state)


class Drive(Emulator):
    """The plain drive, for users' profiles: it obeys the words of its profile and shows its flags."""

    def __init__(self, device: Device, terminals: MotorSide, motor: Motor | None) -> None:
        super().__init__(device, terminals, motor)
        self.motor = terminals
        self._last_word = 0
        self._inhibited = True  # a start counts only after an off

    @property
    def remote(self) -> bool:
        return not self.local and self.is_set_for(Proof.REMOTE)

    @property
    def faulted(self) -> bool:
        return self.motor.fault is not None

    @property
    def at_setpoint(self) -> bool:
        return self.motor.run and abs(self.motor.frequency_hz - self.motor.setpoint_hz) < 0.1

    def obey(self, word: int, rising: int) -> None:
        control = self.profile.control
        assert control is not None
        if word == control.reset and "reset" not in self.registers:
            self.reset()
        self.switch(word == control.run[-1].word)

    def status_word(self) -> int:
        self.raw["status"] = 0
        self.show_flags({"running": self.motor.running, "fault": self.faulted})
        word = int(self.raw["status"])
        for check in self.device.checks():
            if check.register_ == "status" and check.has_condition and (self.remote or check.proves != Proof.REMOTE):
                word |= 0 if check.holds(word) else check.is_[0] if check.is_ else check.mask
        return word

    def switch(self, run: bool, *, coast: bool = False) -> None:
        self.motor.run = run and not self.faulted
        self.motor.coast = not self.motor.run and (coast or (self.motor.coast and self.motor.running))

    def reset(self) -> None:
        if self.faulted:
            self.motor.fault, self.motor.run, self._inhibited = None, False, True

    def reboot(self) -> None:
        super().reboot()
        self._last_word, self._inhibited = 0, True

    def step(self, dt_s: float) -> None:
        super().step(dt_s)
        if self.faulted:
            self.motor.run, self._inhibited = False, True

    def time_out(self) -> None:
        self.motor.fault = self.motor.fault or "link_loss"
        self.switch(False, coast=True)

    def write(self, raws: Mapping[str, float]) -> None:
        super().write(raws)
        if not self.remote:
            return
        if "setpoint" in raws:  # the twin's machines turn one way only
            self.motor.setpoint_hz = max(self.value("setpoint"), 0.0)
        if "control" in raws:
            word = int(raws["control"])
            rising, self._last_word = word & ~self._last_word, word
            self.obey(word, rising)
        if self.profile.control and int(raws.get("reset", 0)) & self.profile.control.reset:
            self.reset()

    def refresh(self) -> None:
        self.raw["status"] = self.status_word()
        self.set_value("current_a", self.motor.current_a)
        if "frequency_hz" in self.registers:
            self.set_value("frequency_hz", self.motor.frequency_hz)
        if self.motor.fault is not None:
            self.set_field("fault_code", self.profile.fault_code_for(self.motor.fault))
        elif not self.profile.emulator.keeps_last_fault:
            self.set_field("fault_code", 0)


class ProfiDrive(Drive):
    """Siemens and ABB: on is bit 0, and bits 1 and 2 are stops that inhibit the next start until bit 0 has been off."""

    _on = False

    def obey(self, word: int, rising: int) -> None:
        if not word & 0x0400:
            return
        if rising & 0x0080:
            self.reset()
        if word & 0x0006 != 0x0006 or self.faulted:
            self._inhibited = True
        elif not word & 0x0001:
            self._inhibited = False
        self._on = bool(word & 0x0001) and not self._inhibited
        self.switch(self._on and word & 0x0078 == 0x0078, coast=word & 0x000A != 0x000A)

    def status_word(self) -> int:
        ready, running = not self._inhibited and not self.faulted, self.motor.running
        word = _word(b0=ready, b1=(ready and self._on) or running, b2=running, b3=self.faulted, b6=self._inhibited)
        return word | self._last_word << 3 & 0x0030 | _word(b8=self.at_setpoint, b9=self.remote, b14=running)


class Cia402(Drive):
    """Altivar: shutdown, switch on, enable operation. Leaving "enabled" by shutdown lets the motor coast."""

    _DISABLED, _READY, _SWITCHED_ON, _ENABLED, _FAULT = 0x40, 0x21, 0x23, 0x27, 0x08
    _state = _DISABLED

    def obey(self, word: int, rising: int) -> None:
        if rising & 0x0080:
            self.reset()
        state = self._DISABLED if self._inhibited else self._state
        if self.faulted or word & 0x0086 != 0x0006:
            state = self._DISABLED
        elif not word & 0x0001:
            state = self._READY
        elif state != self._DISABLED:
            state = self._ENABLED if word & 0x0008 and state != self._READY else self._SWITCHED_ON
        self._state, self._inhibited = state, state == self._DISABLED
        self.switch(state == self._ENABLED, coast=state in (self._READY, self._DISABLED))

    def status_word(self) -> int:
        state = self._FAULT if self.faulted else self._DISABLED if self._inhibited else self._state
        if state == self._ENABLED and self.motor.stopped_at_keypad:
            state = self._SWITCHED_ON
        if state == self._SWITCHED_ON and self.motor.running:
            state = self._ENABLED  # until the ramp has ended
        return state | _word(b4=True, b9=not self.local, b10=self.at_setpoint)


class Delta(Drive):
    def obey(self, word: int, rising: int) -> None:
        if word & 0x0003 in (1, 2):
            self.switch(word & 0x0033 in (0x0002, 0x0012))

    def status_word(self) -> int:
        state = 0 if not self.motor.running else 3 if self.motor.run else 1
        return state | _word(b8=self.remote, b10=self.remote)


class Weg(Drive):
    """It starts in remote mode, and stays there only while bit 4 of the control word says so."""

    def obey(self, word: int, rising: int) -> None:
        if rising & 0x0080:
            self.reset()
        self.switch(word & 0x0017 == 0x0017, coast=not word & 0x0002)

    def status_word(self) -> int:
        word = self._last_word
        remote = self.remote and (word & 0x0010 or not word)
        return _word(b8=self.motor.running, b9=word & 0x0002, b10=word & 0x0004, b12=remote, b15=self.faulted)


class Danfoss(Drive):
    def obey(self, word: int, rising: int) -> None:
        if not word & 0x0400:
            return
        if rising & 0x0080:
            self.reset()
        self.switch(word & 0x805C == 0x005C, coast=not word & 0x0008)

    def status_word(self) -> int:
        word = _word(b0=not self.faulted, b1=not self.faulted, b2=self._last_word & 0x0008, b3=self.faulted)
        return word | _word(b8=self.at_setpoint, b9=self.remote, b11=self.motor.running)


class Yaskawa(Drive):
    """It ignores a reset while a run command is present."""

    def obey(self, word: int, rising: int) -> None:
        if word & 0x0004:
            self.motor.fault = self.motor.fault or "external_fault"
        elif rising & 0x0008 and not word & 0x0003:
            self.reset()
        self.switch(word & 0x0003 == 0x0001)

    def status_word(self) -> int:
        return _word(b0=self.motor.running, b2=not self.faulted, b3=self.faulted)


class Invt(Drive):
    """Its command and its status are numbers, not bits. 1, which stops a Delta, runs it."""

    def obey(self, word: int, rising: int) -> None:
        if word == 7:
            self.reset()
        elif word in (1, 5, 6):
            self.switch(word == 1, coast=word == 6)

    def status_word(self) -> int:
        return 4 if self.faulted else 1 if self.motor.running else 3


class Tesys(Drive):
    """It keeps the last run command, and acts on it again when a trip is reset or the network regains control."""

    def obey(self, word: int, rising: int) -> None:
        if rising & 0x0008:
            self.reset()
        self.switch(word & 0x0003 == 0x0001)

    def step(self, dt_s: float) -> None:
        super().step(dt_s)
        if self.alive:
            self.switch(self.remote and self._last_word & 0x0003 == 0x0001)

    def status_word(self) -> int:
        running = self.motor.running
        return _word(b0=not self.faulted, b1=running, b2=self.faulted, b7=running, b14=self.remote)


CHARTS: dict[str, type[Drive]] = {
    "profidrive": ProfiDrive,
    "cia402": Cia402,
    "delta": Delta,
    "weg": Weg,
    "danfoss": Danfoss,
    "yaskawa": Yaskawa,
    "invt": Invt,
    "tesys": Tesys,
}
