"""Which vehicle may do a call, and which load each of its stops is about. Pure functions."""

from collections.abc import Mapping
from functools import lru_cache

from daemon.core.fleet.calls.call import CallRecord
from daemon.core.fleet.specs import DEFAULT_TYPE, Specs
from daemon.core.fleet.stops import CallStop, drops_of, loads_after
from daemon.core.fleet.tracking.loads import Load, unloads
from daemon.core.fleet.tracking.vehicle import Vehicle
from schemas.layout import WORK_ACTIONS
from schemas.reasons.reason import Reason, because
from schemas.vehicles import Factsheet

ROUNDING = 1e-9
"""Sizes such as 0.1 do not add up exactly."""


def capacity(specs: Specs, vehicle: Vehicle) -> int:
    return specs.model(vehicle.type).capacity


def is_of_type(specs: Specs, vehicle_type: str, wanted: str | None) -> bool:
    """A type goes by the same names as in the site file: in full, by its series, or as `default`."""
    if wanted == DEFAULT_TYPE:
        return specs.model(vehicle_type) is specs.model(DEFAULT_TYPE)
    return wanted in (None, vehicle_type, vehicle_type.partition(".")[2])


@lru_cache(maxsize=4)
def site_types(specs: Specs) -> list[str]:
    """All that a vehicle of this site can be of."""
    settings = specs.settings
    stated = (each.type for each in settings.vehicles.values() if each.type)
    sections = (
        name for name in settings.types if not any(is_of_type(specs, own, name) for own in specs.types)
    )
    return list(dict.fromkeys((*specs.types, *stated, *(name for name in sections if name != DEFAULT_TYPE))))


def carriers(
    specs: Specs, vehicles: Mapping[str, Vehicle], call: CallRecord
) -> list[tuple[str, Factsheet | None]]:
    """The type and factsheet of each kind of vehicle that the call's names allow, present or not."""
    name = call.only_vehicle or ""
    if (named := vehicles.get(name)) and named.type:
        kinds = [(named.type, named.factsheet)]
    else:
        stated = specs.stated_type(name, None)
        kinds = [(each, None) for each in ([stated] if stated else site_types(specs))]
    return [kind for kind in kinds if is_of_type(specs, kind[0], call.only_type)]


def why_unable(specs: Specs, vehicle: Vehicle, call: CallRecord) -> Reason | None:
    """Why no vehicle of its kind could do the rest of the call. A named vehicle is not looked at."""
    name = vehicle.id
    if not is_of_type(specs, vehicle.type, call.only_type):
        return because("not_the_type", name, call.only_type or "")
    if call.room > capacity(specs, vehicle) + ROUNDING:
        return because("no_room", name, f"{call.room:g}")
    for stop in call.stops if vehicle.plain else ():
        if stop.kind and stop.kind not in WORK_ACTIONS:
            return because("cannot_do", name, stop.kind)
    if call.is_round and specs.model(vehicle.type).last_in_first_out and (drop := out_of_turn(call)):
        return because("drops_out_of_turn", name, drop.place)
    return specs.abilities(vehicle.type, vehicle.factsheet).why_not(name, call.stops, call.done)


def out_of_turn(call: CallRecord) -> CallStop | None:
    """The first drop that names another load than the one that was picked last."""
    stack: list[str] = []
    for stop in call.stops:
        if stop.kind == "pick":
            stack.append(stop.load_id)
        elif (
            stop.kind == "drop"
            and stack
            and stack.pop() != stop.load_id
            and stop.load_id in filter(None, stack)
        ):
            return stop
    return None


def why_buried(specs: Specs, vehicle: Vehicle, call: CallRecord) -> Reason | None:
    """Why its load cannot come off a vehicle that drops last in, first out."""
    if len(vehicle.loads) < 2 or call.state != "carrying" or vehicle.loads[-1].call == call.id:
        return None
    return because("load_beneath", vehicle.id) if specs.model(vehicle.type).last_in_first_out else None


def why_overloaded(specs: Specs, vehicle: Vehicle, call: CallRecord) -> Reason | None:
    """The solver counts room alone, so the factsheet's limit on the total weight is checked at each pick."""
    limit = vehicle.factsheet.load_weight if vehicle.factsheet else 0.0
    total = sum(load.weight for load in (*vehicle.loads, next_load(specs, vehicle, call)))
    return because("too_heavy", vehicle.id, f"{total:g}") if 0 < limit < total else None


def drops_a_part(vehicle: Vehicle, call: CallRecord) -> bool:
    """Its next stop is a drop that leaves some of its only load for a later one."""
    if not call.is_round or call.turned_back is not None or call.stops[call.done].kind != "drop":
        return False
    before, after = [0, *loads_after(call.stops)][call.done : call.done + 2]
    return before <= after == 1 == sum(load.call == call.id for load in vehicle.loads)


def next_load(specs: Specs, vehicle: Vehicle, call: CallRecord) -> Load:
    """The one that the call's next stop picks or drops. Loads that may share a vehicle always have ids."""
    stop, model = call.stops[call.done], specs.model(vehicle.type)
    own = [load for load in vehicle.loads if load.call == call.id]
    if stop.kind == "drop":
        if not (stop.load_id or model.last_in_first_out):
            named = {each.load_id for each in call.stops_ahead if each.kind == "drop"} - {""}
            own = [load for load in own if load.id not in named] or own
        return unloads(own, stop.load_id, model.last_in_first_out) or Load(stop.load_id, call.id)
    drop = drops_of(call.stops, model.last_in_first_out).get(call.done) if call.is_round else None
    name = stop.load_id or ("" if drop is None else call.stops[drop].load_id)
    earlier = sum(each.kind == "pick" for each in call.stops[: call.done])
    default = f"{call.id}.{earlier + 1}" if earlier else call.id
    weight = (stop.parameters or {}).get("weight")
    return Load(
        name or (default if model.capacity > 1 or call.size < 1 else ""),
        call.id,
        call.done,
        weight if isinstance(weight, int | float) else 0.0,
    )
