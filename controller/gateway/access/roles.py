"""Who may give which command."""

from __future__ import annotations

from collections.abc import Sequence
from enum import StrEnum

from config.states import PACKML_COMMANDS
from config.text import Text, text

TAKE_OVER, RELEASE, COMMENT = "take_over", "release", "comment"  # the gateway's own commands
# These start nothing, so they are taken from any station.
FROM_ANY_STATION = ("stop", "abort", "ack", "shelve", "unshelve", COMMENT)

_FOR_OPERATORS = frozenset(
    {
        *PACKML_COMMANDS,
        *FROM_ANY_STATION,
        TAKE_OVER,
        RELEASE,
        "recipe",
        "set",
        "dose",
        "order",
        "die_cleared",
        "discard",
    }
)


class Role(StrEnum):
    """Each may do all that those before it may."""

    VIEWER = "viewer"
    OPERATOR = "operator"
    ENGINEER = "engineer"

    def covers(self, other: Role) -> bool:
        return list(Role).index(self) >= list(Role).index(other)


def role_for(name: str, args: Sequence[str] = ()) -> Role:
    """A command that is not listed needs an engineer. Words are read as the logic reads them."""
    words = [word.strip().lower() for word in (name, *args)]
    return Role.OPERATOR if words[0] in _FOR_OPERATORS and words[:2] != ["set", "mode"] else Role.ENGINEER


def role_refusal(role: Role, name: str, args: Sequence[str] = ()) -> Text | None:
    return lacks(role, role_for(name, args))


def lacks(role: Role, needed: Role) -> Text | None:
    if role.covers(needed):
        return None
    if needed is Role.ENGINEER:
        return text("This needs an engineer's account.")
    return text("This needs an operator's account.")
