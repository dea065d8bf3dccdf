"""Gives expected calls places in the plan, and vehicles the stations at which to wait for them."""

import math

import numpy as np

from daemon.core.fleet.assignment.plan import Plan, Post
from daemon.core.fleet.assignment.situation import LOOK_AHEAD
from daemon.core.fleet.calls.book import CallBook
from daemon.core.fleet.calls.call import CallRecord
from daemon.core.fleet.controls import Controls
from daemon.core.fleet.forecast.forecast import MOST_OPEN_CALLS, Expected, Forecast
from daemon.core.fleet.forecast.series import Arrival, Template
from daemon.core.fleet.specs import Specs
from daemon.core.fleet.travel import Travel
from daemon.core.traffic.control import Traffic
from solvers.transport.consensus import MOST_CALLS, MOST_VEHICLES
from solvers.transport.live import Prospect, Routes, Situation, Trips

_MOST_EXPECTED = 96
_TABLE_WORK = 125_000
"""In trips times nodes. After a change of the map, each foreseen trip needs its distance tables at once."""
_BACKLOG = 3
"""With so many open calls for each vehicle none will be idle, so no single call is expected."""
# A vehicle is to be at the station so many standard deviations, and seconds, before the likeliest time.
_EARLY_DEVIATIONS, _EARLY_SECONDS = 1.5, 1.0
# The standard deviation of an announced time: seconds, and a share of how far off it is.
_TOLD_SECONDS, _TOLD_SHARE = 5.0, 0.15
# Beyond this, the latest calls say too little about where the next will come from.
_MOST_STATIONS = 128


class LookAhead:
    def __init__(
        self,
        specs: Specs,
        controls: Controls,
        calls: CallBook,
        forecast: Forecast,
        plan: Plan,
        travel: Travel,
        traffic: Traffic,
    ) -> None:
        self._specs, self._controls, self._calls, self._forecast = specs, controls, calls, forecast
        self._plan, self._travel, self._demand = plan, travel, traffic.demand
        self._most_trips = min(_MOST_EXPECTED, 1 + _TABLE_WORK // max(1, len(specs.layout.nodes)))
        self._on = specs.settings.policy == "optimise"
        calls.arrival_watchers.append(forecast.note_call)
        calls.watchers.append(self._watch)
        forecast.watchers.append(self._tell_traffic)

    def tick(self, now: float) -> None:
        if self._forecast.lapse(now) and self._on:
            self._plan.invalidate()

    def announce(self, name: str, template: Template, seconds: float, now: float) -> None:
        time = now + seconds if seconds <= LOOK_AHEAD else math.inf
        if self._on and self._forecast.tell(name, template, time, _TOLD_SECONDS + _TOLD_SHARE * seconds, now):
            self._plan.invalidate()

    def expected(self, now: float) -> dict[str, Expected]:
        if not self._on or self._is_swamped():
            return {}
        most = min(self._most_trips, 2 + 3 * len(self._plan.vehicles) // 2)
        found = self._forecast.expected(now + LOOK_AHEAD, most)
        shut = self._controls.is_shut
        return {each.id: each for each in found if not any(map(shut, each.template[:2]))}

    def background(self, now: float) -> tuple[float, list[Template]]:
        """The rate and the like of unforeseen calls; none where futures could not be played out anyway."""
        vehicles = len(self._plan.vehicles)
        if vehicles > MOST_VEHICLES or len(self._calls.open) > MOST_CALLS + vehicles:
            return 0.0, []
        if len(self._specs.layout.stations) > _MOST_STATIONS:
            return 0.0, []
        rate, templates = self._forecast.background(now, everything=self._is_swamped())
        return rate, templates[: self._most_trips]

    def price_idle_moves(self) -> None:
        """A second that is driven in advance saves one of waiting and one of driving, if the call comes."""
        prices, specs = self._controls.prices_over(self._specs.settings.prices), self._specs
        driving = prices.distance * specs.body(specs.types[0]).speed
        worth = 1 + prices.lateness / driving if driving else math.inf
        share = self._forecast.unforeseen_share() if self._on and prices.lateness else 0.0
        self._demand.worth = worth * share if share else 0.0

    def with_expected(self, routes: Routes) -> Routes:
        """The routes of real calls, with the expected ones where they were last planned."""
        merged = dict(routes)
        for name, work in self._plan.work.items():
            if work.expected:
                route = merged[name] = list(routes.get(name, ()))
                first = 0
                for each, before in work.expected:
                    place = (
                        len(route) if before is None else route.index(before) if before in route else first
                    )
                    route.insert(place, each)
                    first += place == first
        return merged

    def apply(self, routes: Routes, expected: dict[str, Expected]) -> Routes:
        """Notes each vehicle's expected calls and its post, and returns the routes without them."""
        real = dict(routes)
        for name, work in self._plan.work.items():
            if not (work.expected or (expected and routes.get(name))):
                continue
            route, places, before = routes.get(name, []), dict[str, str | None](), None
            for each in reversed(route):
                if each in expected:
                    places[each] = before
                else:
                    before = each
            real[name] = [each for each in route if each not in expected]
            post = self._post(expected[route[0]]) if route and route[0] in expected else None
            if post != work.post and not work.in_hand:
                self._plan.redirect(name)
            if (post, kept := list(reversed(places.items()))) != (work.post, work.expected):
                work.post, work.expected = post, kept
                self._plan.work.save(name)
        return real

    def prospect(
        self, situation: Situation, expected: dict[str, Expected], rate: float, trips: Trips, now: float
    ) -> Prospect:
        numbers = [situation.call_numbers[name] for name in expected]
        rows = [
            (each.chance, each.prediction.deviation, each.prediction.window, _lead(each))
            for each in expected.values()
        ]
        chance, deviation, window, lead = np.array(rows, np.float64).reshape(-1, 4).T
        arrivals = self._forecast.arrivals
        seed, pace = arrivals[-1].number if arrivals else 0, self._forecast.pace
        return Prospect(np.array(numbers, np.int64), chance, deviation, window, lead, rate, trips, pace, seed)

    def _is_swamped(self) -> bool:
        return len(self._calls.open) > min(MOST_OPEN_CALLS, 1 + _BACKLOG * len(self._plan.vehicles))

    def _post(self, expected: Expected) -> Post:
        time = expected.prediction.time + expected.template.notice
        return Post(expected.template.origin, time - _lead(expected))

    def _tell_traffic(self, arrival: Arrival) -> None:
        if nodes := self._specs.layout.stations[arrival.template.origin].pick_nodes:
            self._demand.note(arrival.number, nodes[0])

    def _watch(self, call: CallRecord, now: float) -> None:
        if (
            call.state != "done"
            or call.is_round
            or call.picked is None
            or len(self._calls.open) > MOST_OPEN_CALLS
        ):
            return
        vehicle, pace = self._plan.vehicles.get(call.vehicle or ""), None
        if vehicle and self._plan.work[vehicle.id].sole and call.origin in self._specs.layout.stations:
            body = self._specs.body(vehicle.type, vehicle.factsheet)
            seconds = self._travel.loaded(body, [(call.origin, call.target)])[0][0]
            seconds += self._specs.handling(vehicle.type)
            pace = (now - call.picked) / seconds if 0 < seconds < math.inf else None
        self._forecast.note_drop(call, pace, now)


def _lead(expected: Expected) -> float:
    return _EARLY_DEVIATIONS * expected.prediction.deviation + _EARLY_SECONDS
