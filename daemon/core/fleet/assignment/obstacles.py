"""Why no vehicle has been given a call."""

import math
from itertools import pairwise

from daemon.core.fleet.assignment.bars import Bars
from daemon.core.fleet.availability import Availability
from daemon.core.fleet.calls.book import CallBook
from daemon.core.fleet.calls.call import CallRecord
from daemon.core.fleet.controls import Controls
from daemon.core.fleet.eligibility import is_of_type, why_unable
from daemon.core.fleet.specs import Specs
from daemon.core.fleet.stops import CallStop, loads_after
from daemon.core.fleet.tracking.tracker import Tracker
from daemon.core.fleet.tracking.vehicle import Vehicle
from daemon.core.traffic.control import Traffic
from schemas.reasons.reason import Reason, because

_MOST_NAMED = 3
# In trips times nodes. Beyond it, on a large floor, the causes are named without tracing the way.
_TRACING_WORK = 250_000
_MOST_WAYS = 1_000


class Obstacles:
    def __init__(
        self,
        specs: Specs,
        controls: Controls,
        calls: CallBook,
        tracker: Tracker,
        availability: Availability,
        bars: Bars,
        traffic: Traffic,
    ) -> None:
        self._specs, self._controls, self._vehicles = specs, controls, tracker.vehicles
        self._conditions, self._bars, self._traffic = availability.conditions, bars, traffic
        self._ways: dict[tuple[object, ...], list[int]] = {}
        self._calls = calls
        self._found: dict[tuple[object, ...], Reason] = {}

    def why_queued(self, calls: list[CallRecord], fit: tuple[str, ...], latest: float) -> list[Reason]:
        """`fit` are the vehicles that take calls, and `latest` the last release that is planned."""
        self._found = {}
        return [self._why(call, fit, latest) for call in calls]

    def _why(self, call: CallRecord, fit: tuple[str, ...], latest: float) -> Reason:
        if unknown := [name for name in call.after if name not in self._calls.open]:
            return because("awaits_unknown_call", unknown[0])
        if held := self._controls.why_held(call):
            return held
        if self._controls.alarm:
            return because("alarm")
        if call.release > latest:
            return because("load_not_ready")
        if not self._vehicles:
            return because("no_vehicle_reported")
        if fit and (barred := self._bars.why(call.id)):
            return barred
        key: tuple[object, ...] = (call.lies_at, call.destination) if fit else ()
        if call.special:
            key = (repr(call.stops) if fit else "", call.size, call.only_vehicle, call.only_type)
        if key not in self._found:
            self._found[key] = self._why_not_taken(call, fit)
        return self._found[key]

    def _why_not_taken(self, call: CallRecord, fit: tuple[str, ...]) -> Reason:
        wanted = {
            name: each
            for name, each in self._vehicles.items()
            if call.only_vehicle in (None, name) and is_of_type(self._specs, each.type, call.only_type)
        }
        if not wanted and call.only_vehicle in self._vehicles:
            return because("not_the_type", call.only_vehicle or "", call.only_type or "")
        if not wanted:
            return because(
                "vehicle_unknown" if call.only_vehicle else "type_absent",
                call.only_vehicle or call.only_type or "",
            )
        if own := [wanted[name] for name in fit if name in wanted]:
            return self._why_cut_off(call, own, wanted)
        busy = (because("other_calls_first", name) for name in wanted)
        return because("no_vehicle_available", *(self._unfit(wanted) or list(busy))[:_MOST_NAMED])

    def _why_cut_off(self, call: CallRecord, own: list[Vehicle], wanted: dict[str, Vehicle]) -> Reason:
        """`wanted` are the vehicles that the call allows, and `own` those of them that take calls."""
        unable = {each.id: why for each in own if (why := why_unable(self._specs, each, call))}
        if not (fit := [each for each in own if each.id not in unable]):
            return because("no_vehicle_available", *[*self._unfit(wanted), *unable.values()][:_MOST_NAMED])
        if len(self._found) * len(self._specs.layout.nodes) < _TRACING_WORK:
            causes = self._trace(call, fit)
        else:
            causes = [because("lane_closed", lane) for lane in sorted(self._traffic.closed)]
            causes += [*dict.fromkeys(self._traffic.blocked.values()), *self._unfit(self._vehicles)]
        if not causes and self._specs.settings.policy == "opentcs":
            return because("no_idle_vehicle")
        if not causes and (able := self._unfit(wanted, call.stops[0])):
            return because("no_vehicle_available", *able[:_MOST_NAMED])
        lacking = [
            because("action_not_listed", each.id, kind)
            for each in own
            for kind, _ in self._specs.body(each.type, each.factsheet).lacks
        ]
        causes = causes or [
            *unable.values(),
            *lacking,
            *(because("lanes_lead_elsewhere", each.id) for each in fit),
        ]
        return because("unreachable", call.stops[0].place, call.destination, *causes[:_MOST_NAMED])

    def _trace(self, call: CallRecord, fit: list[Vehicle]) -> list[Reason]:
        """What stands on the usual way: that between the stops, or else the nearest vehicle's to them."""
        layout, traffic = self._specs.layout, self._traffic
        bodies = [self._specs.body(each.type, each.factsheet) for each in fit]
        if len(self._ways) > _MOST_WAYS:
            self._ways.clear()
        for body in dict.fromkeys(bodies):
            nodes = [stop.nodes(layout, body.type) for stop in call.stops]
            legs = [
                (*ends, body, count > 0)
                for ends, count in zip(pairwise(nodes), loads_after(call.stops), strict=False)
            ]
            self._ways |= {leg: traffic.usual_way(*leg) for leg in legs if leg not in self._ways}
            if not all(self._ways[leg] for leg in legs):
                continue
            for leg in legs:
                if causes := traffic.hindrances(self._ways[leg], body):
                    return causes
            starts = [
                traffic.base(each.id)[-1].node for each, own in zip(fit, bodies, strict=True) if own == body
            ]
            if causes := traffic.hindrances(traffic.usual_way(starts, nodes[0], body, False), body):
                return causes
        return []

    def _could_get_to(self, vehicle: Vehicle, stop: CallStop) -> bool:
        body = self._specs.body(vehicle.type, vehicle.factsheet)
        togo = self._traffic.open_reach(stop.any_nodes(self._specs.layout), body, False).seconds
        return vehicle.claim is None or bool(togo[self._specs.node_number[vehicle.claim.node]] < math.inf)

    def _unfit(self, vehicles: dict[str, Vehicle], stop: CallStop | None = None) -> list[Reason]:
        """Of those that could ever get to the stop. Those that were set aside on purpose come last."""
        reasons = [
            why
            for name, vehicle in vehicles.items()
            if (why := self._conditions[name].unfit) and (not stop or self._could_get_to(vehicle, stop))
        ]
        return sorted(reasons, key=lambda reason: reason.code in ("out_of_service", "not_admitted"))
