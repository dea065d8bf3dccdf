"""From a call as it was sent to its record. Nothing is checked here."""

from daemon.core.fleet.calls.call import CallRecord
from daemon.core.fleet.stops import CallStop, trip
from schemas.base import Json
from schemas.calls import Call, RoundStop
from schemas.layout import Layout


def record_of(call: Call, layout: Layout, patience: float, now: float) -> CallRecord:
    """A stop that names a group has no member yet."""
    release = now if call.release is None else call.release
    # So that a clock which is wrong by hours or years does not outweigh every other call.
    earliest = max(now, release) - patience
    due = max(earliest, now if call.latest_pickup is None else call.latest_pickup)
    stops = [_stop(each) for each in call.stops] if call.stops else trip(call.origin or "", call.target or "")
    record = CallRecord(call.id, stops[0].place, stops[-1].place, call.priority, now, due, release, stops)
    record.grouped = any(stop.station in layout.groups for stop in stops)
    terms = (call.stops, call.size, call.load, call.latest_drop, call.vehicle, call.vehicle_type, call.after)
    if not record.grouped and terms.count(None) == len(terms):
        return record
    record.special, record.is_round = True, stops != trip(stops[0].station, stops[-1].station)
    record.size, record.only_vehicle, record.only_type = call.size or 1.0, call.vehicle, call.vehicle_type
    record.latest_drop = None if call.latest_drop is None else max(earliest, call.latest_drop)
    record.after, load = tuple(dict.fromkeys(call.after or ())), _load_parameters(call)
    record.stops = [
        stop._replace(
            group=stop.station if stop.station in layout.groups else "",
            parameters=(load | (stop.parameters or {}) or None) if stop.moves_load else stop.parameters,
        )
        for stop in stops
    ]
    return record


def _stop(stop: RoundStop) -> CallStop:
    parameters = dict(stop.parameters) or None
    return CallStop(stop.action or "", stop.station or "", stop.node or "", "", parameters, stop.confirm)


def _load_parameters(call: Call) -> Json:
    load = call.load
    given = {"loadId": load.id, "loadType": load.type, "weight": load.weight} if load else {}
    return {key: value for key, value in given.items() if value is not None}
