"""Simulated stations: a machine that works through its published queue, and one that uses up material."""

import math
from collections.abc import Sequence

from daemon.sim.actors import SITE, Message
from schemas.base import Json, iso
from schemas.topics import Topics


class SimulatedMachine:
    """An `Actor`. `pace` above 1 makes it slower than planned; `breakdowns` are (from, until) in time."""

    def __init__(
        self,
        name: str,
        topics: Topics | None = None,
        pace: float = 1.0,
        breakdowns: Sequence[tuple[float, float]] = (),
    ) -> None:
        topics = topics or Topics(SITE)
        self.subscriptions: Sequence[str] = (topics.build("machines", name, "assignment"),)
        self.finished: list[tuple[str, int]] = []
        """The job and index of its latest operations."""
        self._topic, self._pace = topics.build("machines", name, "state"), pace
        self._switches = [moment for breakdown in breakdowns for moment in breakdown]
        self._down = False
        self._assignment: Json = {"queue": []}
        self._current: tuple[str, int] | None = None
        self._ends = math.inf

    @property
    def next_wake(self) -> float:
        return min([self._ends, *self._switches[:1]])

    def receive(self, message: Message, now: float) -> Sequence[Message]:
        self._assignment = message.payload
        return self.wake(now)

    def wake(self, now: float) -> Sequence[Message]:
        said = []
        if self._current and now >= self._ends:
            said.append(self._say("finished", now))
            self.finished = [*self.finished[-999:], self._current]
            self._current, self._ends = None, math.inf
        if self._switches and now >= self._switches[0]:
            del self._switches[0]
            self._down, self._current, self._ends = not self._down, None, math.inf
            # What it was told before no longer holds.
            self._assignment = {"queue": []}
            said.append(self._say("down" if self._down else "up", now))
        for first in self._assignment["queue"][:1]:
            key = (first["job"], first["index"])
            if first["ready"] and not (self._down or self._current) and key not in self.finished:
                self._current, self._ends = key, now + first["seconds"] * self._pace
                said.append(self._say("started", now))
        return said

    def _say(self, state: str, now: float) -> Message:
        operation = {"job": self._current[0], "index": self._current[1]} if self._current else {}
        return Message(self._topic, {"state": state, "at": iso(now), **operation})


class SimulatedConsumer:
    """An `Actor` that uses one unit a second while its status shows stock."""

    def __init__(self, station: str, material: str, topics: Topics) -> None:
        self.subscriptions: Sequence[str] = (topics.build("stations", station, "status"),)
        self.next_wake = -math.inf
        self._topic, self._material = topics.build("stations", station, "state"), material
        self._stock, self._consumed = 0.0, 0

    def receive(self, message: Message, now: float) -> Sequence[Message]:
        self._stock = message.payload["materials"][self._material]["stock"]
        return ()

    def wake(self, now: float) -> Sequence[Message]:
        self.next_wake = now + 1
        if self._stock < 1:
            return ()
        self._stock, self._consumed = self._stock - 1, self._consumed + 1
        return (Message(self._topic, {"consumed": {self._material: self._consumed}}),)
