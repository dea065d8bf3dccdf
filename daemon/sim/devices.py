"""Simulated doors and lifts. Each keeps a record of when it really stood open."""

import math
import random
from abc import ABC, abstractmethod
from collections.abc import Sequence

from daemon.sim.actors import Message
from schemas.base import Json
from schemas.layout import Door, Layout, Lift
from schemas.topics import Topics

_REPEAT_SECONDS = 3.0
_PEOPLE_SECONDS = 120.0  # on average between two rides of people, while a lift is theirs
Span = tuple[float, float, str]
"""From, until, and the map. A door's is empty."""


class SimulatedDevice(ABC):
    """An `Actor`. One that is `faulty` or `jammed` stops where it is, and only the first says so."""

    def __init__(self, kind: str, name: str, topics: Topics, record: bool) -> None:
        self.kind, self.name = kind, name
        self.faulty = self.jammed = self.silent = False
        self.subscriptions: Sequence[str] = (topics.build(kind, name, "request"),)
        self.opened: list[Span] = []
        self._topic, self._record = topics.build(kind, name, "state"), record
        self._request: Json = {}
        self._said: Json = {}
        self._busy_until, self._repeat_at = math.inf, -math.inf

    @property
    def next_wake(self) -> float:
        return min(math.inf if self.faulty or self.jammed else self._busy_until, self._repeat_at)

    def receive(self, message: Message, now: float) -> Sequence[Message]:
        self._request = message.payload
        return self.wake(now)

    def wake(self, now: float) -> Sequence[Message]:
        if not (self.faulty or self.jammed):
            if now >= self._busy_until:
                self._busy_until = math.inf
                self._finish(now)
            if self._busy_until == math.inf:
                self._begin(now)
        state = self._state()
        if state == self._said and now < self._repeat_at:
            return ()
        self._said, self._repeat_at = state, now + _REPEAT_SECONDS
        return () if self.silent else (Message(self._topic, state),)

    def _note_open(self, is_open: bool, floor: str, now: float) -> None:
        if self._record and is_open:
            self.opened.append((now, math.inf, floor))
        elif self._record:
            self.opened[-1] = (self.opened[-1][0], now, floor)

    @abstractmethod
    def _begin(self, now: float) -> None:
        """Starts the next move that the request calls for, if any."""

    @abstractmethod
    def _finish(self, now: float) -> None: ...

    @abstractmethod
    def _state(self) -> Json: ...


class SimulatedDoor(SimulatedDevice):
    def __init__(self, door: Door, topics: Topics, record: bool = True) -> None:
        super().__init__("doors", door.id, topics, record)
        self.door, self._open = door, False

    def _begin(self, now: float) -> None:
        if self._request.get("open", False) != self._open:
            self._busy_until = now + self.door.seconds
            if self._open:
                self._note_open(False, "", now)

    def _finish(self, now: float) -> None:
        self._open = not self._open
        if self._open:
            self._note_open(True, "", now)

    def _state(self) -> Json:
        standing = "open" if self._open else "closed"
        return {"state": "fault" if self.faulty else "moving" if self._busy_until < math.inf else standing}


class SimulatedLift(SimulatedDevice):
    """It ends each move before it looks at the request again. People ride it while it is not asked for."""

    def __init__(
        self, lift: Lift, layout: Layout, topics: Topics, seed: int = 0, record: bool = True
    ) -> None:
        super().__init__("lifts", lift.id, topics, record)
        self.lift, self._maps = lift, [layout.nodes[node].map for node in lift.nodes]
        self._rng = random.Random(f"{seed} {lift.id} people")
        self._map = self._next_map = self._people_to = self._rng.choice(self._maps)
        self._open, self._people_at = False, -math.inf

    def _begin(self, now: float) -> None:
        if now >= self._people_at:
            self._people_to = self._rng.choice(self._maps)
            self._people_at = now + self._rng.expovariate(1 / _PEOPLE_SECONDS)
        if asked := self._request.get("map"):
            self._people_to = asked
        goal = self._people_to
        if self._open != (goal == self._map and bool(asked and self._request["open"])):
            self._busy_until = now + self.lift.door_seconds
            if self._open:
                self._note_open(False, self._map, now)
        elif goal != self._map:
            floors = abs(self._maps.index(goal) - self._maps.index(self._map))
            self._next_map, self._busy_until = goal, now + floors * self.lift.floor_seconds

    def _finish(self, now: float) -> None:
        if self._next_map != self._map:
            self._map = self._next_map
            return
        self._open = not self._open
        if self._open:
            self._note_open(True, self._map, now)

    def _state(self) -> Json:
        state = {
            "map": self._map if self._next_map == self._map else None,
            "open": self._open and self._busy_until == math.inf,
        }
        return state | {"fault": True} if self.faulty else state


def devices_of(layout: Layout, topics: Topics, seed: int = 0, record: bool = True) -> list[SimulatedDevice]:
    doors = [SimulatedDoor(door, topics, record) for door in layout.doors.values()]
    return [*doors, *(SimulatedLift(lift, layout, topics, seed, record) for lift in layout.lifts.values())]
