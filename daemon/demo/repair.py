"""A command post in a made-up town. Crews sometimes run late or drop out, and reports never stop."""

import random
from collections import Counter
from collections.abc import Iterator
from importlib.resources import files
from itertools import count
from pathlib import Path

from daemon.core.effects import Topic
from daemon.demo import town
from daemon.demo.scenario import Context, Scenario
from daemon.sim.actors import Message, Script
from daemon.sim.crews import Mishap, SimulatedCrew
from daemon.sim.repair import Clock, section_for, timed_reports
from schemas.base import Json
from schemas.repair import Problem
from schemas.roads import SPEEDS_KMH

# A minute of the case lasts this many seconds.
_UNIT = 0.3
_MINUTE = _UNIT / 60
# The case has more damage than its crews can repair in time, so its reports are spread out.
_SPREAD = 1.3
_MISHAPS = 200
_FLOOD_SECONDS = 30


def _case() -> Problem:
    """The example, laid on the town. Its crews are at home where they start."""
    case = Problem.model_validate_json((files("daemon.examples") / "field-40.json").read_bytes())
    crews = [
        each.model_copy(update=dict.fromkeys(("at", "base"), town.place(each.at))) for each in case.crews
    ]

    def later(time: float) -> float:
        return case.start + _SPREAD * (time - case.start)

    reports = [
        each.model_copy(
            update={"at": town.place(each.at), "reported": later(each.reported), "due": later(each.due)}
        )
        for each in case.reports
    ]
    return case.model_copy(update={"crews": crews, "reports": reports, "end": later(case.end)})


_CASE = _case()

SETTINGS: Json = {
    "repair": {
        name: value
        for name, value in section_for(_CASE, Clock(0, _UNIT)).items()
        if name not in ("start", "end", "prices", "weights")
    }
    | {
        "road_speeds_kmh": {name: speed / _MINUTE for name, speed in SPEEDS_KMH.items()},
        "notice_seconds": _UNIT,
        "turn_round_minutes": 15 * _MINUTE,
        "return_after_minutes": 10 * _MINUTE,
        "late_alert_minutes": 1,
        "forget_after_hours": 0.02,
    }
}


def write_files(folder: Path) -> Json:
    (roads := folder / "town.osm").write_text(town.as_osm(), encoding="utf-8")
    return {"repair": {"roads": str(roads)}}


def scenario(context: Context) -> Scenario:
    rng, story = random.Random(context.seed), _Story()
    crews = [SimulatedCrew(crew.id, _mishaps(rng), context.topics) for crew in _CASE.crews]
    return Scenario(
        [Script(_reports(context)), Script(_floods(context)), *crews], story.headline, story.narrate
    )


def _floods(context: Context) -> Iterator[tuple[float, Message]]:
    """The middle bridge closes and opens in turn."""
    for turn in count(1):
        command = {"command": "close_road" if turn % 2 else "open_road", "at": town.BRIDGE.model_dump()}
        yield context.start + turn * _FLOOD_SECONDS, Message(context.topics.build("commands"), command)


def _reports(context: Context) -> Iterator[tuple[float, Message]]:
    """The case's reports, over and over."""
    for lap in count():
        clock = Clock(context.start + (lap * (_CASE.end - _CASE.start) - _CASE.start) * _UNIT, _UNIT)
        first = lap * len(_CASE.reports) + 1
        renamed = (
            each.model_copy(update={"id": f"R{place}"}) for place, each in enumerate(_CASE.reports, first)
        )
        yield from timed_reports(renamed, clock, context.topics)


def _mishaps(rng: random.Random) -> list[Mishap]:
    return [
        Mishap(repair, away_seconds=40 * _UNIT)
        if rng.random() < 0.3
        else Mishap(repair, late_seconds=12 * _UNIT)
        for repair in rng.sample(range(1, 10 * _MISHAPS), _MISHAPS)
    ]


class _Story:
    def __init__(self) -> None:
        self._states: dict[Topic, str] = {}
        self._repaired = 0

    def headline(self) -> str:
        states = Counter(state for topic, state in self._states.items() if topic[0] == "damage")
        planned = states["planned"] + states["repairing"]
        return f"{self._repaired} repairs done, {planned} planned, {states['left_out']} left out"

    def narrate(self, topic: Topic, payload: Json) -> str | None:
        if (topic[0], topic[-1]) not in (("damage", "status"), ("crews", "assignment")):
            return None
        name, state, before = topic[1], payload["state"], self._states.get(topic)
        self._states[topic] = state
        if state in ("done", "expired", "withrngn", "rejected"):
            del self._states[topic]
        if state == before:
            return None
        if state == "done":
            self._repaired += 1
            return f"equipment {name} is repaired"
        if state == "left_out":
            return f"equipment {name} is left out: {payload['reason']}"
        if state == "travelling":
            return f"crew {name} sets out for {payload['stops'][0]['report']}"
        return f"crew {name} has dropped out" if state == "unavailable" else None
