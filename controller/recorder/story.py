"""What a recording says happened. No logic is run for it, so it holds whatever has changed since."""

from __future__ import annotations

from dataclasses import dataclass, field

from config.bundle import load_bundle
from config.errors import BadInputError
from config.machine import Machine
from config.text import render
from controller.logic import Logic
from controller.messages import describe_event
from controller.recorder.file import Recording
from controller.recorder.measured import sources_of


@dataclass
class Story:
    """Times are in seconds from the trip."""

    title: str
    first_out: str
    machine: Machine | None = None  # unless this millctl no longer takes the recorded file
    tripped_tag: str | None = None
    advice: str = ""  # the first-out's cause and remedy
    events: list[tuple[float, str]] = field(default_factory=list)
    times_s: list[float] = field(default_factory=list)  # of each scan
    tags: dict[str, list[float | None]] = field(default_factory=dict)


def read_story(recording: Recording) -> Story:
    """Raises ValueError, LookupError, TypeError or AttributeError for a damaged recording."""
    story = Story(str(recording.machine["title"]), recording.first_out)
    try:
        story.machine = machine = load_bundle(recording.machine)
    except BadInputError:
        sources = {}
    else:
        sources = sources_of(machine)
    _explain(story, recording)
    story.tags = {name: [] for name in sources}
    now_s = -_trip_time_s(recording)
    for scan in recording.scans():
        now_s += scan.dt_s
        story.times_s.append(now_s)
        story.events += [(now_s, line) for event in scan.events if (line := describe_event(event))]
        for name, source in sources.items():
            story.tags[name].append(source.value(scan.readings))
    return story


def _explain(story: Story, recording: Recording) -> None:
    """In the recorded file's own words; those of a built-in alarm are today's."""
    if own := recording.machine.get("alarms", {}).get(story.first_out):
        story.advice = f"{own.get('cause', '')} {own.get('remedy', '')}".strip()
    if story.machine and (info := Logic(story.machine).description["alarms"].get(story.first_out)):
        story.tripped_tag = info["tag"]
        if not own:
            story.advice = f"{render(info['cause'])} {render(info['remedy'])}".strip()


def _trip_time_s(recording: Recording) -> float:
    now_s = trip_s = 0.0
    tripped = False
    for scan in recording.scans():
        now_s += scan.dt_s
        for event in scan.events:
            if event["kind"] == "alarm" and event["data"]["id"] == recording.first_out:
                trip_s = now_s if event["data"]["first_out"] and not tripped else trip_s
                tripped = event["data"]["first_out"]
    return trip_s
