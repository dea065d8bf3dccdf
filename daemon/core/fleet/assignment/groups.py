"""Chooses the member of a group of stations, and chooses again if that one can no longer be used."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import Protocol

from daemon.core.fleet.assignment.plan import Plan
from daemon.core.fleet.calls.book import CallBook
from daemon.core.fleet.calls.call import CallRecord
from daemon.core.fleet.controls import Controls
from daemon.core.fleet.eligibility import carriers
from daemon.core.fleet.specs import Specs
from daemon.core.fleet.stops import CallStop, loads_after
from daemon.core.fleet.tracking.tracker import Tracker
from daemon.core.fleet.travel import Travel
from daemon.core.traffic.control import Traffic

# Each member that is compared needs a distance table, so in a large group only the nearest are.
_COMPARED = 8


class Room(Protocol):
    """The desk that counts slots, if the site has one."""

    def has_room(self, station: str) -> bool: ...

    def recount(self) -> None:
        """Some load goes elsewhere."""


class Groups:
    def __init__(
        self,
        specs: Specs,
        controls: Controls,
        calls: CallBook,
        tracker: Tracker,
        plan: Plan,
        travel: Travel,
        traffic: Traffic,
    ) -> None:
        self._specs, self._controls, self._calls, self._vehicles = specs, controls, calls, tracker.vehicles
        self._plan, self._travel, self._traffic = plan, travel, traffic
        self.room: Room | None = None
        self._due = False
        self._bound: Counter[str] | None = None
        """By station, the stops that are still to be done there. Counted once in a batch that needs it."""

    def choose(self, call: CallRecord) -> None:
        """For a new call, whose stops name members that can be used at least some time."""
        for index, stop in enumerate(call.stops):
            if stop.group and (
                member := self._best(call, index, new=True)
                or self._best(call, index, new=True, full_too=True)
            ):
                self._set(call, index, member)
        if self._bound is not None:
            self._bound.update(stop.station for stop in call.stops)

    def find_room(self, call: CallRecord) -> None:
        for index, stop in enumerate(call.stops):
            if stop.group and self._is_full(stop):
                self._choose_again(call, index)

    def review_soon(self) -> None:
        """Stations, lanes or slots may have changed."""
        self._due = bool(self._specs.layout.groups)

    def settle(self) -> None:
        for call in [each for each in self._calls.open.values() if each.grouped] if self._due else ():
            carrier = self._plan.carrier(call)
            released = self._traffic.released_stop(carrier) if carrier else None
            first = call.done + bool(released and released.of_call and released.call == call.id)
            # A load on its way to a buffer, or back to where it lay, is not bound for the group now.
            if call.withdrawn or call.destination != call.target:
                continue
            for index, stop in enumerate(call.stops[first:], first):
                if stop.group and (
                    _moves_nothing(call.stops, index, stop) or self._seconds(call, index, stop) == math.inf
                ):
                    self._choose_again(call, index)
        self._due, self._bound = False, None

    def _choose_again(self, call: CallRecord, index: int) -> None:
        if not (member := self._best(call, index)) or member == call.stops[index].station:
            return
        self._set(call, index, member)
        self._bound = None
        self._calls.touch(call)
        self._calls.out.note(
            "station chosen anew", call=call.id, group=call.stops[index].group, station=member
        )
        self._calls.out.sample("stations_chosen_anew_total")
        self._plan.invalidate()
        if call.vehicle in self._vehicles and call.vehicle:
            self._plan.redirect(call.vehicle)
            self._plan.forget_outlooks([call.vehicle])
        if self.room:
            self.room.recount()

    def _set(self, call: CallRecord, index: int, member: str) -> None:
        call.stops = _with(call.stops, index, call.stops[index]._replace(station=member))
        call.origin = member if index == 0 else call.origin
        call.target = member if index == len(call.stops) - 1 else call.target

    def _best(self, call: CallRecord, index: int, new: bool = False, full_too: bool = False) -> str | None:
        """The quickest, where each stop that is already bound for a member counts as a vehicle in the way."""
        if self._bound is None:
            self._bound = Counter(
                stop.station for each in self._calls.open.values() for stop in each.stops_ahead
            )
        bound, turn = self._bound, 2 * max(1.0, *map(self._specs.handling, self._specs.types))
        stops = (
            stop for stop in self._nearest_first(call, index, bound) if full_too or not self._is_full(stop)
        )
        timed = ((self._seconds(call, index, stop) + turn * bound[stop.station], stop) for stop in stops)
        offers = list(islice((offer for offer in timed if offer[0] < math.inf), _COMPARED))
        # In a new call, the members of later stops are yet to be chosen.
        known = [each._replace(station="") if new and each.group else each for each in call.stops[index:]]
        known = call.stops[:index] + known
        useful = [offer for offer in offers if not _moves_nothing(known, index, offer[1])]
        return min(useful or offers, key=lambda offer: offer[0])[1].station if offers else None

    def _nearest_first(self, call: CallRecord, index: int, bound: Counter[str]) -> Iterator[CallStop]:
        layout, own = self._specs.layout, call.stops[index]
        members = [own._replace(station=name) for name in layout.groups.get(own.group, ())]
        if len(members) <= _COMPARED:
            return iter(members)

        def point(stop: CallStop) -> tuple[float, float]:
            return next(
                ((layout.nodes[each].x, layout.nodes[each].y) for each in stop.any_nodes(layout)), (0, 0)
            )

        beside = [point(stop) for stop in call.stops[max(0, index - 1) : index + 2] if stop is not own]
        return iter(
            sorted(
                members,
                key=lambda stop: (bound[stop.station], sum(math.dist(point(stop), each) for each in beside)),
            )
        )

    def _is_full(self, stop: CallStop) -> bool:
        return stop.kind == "drop" and self.room is not None and not self.room.has_room(stop.station)

    def _seconds(self, call: CallRecord, index: int, stop: CallStop) -> float:
        """To this member and on to the next stop, as the floor now is. Infinite if it cannot be used now."""
        if self._controls.is_shut(stop.station):
            return math.inf
        specs, travel, stops = self._specs, self._travel, _with(call.stops, index, stop)
        loaded, best = [count > 0 for count in loads_after(stops)], math.inf
        vehicle = self._vehicles.get(self._plan.carrier(call) or "")
        for kind, sheet in (
            [(vehicle.type, vehicle.factsheet)] if vehicle else carriers(specs, self._vehicles, call)
        ):
            ways, body = specs.abilities(kind, sheet).ways(stops, index), specs.body(kind, sheet)
            if not ways or ways[0].hindrance:
                continue
            if vehicle and vehicle.claim and index == call.done:
                seconds = travel.to_nodes(vehicle, stop.nodes(specs.layout, kind), bool(vehicle.loads))[0]
            else:
                seconds = travel.between(body, stops[index - 1], stop, loaded[index - 1])[0] if index else 0.0
            # A following member is chosen to suit this one, so any way out to that group will do.
            for following in stops[index + 1 : index + 2]:
                members = specs.layout.groups.get(following.group, ())
                goals = [following, *(following._replace(station=name) for name in members)]
                goals.sort(key=lambda goal: _moves_nothing(stops, index + 1, goal))
                legs = (travel.between(body, stop, goal, loaded[index])[0] for goal in goals)
                seconds += next((leg for leg in legs if leg < math.inf), math.inf)
            best = min(best, seconds)
        return best


def _moves_nothing(stops: list[CallStop], index: int, stop: CallStop) -> bool:
    """With that stop at `index`, a load would be set down where it has just been picked."""
    if not (stop.moves_load and stop.station):
        return False
    others = stops[index + 1 :] if stop.kind == "pick" else stops[:index][::-1]
    other = next((each for each in others if each.moves_load), stop)
    return other.kind != stop.kind and other.station == stop.station


def _with(stops: list[CallStop], index: int, stop: CallStop) -> list[CallStop]:
    return [*stops[:index], stop, *stops[index + 1 :]]
