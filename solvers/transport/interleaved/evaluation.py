"""The one evaluation of interleaved plans. Whatever a move believes, `refresh` has the last word."""

import math

import numpy as np

from solvers.evolution.lean import inlined, lean_kernel, part
from solvers.transport.interleaved.tours import IN_USE, NEVER, Tours
from solvers.transport.model import Genes
from solvers.transport.stops import NONE


@inlined
def wide(number: int) -> int:
    """A field as a 64-bit integer. Each other type would have the kernels that take it compiled again."""
    return np.int64(number)  # type: ignore[return-value]


@inlined
def head_of(tours: Tours, vehicle: int) -> int:
    return 2 * (tours.calls + vehicle)


@inlined
def way(tours: Tours, laden: bool, kind: int, place: int, station: int) -> tuple[float, float]:
    """Time and distance."""
    if tours.two_way or laden:
        return tours.laden_time[kind, place, station], tours.laden_distance[kind, place, station]
    return tours.empty_time[kind, place, station], tours.empty_distance[kind, place, station]


@inlined
def may_take(tours: Tours, vehicle: int, call: int) -> bool:
    pick = tours.stops[2 * call]
    if pick["done"]:
        if pick["holder"] != vehicle:
            return False
    elif len(tours.barred) and tours.barred[vehicle, call]:
        return False
    return bool(tours.direct_time[tours.vehicles[vehicle]["kind"], call] < NEVER)


@inlined
def link(tours: Tours, after: int, index: int) -> None:
    """`refresh` must follow."""
    before, stop = tours.stops[after], tours.stops[index]
    stop["previous"], stop["next"], stop["vehicle"] = after, before["next"], before["vehicle"]
    tours.stops[before["next"]]["previous"] = index
    before["next"] = index


@inlined
def unlink(tours: Tours, call: int) -> None:
    """`refresh` must follow."""
    for index in range(2 * call, 2 * call + 2):
        stop = tours.stops[index]
        tours.stops[stop["previous"]]["next"] = stop["next"]
        tours.stops[stop["next"]]["previous"] = stop["previous"]
        stop["vehicle"] = NONE


@inlined
def _arrive(tours: Tours, vehicle: int, previous: int, index: int) -> None:
    """Sets a stop's leg and times from those of the stop before."""
    own, before, stop = tours.vehicles[vehicle], tours.stops[previous], tours.stops[index]
    if stop["nowhere"] or (previous >= 2 * tours.calls and index == previous + 1):
        time, distance = 0.0, 0.0
    elif index == previous + 1 and index & 1:
        time = tours.direct_time[own["kind"], index >> 1]
        distance = tours.direct_distance[own["kind"], index >> 1]
    else:
        time, distance = way(tours, before["aboard"] > 0, own["kind"], before["place"], stop["station"])
    stop["leg_time"], stop["leg_distance"] = time, distance
    stop["dwell"] = 0.0 if stop["done"] else stop["service"] + own["handling"]
    stop["begin"] = max(before["free"] + time, stop["opens"])
    stop["free"] = stop["begin"] + stop["dwell"]
    stop["late_after"] = stop["due"] - stop["dwell"] * (index & 1)


@inlined
def _handle(tours: Tours, vehicle: int, previous: int, index: int) -> bool:
    """Sets what is on board after a pick or a drop, and returns whether that is allowed."""
    own, before, stop = tours.vehicles[vehicle], tours.stops[previous], tours.stops[index]
    if index & 1:
        pick = tours.stops[index - 1]
        stop["aboard"] = before["aboard"] - 1
        stop["load"] = before["load"] - stop["size"] if stop["aboard"] else 0.0
        return not ((own["lifo"] or pick["alone"]) and before["aboard"] != pick["aboard"])
    stop["aboard"], stop["load"] = before["aboard"] + 1, before["load"] + stop["size"]
    if stop["alone"]:
        stop["load"] = NEVER
        return bool(before["aboard"] == 0)
    return bool(stop["done"] or stop["load"] <= own["capacity"])


@inlined
def _look_back(tours: Tours, head: int) -> None:
    """What insertion needs to know at each stop about the rest of the route."""
    after = tours.stops[head + 1]
    after["latest"], index = after["closes"], after["previous"]
    while index != head:
        stop = tours.stops[index]
        stop["latest"] = min(stop["closes"], after["latest"] - after["leg_time"] - stop["dwell"])
        if tours.soft:
            late = stop["begin"] >= stop["late_after"]
            stop["late_weight"] = after["late_weight"] + stop["weight"] * late
            stop["waiting"] = after["waiting"] + (after["begin"] - (stop["free"] + after["leg_time"]))
        after, index = stop, stop["previous"]


