"""What is wrong with a machine that is run all the same."""

from __future__ import annotations

import logging

from config.machine import Machine
from config.review import review_design
from controller.gateway.access import endpoint
from controller.messages import REMOTE_ENABLED
from drivers.review import review_wiring

_log = logging.getLogger(__name__)


def review_at_start(machine: Machine, listen: str | None) -> int:
    """Logs each fault as a warning, and returns the count for DESIGN_ERRORS."""
    _, design = review_design(machine)
    for finding in (*design, *review_wiring(machine)):
        if finding.severity == "error":
            _log.warning("warning: the machine file fails `millctl check`: %s: %s", finding.key, finding.text)
    if endpoint.is_exposed(listen) and REMOTE_ENABLED not in machine.inputs:
        _log.warning(
            "warning: other computers can start this machine, and nobody at it can bar them; "
            "wire a key switch to the input %s",
            REMOTE_ENABLED,
        )
    return sum(finding.severity == "error" for finding in design)
