"""What the mills share about their feed: the `[control]` table, and the recipe keys that steer it."""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import WrapValidator

from config.schema import Choice, Number, Table
from config.settings import Setting
from config.tags import Tag
from config.text import text

MAX = "max"
FEED_CONTROLS = ("auto", "pi", "fixed")


def _or_max(value: object, as_number: Any) -> object:
    return MAX if str(value).strip().lower() == MAX else as_number(value)


FeedRate = Annotated[float | str, Number(0.1, 50000, "kg/h"), WrapValidator(_or_max)]
FeedControlName = Annotated[str, Choice(*FEED_CONTROLS)]


FEED_TAGS = {
    "specific_energy": Tag(text("Energy per tonne (estimate)"), "kWh/t", sources=("main_current",)),
    "load_limited": Tag(text("Feed held back by the load limit")),
}


class FeedRecipe(Table):
    feed_rate_kg_h: FeedRate  # additives included
    feed_control: FeedControlName = "auto"


class Control(Table):
    """The tuning of `feed_control = "pi"`; `auto` needs none. The defaults are design choices."""

    pi_gain: Annotated[float, Number(0.01, 10)] = 0.6  # share of the design feed, per share of load error
    pi_time_s: Annotated[float, Number(0.5, 600, "s")] = 10.0


def feed_settings(least_kg_h: float, most_kg_h: float) -> dict[str, Setting]:
    return {
        "feed_rate": Setting(text("Feed rate"), "kg/h", least_kg_h, most_kg_h, (MAX,)),
        "load_limit": Setting(text("Load limit"), "%", 30, 100),
        "feed_control": Setting(text("Feed control"), choices=FEED_CONTROLS),
    }
