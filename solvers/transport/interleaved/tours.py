"""A plan as kernels hold it when loads share a vehicle: for each vehicle, a linked list of picks and drops.

Call c has the pick 2c and the drop 2c+1. Vehicle v's list runs from the head 2C+2v to the tail 2C+2v+1.
A load on board keeps a pick, which takes no time and stands at the front of its vehicle's list.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.kernel import Flags, Floats, Ints
from solvers.transport.model import ROUNDING, Laden, Situation, Terms
from solvers.transport.stops import NONE, plain

NEVER = 1e300
"""The end of a window that has none. It is finite, so that an impossible leg still misses it."""

# What insertion reads at every stop comes first, to share a cache line.
STOP = np.dtype(
    [
        ("next", np.uint32),
        ("place", np.uint32),  # the row of the tables, for leaving
        ("station", np.uint32),  # the column, for arriving
        ("aboard", np.int32),  # how many loads, afterwards
        ("done", np.bool_),  # the pick of a load on board
        ("nowhere", np.bool_),  # reached without driving: such a pick, or the end of an open route
        ("picks", np.bool_),  # a pick that is still to do
        ("alone", np.bool_),
        ("previous", np.uint32),
        ("free", np.float64),
        ("latest", np.float64),  # the last begin that keeps this and all later windows
        ("load", np.float64),  # the room taken afterwards
        ("leg_distance", np.float64),  # from the stop before
        ("leg_time", np.float64),
        ("opens", np.float64),
        ("dwell", np.float64),
        ("begin", np.float64),
        ("late_after", np.float64),  # the last begin that is not late
        ("weight", np.float64),
        # Totals from this stop to the tail.
        ("late_weight", np.float64),  # of the stops that are late
        ("waiting", np.float64),  # not counting the wait for this stop
        # The rest of the call.
        ("closes", np.float64),
        ("due", np.float64),  # for a pick's begin, or a drop's end
        ("service", np.float64),  # on top of the vehicle's handling
        ("size", np.float64),
        ("switch_price", np.float64),
        ("holder", np.int32),  # for a load on board, its vehicle
        ("vehicle", np.int32),  # NONE while the call is in no route
        ("rank", np.int32),  # of a load on board, in the order of loading
        ("refused", np.bool_),  # the last move found no place for the call
        ("row", np.int32),  # while a plan is being loaded
    ],
    align=True,
)

VEHICLE = np.dtype(
    [
        ("calls", np.int32),
        ("picks", np.int32),
        ("kind", np.uint32),
        ("lifo", np.bool_),
        ("twin", np.bool_),  # the same as the vehicle before it, so one of them is enough to try while idle
        ("closed", np.bool_),  # it may not be given work, since another searcher has it
        ("logged", np.bool_),  # its route is in the log of the move being tried
        ("capacity", np.float64),
        ("handling", np.float64),
        ("used", np.float64),
        ("cost", np.float64),
        ("lateness", np.float64),
        ("distance", np.float64),
    ],
    align=True,
)

IN_USE, MOST_IN_USE, EFFORT = range(3)


class Tours(NamedTuple):
    """A situation, and the plan that is being worked on."""

    stops: NDArray[Any]
    vehicles: NDArray[Any]
    counts: Ints
    """Vehicles with work; how many may have some; places tried by insertion."""
    empty_time: Floats
    empty_distance: Floats
    laden_time: Floats
    laden_distance: Floats
    direct_time: Floats
    """[K, C], from leaving a pick to reaching its drop with no stop between."""
    direct_distance: Floats
    barred: Flags
    on_board: Ints
    """The loads on board that can be dropped, each vehicle's in the order of loading."""
    calls: int
    two_way: bool
    """Every way is as long as the way back, laden or not."""
    soft: bool
    """Stops may be late."""
    lateness_price: float
    distance_price: float
    balance_price: float


def tours_of(situation: Situation, laden: Laden, stuck: frozenset[str] = frozenset()) -> Tours:
    """`stuck` loads stay on board. The tours hold no plan until `evaluation.load` gives them one."""
    count, terms = len(situation.calls), situation.terms
    stops = np.zeros(2 * (count + len(situation.vehicles)), dtype=STOP)
    stops["closes"], stops["due"], stops["opens"] = NEVER, NEVER, -NEVER
    _describe_calls(situation, laden, stops[: 2 * count])
    heads, tails = stops[2 * count :: 2], stops[2 * count + 1 :: 2]
    heads["place"], heads["free"], tails["nowhere"] = situation.start, situation.available, True
    if terms:
        _add_terms(terms, stops[: 2 * count], tails)
    services = stops["service"][: 2 * count].reshape(count, 2).sum(axis=1)
    tours = Tours(
        stops,
        _vehicles(situation, laden),
        np.array([0, len(situation.vehicles), 0], dtype=np.int64),
        plain(situation.empty_time),
        plain(situation.empty_distance),
        plain(laden.time),
        plain(laden.distance),
        plain(situation.loaded_time - services - 2 * laden.handling[:, None]),
        plain(situation.loaded_distance.copy()),
        situation.barred(),
        np.empty(0, dtype=np.int64),
        count,
        bool(terms and terms.two_way),
        not (terms and terms.hard),
        float(situation.lateness_price),
        float(situation.distance_price),
        float(situation.balance_price),
    )
    if not tours.soft:
        _mark_twins(tours)
    return _with_loads_on_board(tours, situation, stuck) if situation.on_board else tours