@part
def refresh(tours: Tours, vehicle: int) -> int:
    """Brings a route up to date with its links. Returns the first call that breaks a rule, or NONE."""
    own, head = tours.vehicles[vehicle], head_of(tours, vehicle)
    lateness, distance, switches, calls, picks = 0.0, 0.0, 0.0, 0, 0
    previous = head
    while previous != head + 1:
        index = wide(tours.stops[previous]["next"])
        stop = tours.stops[index]
        _arrive(tours, vehicle, previous, index)
        distance += stop["leg_distance"]
        if stop["picks"]:
            picks += 1
            switches += 0.0 if stop["holder"] == vehicle else stop["switch_price"]
        possible = stop["begin"] <= stop["closes"] and distance + switches < math.inf
        if index != head + 1:
            if not (possible and _handle(tours, vehicle, previous, index)):
                return index >> 1
            calls += index & 1
            lateness += stop["weight"] * max(stop["begin"] - stop["late_after"], 0.0)
        elif calls and not possible:
            return previous >> 1
        previous = index
    _look_back(tours, head)
    tours.counts[IN_USE] += int(calls > 0) - int(own["calls"] > 0)
    own["calls"], own["picks"], own["lateness"], own["distance"] = calls, picks, lateness, distance
    own["cost"] = tours.lateness_price * lateness + tours.distance_price * distance + switches
    own["cost"] += tours.balance_price * picks * (2 * own["used"] + picks)
    return NONE


@part
def mend(tours: Tours, vehicle: int) -> None:
    """Refreshes a route, and takes out each call that breaks a rule."""
    call = refresh(tours, vehicle)
    while call != NONE:
        unlink(tours, call)
        call = refresh(tours, vehicle)


@inlined
def _append(tours: Tours, vehicle: int, index: int) -> None:
    link(tours, wide(tours.stops[head_of(tours, vehicle) + 1]["previous"]), index)


@lean_kernel
def load(tours: Tours, genes: Genes) -> None:
    """Makes the tours hold a plan, without its unknown ids and the calls that break a rule.

    A call's first row is its pick, and its last row with the same vehicle is its drop.
    """
    stops = tours.stops
    for index in range(2 * tours.calls):
        stops[index]["vehicle"], stops[index]["row"], stops[index]["refused"] = NONE, NONE, False
    for vehicle in range(len(tours.vehicles)):
        head = head_of(tours, vehicle)
        stops[head]["next"], stops[head + 1]["previous"], stops[head]["vehicle"] = head + 1, head, vehicle
    for row in range(len(genes)):
        vehicle, call = genes[row, 0], genes[row, 1]
        if vehicle != NONE and call != NONE and may_take(tours, vehicle, call):
            if stops[2 * call]["row"] == NONE:
                stops[2 * call]["row"] = row
            if genes[stops[2 * call]["row"], 0] == vehicle:
                stops[2 * call + 1]["row"] = row
    for call in tours.on_board:
        if stops[2 * call]["row"] != NONE:
            _append(tours, wide(stops[2 * call]["holder"]), 2 * call)
    for row in range(len(genes)):
        for index in range(max(0, 2 * genes[row, 1]), 2 * genes[row, 1] + 2):
            if stops[index]["row"] == row and not stops[index]["done"]:
                _append(tours, genes[row, 0], index)
    for vehicle in range(len(tours.vehicles)):
        mend(tours, vehicle)


@lean_kernel
def save(tours: Tours, genes: Genes) -> int:
    """Writes a row for each stop that is still to do, vehicle by vehicle, and returns their number."""
    row = 0
    for vehicle in range(len(tours.vehicles)):
        index = wide(tours.stops[head_of(tours, vehicle)]["next"])
        while index < 2 * tours.calls:
            if not tours.stops[index]["done"]:
                genes[row, 0], genes[row, 1] = vehicle, index >> 1
                row += 1
            index = tours.stops[index]["next"]
    return row


@lean_kernel
def totals(tours: Tours) -> tuple[float, float, float, int]:
    """The plan's cost, as the fields of `Cost`."""
    priced, lateness, distance, served = 0.0, 0.0, 0.0, 0
    for vehicle in range(len(tours.vehicles)):
        own = tours.vehicles[vehicle]
        priced += own["cost"]
        lateness += own["lateness"]
        distance += own["distance"]
        served += own["calls"]
    return priced, lateness, distance, served
