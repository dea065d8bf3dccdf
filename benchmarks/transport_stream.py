"""A floor on which calls keep arriving and vehicles carry out the plan in force, without traffic."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from solvers.transport.live import Routes, Situation


@dataclass(frozen=True)
class Floor:
    name: str
    vehicles: int
    stations: int
    backlog: int
    """Calls that are open at the start. New ones arrive about as fast as the fleet serves them."""
    slack: float = 1200.0
    """The most seconds from a call to its latest pickup."""
    priorities: int = 4
    lateness_price: float = 1 / 60
    distance_price: float = 1.0
    switch_price: float = 2.0


class Stream:
    """Stations lie at random on a grid of 100 m square, and vehicles drive 0.75 m/s."""

    def __init__(self, floor: Floor, events: int, seed: int = 0) -> None:
        draw = np.random.default_rng(seed)
        points = draw.integers(100, size=(floor.stations, 2))
        self.floor = floor
        self.distance = np.abs(points[:, None] - points).sum(axis=2)[None].astype(float)
        self.time = self.distance / 0.75
        count = floor.backlog + events
        self.origin, self.target = draw.integers(floor.stations, size=(2, count))
        gaps = draw.exponential(1.15 * self.time.mean() / floor.vehicles, events)
        self.arrival = np.append(np.zeros(floor.backlog), gaps.cumsum())
        self.due = self.arrival + draw.uniform(0, floor.slack, count)
        self.weight = draw.integers(1, floor.priorities + 1, count) ** 2.0
        self.place = draw.integers(floor.stations, size=floor.vehicles)
        self.free = draw.uniform(0, self.time.mean(), floor.vehicles)
        self.routes: Routes = {str(vehicle): [] for vehicle in range(floor.vehicles)}
        """The plan in force. Set it after each event."""
        self.spent = 0.0
        """The priced lateness and distance of the calls that vehicles have set off for."""

    def events(self) -> Iterator[Situation]:
        """The situation at the start, and after each new call."""
        yield self._situation(0.0, list(range(self.floor.backlog)))
        for call in range(self.floor.backlog, len(self.arrival)):
            self._drive(self.arrival[call])
            yield self._situation(self.arrival[call], [call])
        self._drive(np.inf)

    def _drive(self, until: float) -> None:
        for vehicle, route in enumerate(self.routes.values()):
            while route and self.free[vehicle] < until:
                call = int(route.pop(0))
                empty, loaded = (
                    (0, self.place[vehicle], self.origin[call]),
                    (0, self.origin[call], self.target[call]),
                )
                pickup = self.free[vehicle] + self.time[empty]
                self.spent += self.floor.lateness_price * self.weight[call] * max(0, pickup - self.due[call])
                self.spent += self.floor.distance_price * (self.distance[empty] + self.distance[loaded])
                self.place[vehicle], self.free[vehicle] = self.target[call], pickup + self.time[loaded]
            self.free[vehicle] = max(self.free[vehicle], until)

    def _situation(self, now: float, new: list[int]) -> Situation:
        holders = dict.fromkeys(new, -1)
        holders |= {int(call): int(vehicle) for vehicle, route in self.routes.items() for call in route}
        calls = np.array(sorted(holders))
        origin, target = self.origin[calls], self.target[calls]
        return Situation(
            vehicles=tuple(self.routes),
            calls=tuple(map(str, calls)),
            empty_time=self.time,
            empty_distance=self.distance,
            loaded_time=self.time[:, origin, target],
            loaded_distance=self.distance[:, origin, target],
            kind=np.zeros_like(self.place),
            start=self.place.copy(),
            available=self.free - now,
            origin=origin,
            target=target,
            release=np.zeros(len(calls)),
            due=self.due[calls] - now,
            weight=self.weight[calls],
            holder=np.array([holders[call] for call in calls]),
            switch_price=np.full(len(calls), self.floor.switch_price),
            lateness_price=self.floor.lateness_price,
            distance_price=self.floor.distance_price,
        )


def changed(situation: Situation, routes: Routes) -> int:
    """How many calls the routes take from the vehicle that was told of them."""
    genes = situation.encode(routes)
    holders = situation.holder[genes[:, 1]]
    return int(np.count_nonzero((holders >= 0) & (holders != genes[:, 0])))
