"""The fleet and its open calls as the transport solver sees them."""

import math
from itertools import chain

import numpy as np

from daemon.core.fleet.assignment.plan import Outlook, Plan, Work
from daemon.core.fleet.availability import Availability
from daemon.core.fleet.calls.book import CallBook
from daemon.core.fleet.controls import Controls
from daemon.core.fleet.specs import DEFAULT_TYPE, Specs
from daemon.core.fleet.tracking.tracker import Tracker
from daemon.core.fleet.tracking.vehicle import Vehicle
from daemon.core.fleet.travel import Travel
from daemon.core.traffic.control import Traffic
from daemon.core.traffic.model import Purpose
from solvers.transport.live import Situation

LOOK_AHEAD = 900.0
"""A call that is released later is not planned yet, so that no other waits behind it for long."""


class Describer:
    def __init__(
        self,
        specs: Specs,
        controls: Controls,
        calls: CallBook,
        tracker: Tracker,
        availability: Availability,
        plan: Plan,
        travel: Travel,
        traffic: Traffic,
    ) -> None:
        self._specs, self._controls, self._calls, self._vehicles = specs, controls, calls, tracker.vehicles
        self._conditions, self._plan, self._travel, self._traffic = (
            availability.conditions,
            plan,
            travel,
            traffic,
        )

    def fit_vehicles(self, now: float) -> list[tuple[Vehicle, str, float]]:
        """Those that take calls, with where and how soon each has done what cannot be taken back."""
        fit = []
        for name, vehicle in self._vehicles.items():
            work = self._plan.work[name]
            if self._conditions[name].unfit or not vehicle.claim:
                continue
            found = work.outlook or self._outlook(vehicle, work, now)
            if found and not (work.in_hand and self._controls.why_held(self._calls.open[work.in_hand])):
                fit.append((vehicle, found.node, max(0.0, found.time - min(now, found.overdue))))
        return fit

    def refresh_outlooks(self, now: float) -> None:
        for name, vehicle in self._vehicles.items():
            if (work := self._plan.work[name]).outlook is None and vehicle.claim:
                work.outlook = self._outlook(vehicle, work, now)

    def describe(self, now: float) -> Situation:
        """Places are the layout's nodes, so that nothing has to be copied for a new call."""
        specs, travel, fit, why_held = (
            self._specs,
            self._travel,
            self.fit_vehicles(now),
            self._controls.why_held,
        )
        in_hand = {work.in_hand for work in self._plan.work.values()}
        calls = [
            call
            for call in self._calls.open.values()
            if call.id not in in_hand and call.release <= now + LOOK_AHEAD and not why_held(call)
        ]
        own = [specs.abilities(each.type, each.factsheet) for each, _, _ in fit]
        keys = {
            each: (specs.body(each.type, each.sheet), each if each.is_choosy else None)
            for each in dict.fromkeys(own)
        }
        distinct = sorted(dict.fromkeys(keys.values()), key=lambda key: repr(key[0]))
        bodies = tuple(body for body, _ in distinct) or (specs.body(DEFAULT_TYPE),)
        kinds = {each: distinct.index(key) for each, key in keys.items()}
        trips = [(call.stops[0].station, call.stops[-1].station) for call in calls]
        empty, origins = travel.approaches(bodies, [origin for origin, _ in trips])
        loaded = np.empty((2, len(bodies), len(calls)))
        for kind, body in enumerate(bodies):
            legs = chain.from_iterable(travel.loaded(body, trips))
            loaded[:, kind] = np.fromiter(legs, np.float64, 2 * len(trips)).reshape(-1, 2).T
            loaded[0, kind] += 2 * specs.handling(body.type)
        for kind, (_, choosy) in enumerate(distinct):
            if choosy:
                barred = {trip for trip in set(trips) if choosy.why_not("", *trip)}
                loaded[:, kind, np.array([trip in barred for trip in trips], bool)] = math.inf
        # Where a station has a node for each type of vehicle, that of the quickest kind stands for all.
        carriers = zip(loaded[0].argmin(axis=0).tolist(), trips, strict=True)
        targets = [
            specs.node_number[travel.drop_node(bodies[kind], target)] for kind, (_, target) in carriers
        ]

        numbers = {vehicle.id: number for number, (vehicle, _, _) in enumerate(fit)}
        prices = self._controls.prices_over(specs.settings.prices)
        due = np.array([call.due for call in calls], np.float64) - now
        # Linear lateness alone would let a remote call wait for ever under overload.
        ageing = np.maximum(1.0, -due / specs.settings.patience_seconds)
        # Under a backlog, empty driving also delays the calls that have not come yet.
        backlog = np.count_nonzero(due < 0) / max(1, len(fit))
        return Situation(
            vehicles=tuple(numbers),
            calls=tuple(call.id for call in calls),
            empty_time=empty[0],
            empty_distance=empty[1],
            loaded_time=loaded[0],
            loaded_distance=loaded[1],
            kind=np.array([kinds[each] for each in own], np.int64),
            start=np.array([specs.node_number[node] for _, node, _ in fit], np.int64),
            available=np.array([seconds for _, _, seconds in fit], np.float64),
            origin=np.array(origins, np.int64),
            target=np.array(targets, np.int64),
            release=np.array([call.release for call in calls], np.float64) - now,
            due=due,
            weight=np.array([call.priority for call in calls], np.float64) ** 2 * ageing,
            holder=np.array([numbers.get(call.vehicle or "", -1) for call in calls], np.int64),
            switch_price=np.full(len(calls), prices.reassignment),
            lateness_price=prices.lateness,
            distance_price=prices.distance * (1 + backlog),
        )

    def _outlook(self, vehicle: Vehicle, work: Work, now: float) -> Outlook | None:
        """None while it cannot finish its call in hand."""
        steps, end = self._traffic.steps(vehicle.id), self._traffic.base(vehicle.id)[-1]
        overdue = steps[1].leave if len(steps) > 2 else None
        if work.in_hand is None:
            return Outlook(end.node, end.arrive, overdue or end.arrive)
        dwell = self._specs.handling(vehicle.type)
        if step := steps.stop(Purpose("drop", work.in_hand)):
            return Outlook(step.node, step.arrive + dwell, overdue or step.arrive + dwell)
        station = self._calls.open[work.in_hand].destination
        seconds = self._travel.delivery(vehicle, station)[0]
        node = self._travel.drop_node(self._specs.body(vehicle.type, vehicle.factsheet), station)
        return Outlook(node, max(now, end.arrive) + seconds + dwell, now) if seconds < math.inf else None
