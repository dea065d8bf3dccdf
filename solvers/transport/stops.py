"""A plan as kernels hold it: for each vehicle, a linked list of stops with running totals.

Stops 0 to C-1 are the calls. Stop C+v is vehicle v's start, the head of its list.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.kernel import Flags, Floats
from solvers.transport.model import Situation

NONE = -1

STOP = np.dtype(
    [
        ("next", np.int64),
        ("previous", np.int64),
        ("head", np.int64),  # NONE while the call is in no route
        ("last", np.int64),  # of the route; kept in its head alone
        ("position", np.int64),
        ("kind", np.int64),
        ("origin", np.int64),
        ("place", np.int64),  # where the vehicle is afterwards
        ("free", np.float64),  # and when
        ("pickup", np.float64),
        ("release", np.float64),
        ("approach", np.float64),  # the route's cost on arriving at the origin
        # Totals from the head up to and including this stop.
        ("cost", np.float64),
        ("delay_price", np.float64),  # what a delay of one time unit would cost the calls that are late
        ("waited", np.float64),
        ("switch_cost", np.float64),  # what moving the calls to another vehicle adds in switch prices
        ("lateness", np.float64),
        ("distance", np.float64),
        # The rest of the call.
        ("due", np.float64),
        ("drop_due", np.float64),
        ("weight", np.float64),
        ("switch_price", np.float64),
        ("holder", np.int64),  # a head; without one, the switch price is 0
    ],
    align=True,
)


class Solution(NamedTuple):
    """A situation, and the plan that is being worked on."""

    stops: NDArray[Any]
    empty_time: Floats
    empty_distance: Floats
    loaded_time: Floats
    loaded_distance: Floats
    barred: Flags
    used: Floats
    calls: int
    lateness_price: float
    distance_price: float
    balance_price: float


def solution_of(situation: Situation) -> Solution:
    """The solution holds no plan until `evaluation.load` gives it one."""
    count = len(situation.calls)
    stops = np.zeros(count + len(situation.vehicles), dtype=STOP)
    calls, heads = stops[:count], stops[count:]
    calls["origin"], calls["place"] = situation.origin, situation.target
    calls["release"], calls["due"], calls["weight"] = situation.release, situation.due, situation.weight
    calls["drop_due"] = np.inf if situation.drop_due is None else situation.drop_due
    calls["holder"] = situation.holder + count
    calls["switch_price"] = np.where(situation.holder < 0, 0.0, situation.switch_price)
    heads["kind"], heads["place"], heads["free"] = situation.kind, situation.start, situation.available
    return Solution(
        stops,
        plain(situation.empty_time),
        plain(situation.empty_distance),
        plain(situation.loaded_time),
        plain(situation.loaded_distance),
        situation.barred(),
        np.zeros(len(heads)) if situation.used is None else plain(situation.used),
        count,
        float(situation.lateness_price),
        float(situation.distance_price),
        float(situation.balance_price),
    )


def plain(table: Floats) -> Floats:
    # Any other memory layout would have every kernel compiled again.
    table = np.ascontiguousarray(table, dtype=np.float64)
    return table if table.flags.writeable else table.copy()
