"""Simulated stations: a machine that works through its published queue, and one that uses up material."""

import math
from collections.abc import Sequence
from datetime import datetime

from daemon.sim.actors import SITE, Message
from schemas.base import Json, iso
from schemas.topics import Topics


class SimulatedMachine:
    """An `Actor`. `pace` above 1 makes it slower than planned.

    `breakdowns` and `closed` are (from, until) in time. It stands still while it is closed, but starts
    whatever is ready, so that a wrong `ready` shows. If it `estimates`, it says when a breakdown will end.
    """

    def __init__(
        self,
        name: str,
        topics: Topics | None = None,
        pace: float = 1.0,
        breakdowns: Sequence[tuple[float, float]] = (),
        closed: Sequence[tuple[float, float]] = (),
        estimates: bool = False,
    ) -> None:
        topics = topics or Topics(SITE)
        self.subscriptions: Sequence[str] = (topics.build("machines", name, "assignment"),)
        self.finished: list[tuple[str, int]] = []
        """The job and index of its latest operations."""
        self._topic, self._pace = topics.build("machines", name, "state"), pace
        self._switches = [moment for breakdown in breakdowns for moment in breakdown]
        self._closed, self._estimates = sorted(closed), estimates
        self._down = False
        self._queue: list[Json] = []
        self._current: tuple[str, int] | None = None
        self._ends = math.inf
        """Of the operation or the setup in hand."""
        self._set_up_for: str | None = None
        """The family of a setup that no operation has used yet."""

    @property
    def next_wake(self) -> float:
        return min([self._ends, self._setup_start, *self._switches[:1]])

    def receive(self, message: Message, now: float) -> Sequence[Message]:
        self._queue = message.payload["queue"]
        if self._current and message.payload["state"] == "closed" and "current" not in message.payload:
            self._current, self._ends = None, math.inf
        return self.wake(now)

    def wake(self, now: float) -> Sequence[Message]:
        said = []
        if now >= self._ends:
            if self._current:
                said.append(self._say("finished", now, self._current))
                self.finished = [*self.finished[-999:], self._current]
            self._current, self._ends = None, math.inf
        if self._switches and now >= self._switches[0]:
            said.append(self._switch(now))
        if first := self._first:
            key = first["job"], first["index"]
            if now >= self._setup_start:
                self._set_up_for, self._ends = first.get("family", ""), self._after(now, first["setup"])
                said.append(self._say("setup", now, key))
            elif first["ready"] and self._setup_start == math.inf:
                self._current, self._ends = key, self._after(now, first["seconds"] * self._pace)
                self._set_up_for = None
                said.append(self._say("started", now, key))
        return said

    @property
    def _first(self) -> Json | None:
        """What it is to do next, if it is free."""
        free = self._queue and not self._down and self._ends == math.inf
        return (
            self._queue[0]
            if free and (self._queue[0]["job"], self._queue[0]["index"]) not in self.finished
            else None
        )

    @property
    def _setup_start(self) -> float:
        first = self._first
        if not (first and first.get("setup")) or self._set_up_for == first.get("family", ""):
            return math.inf
        return datetime.fromisoformat(first["setup_start"]).timestamp()

    def _switch(self, now: float) -> Message:
        del self._switches[0]
        # What it was told before no longer holds.
        self._down, self._current, self._ends, self._queue = not self._down, None, math.inf, []
        self._set_up_for = None
        message = self._say("down" if self._down else "up", now)
        if self._down and self._estimates:
            message.payload["until"] = iso(self._switches[0])
        return message

    def _after(self, start: float, seconds: float) -> float:
        for closes, opens in self._closed:
            if opens > start and start + seconds > closes + 1e-3:
                start, seconds = opens, seconds - max(0.0, closes - start)
        return start + seconds

    def _say(self, state: str, now: float, key: tuple[str, int] | None = None) -> Message:
        operation = {"job": key[0], "index": key[1]} if key else {}
        return Message(self._topic, {"state": state, "at": iso(now), **operation})


class SimulatedConsumer:
    """An `Actor` that uses one unit a second while its status shows stock. It first reports its `stock`."""

    def __init__(self, station: str, material: str, topics: Topics, stock: float = 0.0) -> None:
        self.subscriptions: Sequence[str] = (topics.build("stations", station, "status"),)
        self.next_wake = -math.inf
        self._topic, self._material = topics.build("stations", station, "state"), material
        self._stock, self._consumed, self._opening_stock = 0.0, 0, stock

    def receive(self, message: Message, now: float) -> Sequence[Message]:
        self._stock = message.payload["materials"][self._material]["stock"]
        # Other loads are taken out of its input at once.
        return (Message(self._topic, {"inputs": 0}),) if message.payload["inputs"]["used"] else ()

    def wake(self, now: float) -> Sequence[Message]:
        self.next_wake = now + 1
        if self._opening_stock:
            counted, self._opening_stock = self._opening_stock, 0.0
            return (Message(self._topic, {"stock": {self._material: counted}}),)
        if self._stock < 1:
            return ()
        self._stock, self._consumed = self._stock - 1, self._consumed + 1
        return (Message(self._topic, {"consumed": {self._material: self._consumed}}),)