def _describe_calls(situation: Situation, laden: Laden, stops: NDArray[Any]) -> None:
    picks, drops = stops[::2], stops[1::2]
    picks["station"], picks["place"] = situation.origin, laden.pick_place
    drops["station"], drops["place"] = laden.drop_station, situation.target
    picks["picks"], picks["opens"] = True, situation.release
    picks["weight"] = drops["weight"] = situation.weight
    picks["size"] = drops["size"] = 1.0 if situation.size is None else situation.size
    picks["due"] = np.minimum(situation.due, NEVER)
    picks["holder"] = situation.holder
    picks["switch_price"] = np.where(situation.holder < 0, 0.0, situation.switch_price)
    if situation.drop_due is not None:
        drops["due"] = np.minimum(situation.drop_due, NEVER)
    if situation.alone is not None:
        picks["alone"] = situation.alone


def _add_terms(terms: Terms, stops: NDArray[Any], tails: NDArray[Any]) -> None:
    picks, drops = stops[::2], stops[1::2]
    picks["service"], drops["service"] = terms.pick_time, terms.drop_time
    drops["opens"] = np.maximum(terms.drop_release, -NEVER)
    tails["nowhere"], tails["station"] = terms.base == NONE, np.maximum(terms.base, 0)
    tails["closes"] = np.minimum(terms.until + ROUNDING, NEVER)
    if terms.hard:
        picks["closes"] = picks["due"] + ROUNDING
        drops["closes"] = drops["due"] - terms.drop_time + ROUNDING
        stops["due"] = NEVER


def _vehicles(situation: Situation, laden: Laden) -> NDArray[Any]:
    vehicles = np.zeros(len(situation.vehicles), dtype=VEHICLE)
    vehicles["kind"], vehicles["handling"] = situation.kind, laden.handling[situation.kind]
    vehicles["capacity"] = (1.0 if situation.capacity is None else situation.capacity) + ROUNDING
    if situation.lifo is not None:
        vehicles["lifo"] = situation.lifo
    if situation.used is not None:
        vehicles["used"] = situation.used
    return vehicles


def _mark_twins(tours: Tours) -> None:
    ends, vehicles = tours.stops[2 * tours.calls :], tours.vehicles
    same = (ends[2::2] == ends[:-2:2]) & (ends[3::2] == ends[1:-2:2]) & (vehicles[1:] == vehicles[:-1])
    if len(tours.barred):
        same &= (tours.barred[1:] == tours.barred[:-1]).all(axis=1)
    vehicles["twin"][1:] = same


def _with_loads_on_board(tours: Tours, situation: Situation, stuck: frozenset[str]) -> Tours:
    droppable = []
    for vehicle, name in enumerate(situation.vehicles):
        loads, head = situation.on_board.get(name, ()), tours.stops[2 * (tours.calls + vehicle)]
        kind, start, blocked = situation.kind[vehicle], situation.start[vehicle], False
        for rank, load in reversed(list(enumerate(loads))):
            call = situation.call_numbers[load]
            pick, way = tours.stops[2 * call], (kind, start, tours.stops[2 * call + 1]["station"])
            pick["done"], pick["nowhere"], pick["picks"], pick["alone"] = True, True, False, False
            pick["place"], pick["holder"], pick["rank"] = start, vehicle, rank
            pick["opens"], pick["due"], pick["closes"], pick["service"] = -NEVER, NEVER, NEVER, 0.0
            blocked = blocked and tours.vehicles[vehicle]["lifo"]
            blocked = blocked or load in stuck or not situation.loaded_time[kind, call] < NEVER
            if blocked:
                head["aboard"], head["load"] = head["aboard"] + 1, head["load"] + pick["size"]
                tours.direct_time[kind, call] = np.inf
            else:
                tours.direct_time[kind, call] = tours.laden_time[way]
                tours.direct_distance[kind, call] = tours.laden_distance[way]
                droppable.append(call)
    return tours._replace(on_board=np.array(droppable[::-1], dtype=np.int64))
