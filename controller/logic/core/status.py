"""The state and the mode, as the parts see them. Only the supervisor changes them."""

from __future__ import annotations

from config.states import AT_REST, Mode, State
from controller.logic.core.memory import Stateful, kept


class Status(Stateful):
    state: State = kept("state", State.STOPPED)
    came_from: State = kept("came_from", State.STOPPED)
    mode: Mode = kept("mode", Mode.PRODUCTION)
    order_filled: bool = kept("order_filled", False)  # so no further bag or batch is to be begun

    def __init__(self) -> None:
        self.recalled()

    def change(self, state: State, mode: Mode) -> None:
        if state is not self.state:
            self.came_from = self.state
        self.state, self.mode = state, mode
        self.recalled()

    def recalled(self) -> None:
        self.at_rest = self.state in AT_REST
        self.executing = self.state is State.EXECUTE
        self.paused = self.state in (State.HOLDING, State.HELD, State.SUSPENDING, State.SUSPENDED)
        self.by_hand = self.mode is not Mode.PRODUCTION
