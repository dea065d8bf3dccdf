"""Jobs on four stations, with a rush job and a breakdown now and then; two more that use up material."""

import random
from collections import Counter
from collections.abc import Iterator
from itertools import count

from daemon.core.effects import Topic
from daemon.demo.scenario import Retained, Scenario, Setting
from daemon.sim.actors import Message, Script
from daemon.sim.machines import SimulatedConsumer, SimulatedMachine
from schemas.base import Json

_MACHINES = ("W5", "W6", "W7", "W8")
_CONSUMERS = ("W1", "W3")
_OPENING_JOBS, _SECONDS_APART = 3, 20.0

SETTINGS: Json = {
    "production": {"machines": list(_MACHINES), "depot": "raw", "change_price": 1, "keep_seconds": 600}
}
SETTINGS["supply"] = {
    "sources": {"bolts": "fixtures"},
    "carriers": {"bin": {"bolts": 60}},
    "stations": {name: {"material_slots": {"bolts": 2}} for name in _CONSUMERS},
}


def scenario(setting: Setting) -> Scenario:
    machines = [
        SimulatedMachine(
            name, setting.topics, breakdowns=[(at, at + 20) for at in _breakdowns(setting, number)]
        )
        for number, name in enumerate(_MACHINES)
    ]
    consumers = [SimulatedConsumer(name, "bolts", setting.topics) for name in _CONSUMERS]
    story = _Story()
    return Scenario([Script(_jobs(setting)), *machines, *consumers], story.headline, story.narrate)


def _breakdowns(setting: Setting, machine: int) -> list[float]:
    return [setting.start + 30 + 90 * (machine + len(_MACHINES) * lap) for lap in range(100)]


def _jobs(setting: Setting) -> Iterator[tuple[float, Message]]:
    draw = random.Random(setting.seed)
    for number in count(1):
        operations = [
            {name: draw.randint(4, 14) for name in draw.sample(_MACHINES, 2)} for _ in range(min(number, 3))
        ]
        job = {"id": f"J{number}", "to": "finished", "operations": operations, "rush": number % 5 == 0}
        yield (
            setting.start + max(0, number - _OPENING_JOBS) * _SECONDS_APART,
            Message(setting.topics.build("jobs"), job),
        )


class _Story:
    def __init__(self) -> None:
        self._jobs: dict[str, str] = {}
        self._down: set[str] = set()
        self._finished = 0

    def headline(self, retained: Retained) -> str:
        states = Counter(self._jobs.values())
        return f"{self._finished} jobs finished, {states['working']} on machines, {len(self._jobs)} open"

    def narrate(self, topic: Topic, payload: Json) -> str | None:
        if (topic[0], topic[-1]) == ("machines", "assignment"):
            if (payload["state"] == "down") == (topic[1] in self._down):
                return None
            self._down ^= {topic[1]}
            return f"machine {topic[1]} is {'down' if topic[1] in self._down else 'up again'}"
        if (topic[0], topic[-1]) != ("jobs", "status") or self._jobs.get(topic[1]) == payload["state"]:
            return None
        job, state = topic[1], payload["state"]
        self._jobs[job] = state
        if state in ("waiting", "moving", "working"):
            return f"{payload['place']} works on job {job}" if state == "working" else None
        del self._jobs[job]
        self._finished += state == "done"
        return f"job {job} is {state}"
