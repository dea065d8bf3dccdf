"""Turns a vehicle's work into stops for traffic control."""

import math

from daemon.core.fleet.assignment.bars import Bars
from daemon.core.fleet.assignment.charging import CHARGE, Charging
from daemon.core.fleet.assignment.plan import Plan, Post, Work
from daemon.core.fleet.calls.book import CallBook
from daemon.core.fleet.calls.call import CallRecord
from daemon.core.fleet.controls import Controls
from daemon.core.fleet.eligibility import capacity, why_buried, why_overloaded
from daemon.core.fleet.forecast.forecast import Forecast
from daemon.core.fleet.specs import Specs
from daemon.core.fleet.stops import loads_after
from daemon.core.fleet.tracking.vehicle import Vehicle
from daemon.core.fleet.travel import Travel
from daemon.core.traffic.control import Traffic
from daemon.core.traffic.model import Purpose, Stop
from schemas.reasons.reason import Reason, because

_RUN_UP = Purpose("approach")
_SET_OFF_EARLY = 10.0
_SHORTEST_STAY, _LONGEST_EARLY = 5.0, 20.0


class Itinerary:
    def __init__(
        self,
        specs: Specs,
        controls: Controls,
        calls: CallBook,
        plan: Plan,
        charging: Charging,
        bars: Bars,
        forecast: Forecast,
        travel: Travel,
        traffic: Traffic,
    ) -> None:
        self._forecast = forecast
        self._specs, self._controls, self._calls, self._plan = specs, controls, calls, plan
        self._charging, self._bars, self._travel, self._traffic = charging, bars, travel, traffic
        self._departures: dict[str, float] = {}
        """Each `leaves_for_post` that is set."""
        self._cabins = {node for lift in specs.layout.lifts.values() for node in lift.nodes}

    def direct(self, vehicle: Vehicle, immobile: bool, now: float) -> None:
        """Tells traffic control where the vehicle is to go."""
        work, charger = self._plan.work[vehicle.id], self._charging.charges[vehicle.id].charger
        posted, work.posted, work.sets_off, work.leaves_for_post = work.posted, False, None, None
        self._departures.pop(vehicle.id, None)
        if immobile or not vehicle.claim:
            return
        if vehicle.claim.between and vehicle.claim.node in self._cabins:
            # The lift cannot leave before the vehicle is off its threshold.
            inside = Stop(
                _RUN_UP, (vehicle.claim.node,), loaded_after=self._plan.is_loaded(vehicle), stay=True
            )
            self._traffic.send(vehicle.id, [inside] * (self._traffic.released_stop(vehicle.id) is None), now)
            return
        if self._controls.alarm:
            if not (work.reached == CHARGE and self._charging.docked(vehicle)):
                work.reached = None
                self._traffic.send(vehicle.id, [], now)
            return
        call = self._calls.open[work.current] if work.current else None
        stops = self._for_call(vehicle, work, call, now) if call else []
        if not stops and work.post and (call is None or work.sets_off is not None):
            stops = self._for_post(vehicle, work, work.post, posted, now)
        if stops:
            self._charging.leave(vehicle)
        elif charger and not (call and work.in_hand and not call.begun):
            stops = [Stop(CHARGE, (charger,), loaded_after=self._plan.is_loaded(vehicle), stay=True)]
        elif (
            work.reached and work.reached.kind == "visit" and vehicle.id not in self._controls.out_of_service
        ):
            return  # it stays where it was sent until it is needed
        # A vehicle that was pushed off its stop returns to it for charging, but not to wait for a load.
        if (
            stops
            and stops[0].purpose == work.reached
            and (work.reached != CHARGE or self._charging.docked(vehicle))
        ):
            return
        if stops and vehicle.is_adrift and vehicle.claim.node in stops[0].nodes:
            stops = [self._run_up(vehicle, vehicle.claim.node)]
        work.reached, released = None, self._traffic.released_stop(vehicle.id)
        stops = [stop for stop in stops if stop.purpose != released]
        self._traffic.send(vehicle.id, stops, now, priority=call.priority if call else 1)

    def take_released_stop(self, vehicle: Vehicle, now: float) -> None:
        work = self._plan.work[vehicle.id]
        stop = self._traffic.released_stop(vehicle.id) if work.queue and not work.in_hand else None
        if stop and stop.of_call and stop.call == work.queue[0]:
            call = self._calls.open[stop.call]
            fills = call.is_round or call.size >= capacity(self._specs, vehicle)
            sole = not vehicle.loads and (fills or self._specs.settings.policy == "opentcs")
            self._plan.take_in_hand(vehicle.id, call, sole, now)

    def restored(self) -> None:
        times = ((name, work.leaves_for_post) for name, work in self._plan.work.items())
        self._departures = {name: time for name, time in times if time is not None}

    def tick(self, now: float) -> None:
        early = (name for name, work in self._plan.work.items() if work.sets_off and now >= work.sets_off)
        for name in sorted({*early, *(name for name, time in self._departures.items() if now >= time)}):
            self._departures.pop(name, None)
            if name in self._plan.vehicles:
                self._plan.redirect(name)

    def next_wake(self, now: float) -> float:
        return min((time for time in self._departures.values() if time > now), default=math.inf)

    def why_posted(self, vehicle: str) -> Reason | None:
        work = self._plan.work[vehicle]
        return because("call_expected", work.post.station) if work.posted and work.post else None

    def _for_post(self, vehicle: Vehicle, work: Work, post: Post, posted: bool, now: float) -> list[Stop]:
        """It only drives there and waits. Only a real call has a pick."""
        nodes = self._specs.layout.handling_nodes(post.station, "pick", vehicle.type)
        was_sent = work.reached and work.reached.kind == "visit"
        if vehicle.loads or was_sent or not nodes or not self._charging.can_spare(vehicle):
            return []
        leaves = post.time - self._travel.to_nodes(vehicle, nodes)[0] * self._forecast.pace
        if leaves == -math.inf:
            return []
        # One that is under way does not turn back because it is a little early.
        if leaves > now + max(_SET_OFF_EARLY * posted, self._parking_seconds(vehicle)):
            work.leaves_for_post = self._departures[vehicle.id] = leaves
            return []
        work.posted = True
        return [Stop(Purpose("approach", "", 1 + self._specs.node_number[nodes[0]]), nodes, stay=True)]

    def _parking_seconds(self, vehicle: Vehicle) -> float:
        """A stay that ends within this time is not worth the drive to a named parking place."""
        places = tuple(sorted(self._specs.layout.parking))
        seconds = self._travel.to_nodes(vehicle, places)[0] if places else 0.0
        return min(seconds + _SHORTEST_STAY, _LONGEST_EARLY) if seconds else 0.0

    def _run_up(self, vehicle: Vehicle, node: str) -> Stop:
        """An order that begins with the stop would be carried out where the vehicle stands, off the node."""
        ends = sorted({lane.end for lane in self._specs.layout.lanes.values() if lane.start == node})
        return Stop(_RUN_UP, tuple(ends), loaded_after=self._plan.is_loaded(vehicle), stay=True)

    def _for_call(self, vehicle: Vehicle, work: Work, call: CallRecord, now: float) -> list[Stop]:
        charging = self._charging
        if call.unconfirmed:
            # It has been moved away, by hand or by an alarm.
            return [self._wait_at(vehicle, call, call.done - 1)]
        if work.in_hand or call.begun:
            stays = call.begun and charging.charges[vehicle.id].charger
            if why_buried(self._specs, vehicle, call) or (stays and charging.must_stay(vehicle, call, now)):
                return []
            return self._stops(vehicle, call)
        if call.release > now:
            sets_off = call.release - self._travel.to_next(vehicle, call)[0] - _SET_OFF_EARLY
            if sets_off > now:
                work.sets_off = sets_off
                return []
        if vehicle.loads and (why := why_overloaded(self._specs, vehicle, call)):
            self._bars.add(call.id, vehicle.id, why, now)
            return []
        if not charging.lasts_for(vehicle, call, now):
            if not charging.charge_for(vehicle, call, now):
                self._bars.add(call.id, vehicle.id, because("battery_too_small", vehicle.id), now)
            return []
        return self._stops(vehicle, call) if call.ready else [self._wait_at(vehicle, call, 0)]

    def _wait_at(self, vehicle: Vehicle, call: CallRecord, index: int) -> Stop:
        nodes = self._specs.abilities(vehicle.type, vehicle.factsheet).nodes(call.stops, index)
        return Stop(Purpose("approach", call.id), nodes, loaded_after=bool(vehicle.loads), stay=True)

    def _stops(self, vehicle: Vehicle, call: CallRecord) -> list[Stop]:
        """Its next two, so that no load is picked before there is a way on.

        Where loads share the vehicle, another call's stop may yet take the place of the second.
        """
        abilities, counts = self._specs.abilities(vehicle.type, vehicle.factsheet), loads_after(call.stops)
        others = any(load.call != call.id for load in vehicle.loads)
        stops, released = [], self._traffic.released_stop(vehicle.id)
        for index, stop in enumerate(call.stops_ahead[:2], call.done):
            purpose = call.purpose(index)
            if self._controls.is_shut(stop.station) and purpose != released:
                break
            not_before = (
                call.release if index == 0 and not call.begun and call.release > call.received else 0.0
            )
            ends = index == len(call.stops) - 1 and not stop.kind
            stay = ends or stop.confirm or stop.kind in ("startCharging", "waitForTrigger")
            by_hand = bool(vehicle.loads) and not any(
                each.moves_load for each in call.stops[call.done : index + 1]
            )
            dwell = self._specs.handling(vehicle.type) if stop.kind else 0.0
            loaded = others or by_hand or counts[index] > 0
            stops.append(Stop(purpose, abilities.nodes(call.stops, index), dwell, not_before, loaded, stay))
            if stay:
                break
        return stops
