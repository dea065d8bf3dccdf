"""Turns a vehicle's work into stops for traffic control."""

from daemon.core.fleet.assignment.bars import Bars
from daemon.core.fleet.assignment.charging import Charging
from daemon.core.fleet.assignment.plan import Plan, Work
from daemon.core.fleet.calls.book import CallBook
from daemon.core.fleet.calls.call import CallRecord
from daemon.core.fleet.controls import Controls
from daemon.core.fleet.specs import Specs
from daemon.core.fleet.tracking.vehicle import Vehicle
from daemon.core.fleet.travel import Travel
from daemon.core.traffic.control import Traffic
from daemon.core.traffic.model import Purpose, Stop
from schemas.reasons.reason import because

_CHARGE, _RUN_UP = Purpose("charge"), Purpose("approach")
_SET_OFF_EARLY = 10.0


class Itinerary:
    def __init__(
        self,
        specs: Specs,
        controls: Controls,
        calls: CallBook,
        plan: Plan,
        charging: Charging,
        bars: Bars,
        travel: Travel,
        traffic: Traffic,
    ) -> None:
        self._specs, self._controls, self._calls, self._plan = specs, controls, calls, plan
        self._charging, self._bars, self._travel, self._traffic = charging, bars, travel, traffic
        self._cabins = {node for lift in specs.layout.lifts.values() for node in lift.nodes}

    def direct(self, vehicle: Vehicle, immobile: bool, now: float) -> None:
        """Tells traffic control where the vehicle is to go."""
        work, charger = self._plan.work[vehicle.id], self._charging.charges[vehicle.id].charger
        work.sets_off = None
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
            if not (work.reached == _CHARGE and self._charging.docked(vehicle)):
                work.reached = None
                self._traffic.send(vehicle.id, [], now)
            return
        call = self._calls.open[work.current] if work.current else None
        stops = self._for_call(vehicle, work, call, now) if call else []
        if stops:
            self._charging.leave(vehicle)
        elif charger and not (call and work.in_hand and call.state != "carrying"):
            stops = [Stop(_CHARGE, (charger,), loaded_after=self._plan.is_loaded(vehicle), stay=True)]
        # A vehicle that was pushed off its stop returns to it for charging, but not to wait for a load.
        if (
            stops
            and stops[0].purpose == work.reached
            and (work.reached != _CHARGE or self._charging.docked(vehicle))
        ):
            return
        if stops and vehicle.is_adrift and vehicle.claim.node in stops[0].nodes:
            stops = [self._run_up(vehicle, vehicle.claim.node)]
        work.reached, released = None, self._traffic.released_stop(vehicle.id)
        stops = [stop for stop in stops if stop.purpose != released]
        self._traffic.send(vehicle.id, stops, now, priority=call.priority if call else 1)

    def take_released_pick(self, vehicle: Vehicle) -> None:
        work = self._plan.work[vehicle.id]
        if (
            work.queue
            and not work.in_hand
            and self._traffic.released_stop(vehicle.id) == ("pick", work.queue[0])
        ):
            self._plan.take_in_hand(vehicle.id, work.queue[0])

    def tick(self, now: float) -> None:
        for name, work in sorted(self._plan.work.items()):
            if work.sets_off is not None and now >= work.sets_off:
                self._plan.redirect(name)

    def _run_up(self, vehicle: Vehicle, node: str) -> Stop:
        """An order that begins with the stop would be carried out where the vehicle stands, off the node."""
        ends = sorted({lane.end for lane in self._specs.layout.lanes.values() if lane.start == node})
        return Stop(_RUN_UP, tuple(ends), loaded_after=self._plan.is_loaded(vehicle), stay=True)

    def _for_call(self, vehicle: Vehicle, work: Work, call: CallRecord, now: float) -> list[Stop]:
        charging = self._charging
        if work.in_hand:
            stays = call.state == "carrying" and charging.charges[vehicle.id].charger
            if call.destination in self._controls.closed_stations or (
                stays and charging.must_stay(vehicle, call, now)
            ):
                return []
            return self._stops(vehicle, call)
        if call.release > now:
            sets_off = call.release - self._travel.approach(vehicle, call.lies_at)[0] - _SET_OFF_EARLY
            if sets_off > now:
                work.sets_off = sets_off
                return []
        if not charging.lasts_for(vehicle, call, now):
            if not charging.charge_for(vehicle, call, now):
                self._bars.add(call.id, vehicle.id, because("battery_too_small", vehicle.id), now)
            return []
        if not call.ready:
            return [Stop(Purpose("approach", call.id), self._stops(vehicle, call)[0].nodes, stay=True)]
        return self._stops(vehicle, call)

    def _stops(self, vehicle: Vehicle, call: CallRecord) -> list[Stop]:
        stops, dwell = [], self._specs.handling(vehicle.type)
        for kind, name in call.stops_ahead:
            picks = kind == "pick"
            not_before = call.release if picks and call.release > call.received else 0.0
            nodes = self._specs.abilities(vehicle.type, vehicle.factsheet).nodes(name, kind, call.lies_at)
            stops.append(Stop(Purpose(kind, call.id), nodes, dwell, not_before, loaded_after=picks))
        return stops
