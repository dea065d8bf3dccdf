"""A vehicle's route as the fleet reads it."""

import math
from collections.abc import Iterator, Sequence
from typing import overload

from daemon.core.traffic import stances
from daemon.core.traffic.model import Purpose, Step
from daemon.core.traffic.state import State, Vehicle
from solvers.routing.graph import NONE


class Route(Sequence[Step]):
    """A snapshot. Steps are made when they are read, since most readers want one or two of a long route."""

    __slots__ = ("_approach", "_first", "_found", "_kind", "_made", "_network", "_rows", "_stops")

    def __init__(self, state: State, vehicle: Vehicle) -> None:
        router, slot = state.router, vehicle.slot
        self._network, self._first = state.floor.network, router.first.item(slot)
        self._kind, self._approach = vehicle.profile.kind, vehicle.hold.approach
        self._rows = router.copy_of(slot, 0)
        self._made: list[Step | None] = [None] * len(self._rows)
        planned = (*vehicle.stops,) if vehicle.planned else ()
        self._stops = (vehicle.purposes.copy(), planned, router.released.item(slot) + 1)
        """The released stops by number, those that are only planned, and the index at which they begin."""
        self._found: dict[int, Purpose] | None = None

    def stop(self, purpose: Purpose) -> Step | None:
        """The step of a stop that is planned and not yet done."""
        for index, each in self._purposes().items():
            if index > 0 and each == purpose:
                return self[index]
        return None

    def since(self, number: int, count: int) -> list[Step]:
        """At most so many steps, from the one with that number."""
        low = number - self._first
        return [self._made[at] or self._make(at) for at in range(low, min(low + count, len(self._made)))]

    def nodes_ahead(self, released: int) -> tuple[list[str], list[str]]:
        """Those of the base and of the horizon, without making a step for each."""
        names, rows, end = self._network.node_ids, self._rows.tolist(), released - self._first + 1
        base, horizon = (
            [names[row[0]] for row in part if row[1] != NONE] for part in (rows[1:end], rows[end:])
        )
        return base, horizon

    def __len__(self) -> int:
        return len(self._made)

    def __iter__(self) -> Iterator[Step]:
        return map(self.__getitem__, range(len(self._made)))

    @overload
    def __getitem__(self, index: int) -> Step: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Step]: ...
    def __getitem__(self, index: int | slice) -> Step | Sequence[Step]:
        made = self._made
        if isinstance(index, slice):
            return _Part(self, range(len(made))[index])
        return made[index] or self._make(index % len(made))

    def _purposes(self) -> dict[int, Purpose]:
        """By index."""
        if self._found is None:
            released, planned, low = self._stops
            self._found = {number - self._first: each for number, each in released.items()}
            places = (self._rows["lane"][low:] == NONE).nonzero()[0].tolist() if planned else ()
            for place, stop in zip(places, planned, strict=False):
                self._found[low + place] = stop.purpose
        return self._found

    def _make(self, index: int) -> Step:
        rows, network = self._rows, self._network
        node, lane, begin, end = rows.item(index)[:4]
        leave = rows.item(index + 1)[2] if index + 1 < len(rows) else math.inf
        if lane == NONE:
            step = Step(
                self._first + index, network.node_ids[node], None, begin, leave, self._purposes().get(index)
            )
        else:
            step = Step(self._first + index, network.node_ids[node], network.lane_ids[lane], end, leave)
        if kind := self._kind:
            drive = kind.poses.moves[lane - kind.first_lane].drive if index and lane != NONE else None
            course = (not index and self._approach) or stances.course(kind, drive, node - kind.first_node)
            step = step._replace(course=course)
        self._made[index] = step
        return step


class _Part(Sequence[Step]):
    """A slice of a route, which makes no steps either until they are read."""

    __slots__ = ("_indexes", "_route")

    def __init__(self, route: Route, indexes: range) -> None:
        self._route, self._indexes = route, indexes

    def __len__(self) -> int:
        return len(self._indexes)

    def __iter__(self) -> Iterator[Step]:
        return map(self._route.__getitem__, self._indexes)

    @overload
    def __getitem__(self, index: int) -> Step: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Step]: ...
    def __getitem__(self, index: int | slice) -> Step | Sequence[Step]:
        chosen = self._indexes[index]
        return _Part(self._route, chosen) if isinstance(chosen, range) else self._route[chosen]
