"""Throws random commands, modes, faults and restarts at a machine, and checks the fourteen rules on every scan.

`episode.py` draws what happens, `referee.py` carries it out, `view.py` is all that may be known of a scan, and
`rules.py` judges it.
"""

from tests.support.campaign.episode import Episode
from tests.support.campaign.referee import Referee
from tests.support.campaign.view import RuleBrokenError

__all__ = ["Episode", "Referee", "RuleBrokenError"]
