"""One direction of a vehicle's radio link, with all that can go wrong on it."""

import heapq
import math
import random
from itertools import count

from daemon.sim.actors import Message


class Channel:
    """Perfect until one of its fields is set. Those apply to messages sent from then on."""

    def __init__(self, rng: random.Random) -> None:
        self.delay = 0.0
        """Seconds by which every message is late. They stay in order."""
        self.jitter = 0.0
        """Each message is late by its own amount, up to this, so they overtake each other."""
        self.loss = 0.0
        """The share that is lost. Retained messages never are."""
        self.repeats = 0.0
        """The share that arrives a second time, up to `repeat_seconds` after it was sent."""
        self.repeat_seconds = 30.0
        self.next_due = math.inf
        """When the next message arrives."""
        self._rng = rng
        self._in_flight: list[tuple[float, int, Message]] = []
        self._order = count()
        self._last_due = -math.inf

    def send(self, message: Message, now: float) -> None:
        rng = self._rng
        if self.loss and not message.retain and rng.random() < self.loss:
            return
        due = self._last_due = max(now + self.delay, self._last_due)
        if self.jitter:
            due = max(due, now + rng.uniform(0, self.jitter))
        heapq.heappush(self._in_flight, (due, next(self._order), message))
        if self.repeats and rng.random() < self.repeats:
            again = max(due, now + rng.uniform(0, self.repeat_seconds))
            heapq.heappush(self._in_flight, (again, next(self._order), message))
        self.next_due = self._in_flight[0][0]

    def arrivals(self, now: float) -> list[Message]:
        arrived, in_flight = [], self._in_flight
        while self.next_due <= now and in_flight:
            arrived.append(heapq.heappop(in_flight)[2])
            self.next_due = in_flight[0][0] if in_flight else math.inf
        return arrived

    def clear(self) -> None:
        """What is on its way is lost."""
        self._in_flight.clear()
        self.next_due = math.inf
