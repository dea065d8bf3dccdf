"""What the solver has to be told only of special calls, and of vehicles with room for several loads."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from daemon.core.fleet.assignment.plan import Plan
from daemon.core.fleet.calls.call import CallRecord
from daemon.core.fleet.eligibility import ROUNDING, capacity, why_unable
from daemon.core.fleet.specs import Specs
from daemon.core.fleet.tracking.vehicle import Vehicle
from daemon.core.fleet.travel import Travel
from daemon.core.traffic.body import Body
from solvers.kernel import Floats
from solvers.transport.live import Laden

Fields = dict[str, Any]
"""Of a `Situation`."""


class Terms:
    def __init__(self, specs: Specs, plan: Plan, travel: Travel) -> None:
        self._specs, self._plan, self._travel = specs, plan, travel
        self._roomy = any(each.capacity > 1 for each in specs.settings.types.values())

    def can_share(self, vehicles: Sequence[Vehicle], special: Sequence[CallRecord]) -> bool:
        """Whether one of them may have room for two of the loads."""
        if self._specs.settings.policy == "opentcs" or not vehicles:
            return False
        roomy = self._roomy and any(capacity(self._specs, each) > 1 for each in vehicles)
        return roomy or any(call.size < 1 for call in special)

    def rounds(self, bodies: Sequence[Body], rounds: Sequence[CallRecord]) -> Floats:
        """Seconds and metres from the first stop to the end of the last, by kind and round."""
        legs = [[self._travel.through(body, call.stops) for call in rounds] for body in bodies]
        return np.array(legs, np.float64).reshape(len(bodies), len(rounds), 2).transpose(2, 0, 1)

    def of_calls(self, vehicles: Sequence[Vehicle], calls: Sequence[CallRecord], now: float) -> Fields:
        specs, names = self._specs, np.array([each.id for each in vehicles], object)
        kinds = [(specs.abilities(each.type, each.factsheet), each.plain) for each in vehicles]
        examples = dict(zip(kinds, vehicles, strict=True))
        numbers = {kind: number for number, kind in enumerate(examples)}
        rows = np.array([numbers[kind] for kind in kinds], np.int64)
        allowed = np.ones((len(vehicles), len(calls)), bool)
        for number, call in enumerate(calls):
            if call.special and not call.begun:
                able = np.array([not why_unable(specs, each, call) for each in examples.values()], bool)
                allowed[:, number] = able[rows] & (call.only_vehicle is None or names == call.only_vehicle)
        return {
            "size": np.array([call.room for call in calls], np.float64),
            "capacity": np.array([capacity(specs, each) for each in vehicles], np.float64) + ROUNDING,
            "alone": np.array([call.is_round for call in calls], bool),
            "drop_due": np.array([call.latest_drop or math.inf for call in calls], np.float64) - now,
            "allowed": allowed,
        }

    def of_sharing(
        self,
        vehicles: Sequence[Vehicle],
        calls: Sequence[CallRecord],
        on_board: dict[str, list[str]],
        direct: Floats,
        now: float,
    ) -> Fields:
        """`direct` is each call's time by kind, with no other stop in between.

        Without a deadline only lack of room would press for a drop, so a load is due when it could have come
        straight from a timely pick.
        """
        quickest = np.nan_to_num(direct.min(axis=0), posinf=0.0).tolist()
        dues = [
            call.latest_drop or (math.inf if call.is_round else max(call.due, call.release) + seconds)
            for call, seconds in zip(calls, quickest, strict=True)
        ]
        return {
            "on_board": on_board,
            "lifo": np.array([self._specs.model(each.type).last_in_first_out for each in vehicles], bool),
            "drop_due": np.array(dues, np.float64) - now,
        }

    def laden(
        self,
        bodies: Sequence[Body],
        calls: Sequence[CallRecord],
        carriers: Sequence[Body],
        ways: Floats,
        drops: Sequence[int],
    ) -> Laden:
        """`ways` is the table of `Travel.approaches`, and `drops` are the calls' columns in it."""
        picks = map(self._travel.node_of, carriers, (call.stops[0] for call in calls))
        return Laden(
            time=ways[2],
            distance=ways[3],
            pick_place=np.array([self._specs.node_number[node] for node in picks], np.int64),
            drop_station=np.array(drops, np.int64),
            handling=np.array([self._specs.handling(body.type) for body in bodies], np.float64),
        )

    def used(self, vehicles: Sequence[Vehicle], now: float) -> Floats:
        used = np.array([self._plan.work[each.id].used(now) for each in vehicles], np.float64)
        return used - used.min() if len(used) else used
