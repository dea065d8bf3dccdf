"""Refuses the calls that no vehicle of this site could ever do, and says why."""

import math
from collections.abc import Sequence

from daemon.core.fleet.calls.book import CallBook
from daemon.core.fleet.calls.call import CallRecord
from daemon.core.fleet.eligibility import ROUNDING, carriers, is_of_type, out_of_turn, site_types
from daemon.core.fleet.specs import Specs
from daemon.core.fleet.stops import CallStop, drops_of, loads_after, trip
from daemon.core.fleet.tracking.tracker import Tracker
from daemon.core.fleet.travel import Travel
from schemas.reasons.reason import Refused, because

# They act on the order or the vehicle as a whole, behind the back of whoever follows the order.
_ONLY_INSTANT = ("cancelOrder", "startPause", "stopPause", "startHibernation", "shutdown")
_MOST_NAMED = 10
_TRIP_FIELDS = ("from", "to")


class Vetting:
    def __init__(self, specs: Specs, calls: CallBook, tracker: Tracker, travel: Travel) -> None:
        self._specs, self._layout, self._calls = specs, specs.layout, calls
        self._vehicles, self._travel = tracker.vehicles, travel

    def admit(self, call: CallRecord, listed: bool) -> None:
        """Raises Refused, or gives each stop that names a group some member with which the call is possible.

        `listed` says that it came with `stops`, for the name of the field that is at fault.
        """
        if len(self._calls.open) >= (most := self._specs.settings.max_open_calls):
            raise Refused(because("too_many_calls", most))
        if not call.special:
            self.check_trip(call.origin, call.target)
            return
        fields = [f"stops.{index}" for index in range(len(call.stops))] if listed else _TRIP_FIELDS
        if ring := self._calls.cycle(call.id, call.after):
            named = ring if len(ring) <= _MOST_NAMED else [*ring[: _MOST_NAMED - 2], "...", ring[-1]]
            raise Refused(because("waits_for_itself", " > ".join(named)), "after")
        options = [
            self._options(stop, site_types(self._specs), field)
            for stop, field in zip(call.stops, fields, strict=True)
        ]
        _check_loads(call.stops, fields)
        refusals = []
        for each in self._types(call, fields):
            try:
                call.stops = self._possible(each, options, fields)
            except Refused as refusal:
                refusals.append(refusal)
                continue
            call.origin, call.target = call.stops[0].place, call.stops[-1].place
            return
        raise refusals[0]

    def check_trip(self, origin: str, target: str) -> None:
        for stop, field in zip(trip(origin, target), _TRIP_FIELDS, strict=True):
            self._options(stop, self._specs.types, field)
        if not self._travel.ever_possible(origin, target):
            raise Refused(because("no_lane", origin, target), "to")

    def _options(self, stop: CallStop, types: Sequence[str], field: str) -> list[CallStop]:
        """The stop itself, or one for each member of its group, as far as the layout lets it be done."""
        layout = self._layout
        if stop.node and stop.node not in layout.nodes:
            raise Refused(because("unknown_node", stop.node), field)
        if not (stop.node or stop.group or stop.station in layout.stations):
            aside = not stop.moves_load and stop.station in layout.other_stations
            raise Refused(because("takes_no_calls" if aside else "unknown_station", stop.station), field)
        if stop.kind in _ONLY_INSTANT:
            raise Refused(because("only_instant", stop.kind), field)
        stops = [stop._replace(station=name) for name in layout.groups[stop.group]] if stop.group else [stop]
        if options := [each for each in stops if any(each.nodes(layout, kind) for kind in types)]:
            return options
        codes = {"pick": "offers_no_pick", "drop": "offers_no_drop", "startCharging": "not_a_charger"}
        raise Refused(because(codes.get(stop.kind, "nobody_may_stop"), stop.place), field)

    def _types(self, call: CallRecord, fields: Sequence[str]) -> list[str]:
        """Those that its names allow, and that can hold its loads."""
        specs, name, wanted = self._specs, call.only_vehicle, call.only_type
        if name and not specs.admits(name):
            raise Refused(because("not_admitted", name), "vehicle")
        if wanted and not any(is_of_type(specs, each, wanted) for each in site_types(specs)):
            raise Refused(because("unknown_type", wanted, ", ".join(site_types(specs))), "vehicle_type")
        if not (types := [each for each, _ in carriers(specs, self._vehicles, call)]):
            raise Refused(because("not_the_type", name or "", wanted or ""), "vehicle_type")
        largest = max(specs.model(each).capacity for each in types)
        if not (types := [each for each in types if call.room <= specs.model(each).capacity + ROUNDING]):
            field = "size" if call.size > largest else "stops"
            raise Refused(because("too_large", f"{call.room:g}", largest), field)
        if stop := out_of_turn(call):
            why = because("drops_out_of_turn", name or types[0], stop.place)
            if not (types := [each for each in types if not specs.model(each).last_in_first_out]):
                raise Refused(why, fields[call.stops.index(stop)])
        return types

    def _possible(self, kind: str, options: list[list[CallStop]], fields: Sequence[str]) -> list[CallStop]:
        """One option for each stop, such that this type gets from each to the next with every lane open."""
        layout, body = self._layout, self._specs.body(kind)
        counts = loads_after([each[0] for each in options])
        # From the last stop backwards, so that a group costs one distance table however large it is.
        goal: tuple[str, ...] = ()
        for index in reversed(range(len(options))):
            stop = options[index][0]
            if not (own := [each for each in options[index] if each.nodes(layout, kind)]):
                raise Refused(because("nobody_may_stop", stop.group or stop.place), fields[index])
            if goal:
                seconds, loaded = self._travel.open_seconds, counts[index] > 0
                own = [
                    each for each in own if seconds(body, each.nodes(layout, kind), goal, loaded) < math.inf
                ]
            if not own:
                names = (each.group or each.place for each in (stop, options[index + 1][0]))
                raise Refused(
                    because("no_lane" if counts[index] else "no_way_between", *names), fields[index + 1]
                )
            options = [*options[:index], own, *options[index + 1 :]]
            goal = tuple(dict.fromkeys(node for each in own for node in each.nodes(layout, kind)))
        return [each[0] for each in options]


def _check_loads(stops: Sequence[CallStop], fields: Sequence[str]) -> None:
    """A round neither drops what cannot be on board, nor ends with a load that nobody takes off."""
    counts, picked, by_hand = loads_after(stops), set[str](), False
    for index, stop in enumerate(stops):
        unpicked = stop.load_id and stop.load_id not in picked and "" not in picked
        if stop.kind == "drop" and not by_hand and (unpicked or not (index and counts[index - 1])):
            raise Refused(because("nothing_to_drop", stop.place), fields[index])
        picked |= {stop.load_id} if stop.kind == "pick" else set()
        by_hand |= stop.may_move_load
    paired = drops_of(stops, False)
    for index, stop in enumerate(stops):
        if stop.kind == "pick" and not (index in paired or any(each.may_move_load for each in stops[index:])):
            last = next((each for each in reversed(stops[index:]) if each.kind == "drop"), None)
            if last is None or last.load_id not in ("", stop.load_id):
                raise Refused(because("never_dropped", stop.place), fields[index])
