"""Jobs on four stations, with a breakdown now and then, and two more stations that use up material."""

import random
from collections import Counter
from collections.abc import Iterator
from itertools import count

from daemon.core.effects import Topic
from daemon.demo.scenario import Context, Scenario
from daemon.sim.actors import Message, Script
from daemon.sim.machines import SimulatedConsumer, SimulatedMachine
from schemas.base import Json, iso

_MACHINES = ("W5", "W6", "W7", "W8")
_CONSUMERS = {"W1": 0.75, "W3": 1.25}
"""With the bins that each has at first."""
_OPENING_JOBS, _SECONDS_APART, _DUE_SECONDS = 2, 40.0, 300
_BIN = 120
_BREAKDOWN_SECONDS, _SECONDS_BETWEEN_BREAKDOWNS = 20, 300

SETTINGS: Json = {
    "production": {"machines": list(_MACHINES), "depot": "raw", "change_price": 1, "keep_seconds": 600}
}
SETTINGS["supply"] = {
    "sources": {"bolts": "fixtures"},
    "carriers": {"bin": {"bolts": _BIN}},
    "stations": {name: {"material_slots": {"bolts": 2}} for name in _CONSUMERS},
}


def scenario(context: Context) -> Scenario:
    machines = [
        SimulatedMachine(
            name,
            context.topics,
            breakdowns=[(at, at + _BREAKDOWN_SECONDS) for at in _breakdowns(context, number)],
        )
        for number, name in enumerate(_MACHINES)
    ]
    consumers = [
        SimulatedConsumer(name, "bolts", context.topics, stock=_BIN * share)
        for name, share in _CONSUMERS.items()
    ]
    story = _Story()
    return Scenario([Script(_jobs(context)), *machines, *consumers], story.headline, story.narrate)


def _breakdowns(context: Context, machine: int) -> list[float]:
    return [
        context.start + _SECONDS_BETWEEN_BREAKDOWNS * (1 + machine + len(_MACHINES) * lap)
        for lap in range(100)
    ]


def _jobs(context: Context) -> Iterator[tuple[float, Message]]:
    rng = random.Random(context.seed)
    for number in count(1):
        operations = [
            {name: rng.randint(15, 40) for name in rng.sample(_MACHINES, 2)}
            for _ in range(min(number + 1, 3))
        ]
        at = context.start + max(0, number - _OPENING_JOBS) * _SECONDS_APART
        job = {"id": f"J{number}", "to": "finished", "operations": operations, "due": iso(at + _DUE_SECONDS)}
        yield at, Message(context.topics.build("jobs"), job | {"weight": 3 if number % 5 == 0 else 1})


class _Story:
    def __init__(self) -> None:
        self._jobs: dict[str, str] = {}
        self._down: set[str] = set()
        self._finished = 0

    def headline(self) -> str:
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
