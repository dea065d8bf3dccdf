"""Why no vehicle has been given a call."""

import math

from daemon.core.fleet.assignment.bars import Bars
from daemon.core.fleet.availability import Availability
from daemon.core.fleet.calls.call import CallRecord
from daemon.core.fleet.controls import Controls
from daemon.core.fleet.specs import Specs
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
        tracker: Tracker,
        availability: Availability,
        bars: Bars,
        traffic: Traffic,
    ) -> None:
        self._specs, self._controls, self._vehicles = specs, controls, tracker.vehicles
        self._conditions, self._bars, self._traffic = availability.conditions, bars, traffic
        self._ways: dict[tuple[object, ...], list[int]] = {}
        self._found: dict[tuple[str, str], Reason] = {}

    def why_queued(self, calls: list[CallRecord], fit: tuple[str, ...], latest: float) -> list[Reason]:
        """`fit` are the vehicles that take calls, and `latest` the last release that is planned."""
        self._found = {}
        return [self._why(call, fit, latest) for call in calls]

    def _why(self, call: CallRecord, fit: tuple[str, ...], latest: float) -> Reason:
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
        trip = (call.lies_at, call.destination) if fit else ("", "")
        if trip not in self._found:
            self._found[trip] = self._why_cut_off(*trip, fit) if fit else self._why_nobody()
        return self._found[trip]

    def _why_nobody(self) -> Reason:
        busy = (because("other_calls_first", name) for name in self._vehicles)
        return because("no_vehicle_available", *(self._unfit() or list(busy))[:_MOST_NAMED])

    def _why_cut_off(self, origin: str, destination: str, fit: tuple[str, ...]) -> Reason:
        own = [self._vehicles[name] for name in fit]
        unable = {
            each.id: why
            for each in own
            if (why := self._specs.abilities(each.type, each.factsheet).why_not(each.id, origin, destination))
        }
        if not (fit := tuple(name for name in fit if name not in unable)):
            return because("no_vehicle_available", *[*self._unfit(), *unable.values()][:_MOST_NAMED])
        if len(self._found) * len(self._specs.layout.nodes) < _TRACING_WORK:
            causes = self._trace(origin, destination, [self._vehicles[name] for name in fit])
        else:
            causes = [because("lane_closed", lane) for lane in sorted(self._traffic.closed)]
            causes += [*dict.fromkeys(self._traffic.blocked.values()), *self._unfit()]
        if not causes and self._specs.settings.policy == "opentcs":
            return because("no_idle_vehicle")
        if not causes and (able := self._unfit(origin)):
            return because("no_vehicle_available", *able[:_MOST_NAMED])
        lacking = [
            because("action_not_listed", each.id, kind)
            for each in own
            for kind, _ in self._specs.body(each.type, each.factsheet).lacks
        ]
        causes = causes or [
            *unable.values(),
            *lacking,
            *(because("lanes_lead_elsewhere", name) for name in fit),
        ]
        return because("unreachable", origin, destination, *causes[:_MOST_NAMED])

    def _trace(self, origin: str, destination: str, fit: list[Vehicle]) -> list[Reason]:
        """What stands on the usual way: that of the load, or else that of the nearest vehicle to it."""
        nodes, traffic = self._specs.layout.handling_nodes, self._traffic
        bodies = [self._specs.body(each.type, each.factsheet) for each in fit]
        if len(self._ways) > _MOST_WAYS:
            self._ways.clear()
        for body in dict.fromkeys(bodies):
            picks, drops = nodes(origin, "pick", body.type), nodes(destination, "drop", body.type)
            if (key := (picks, drops, body)) not in self._ways:
                self._ways[key] = traffic.usual_way(picks, drops, body, True)
            if not self._ways[key]:
                continue
            if causes := traffic.hindrances(self._ways[key], body):
                return causes
            starts = [
                traffic.base(each.id)[-1].node for each, own in zip(fit, bodies, strict=True) if own == body
            ]
            if causes := traffic.hindrances(traffic.usual_way(starts, picks, body, False), body):
                return causes
        return []

    def _could_get_to(self, vehicle: Vehicle, station: str) -> bool:
        body = self._specs.body(vehicle.type, vehicle.factsheet)
        togo = self._traffic.open_reach(self._specs.layout.stations[station].pick_nodes, body, False).seconds
        return vehicle.claim is None or bool(togo[self._specs.node_number[vehicle.claim.node]] < math.inf)

    def _unfit(self, origin: str = "") -> list[Reason]:
        """Of the vehicles that could ever get there. Those that were set aside on purpose come last."""
        reasons = [
            why
            for name, vehicle in self._vehicles.items()
            if (why := self._conditions[name].unfit) and (not origin or self._could_get_to(vehicle, origin))
        ]
        return sorted(reasons, key=lambda reason: reason.code in ("out_of_service", "not_admitted"))
