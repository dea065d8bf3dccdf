"""Large-neighbourhood search: a delayed vehicle and some of those in its way are planned again."""

import math
from random import Random

from daemon.core.traffic import errands
from daemon.core.traffic.state import State, Vehicle
from daemon.core.traffic.transaction import Transaction
from solvers.routing.graph import Rows

# A change must gain this much, so that routes do not flap. Where only time counts, they drift among equals.
_WORTHWHILE = 0.5
_NOTICEABLE = 0.9
# Each such delay makes a vehicle count once more, so that none is put back for ever.
_AGEING_SECONDS = 60.0
_GROUP_SIZES = (1, 1, 2, 2, 3, 4)
_MOST_MET = 16


class Improver:
    def __init__(self, state: State, seed: int, tries: float) -> None:
        """Each vehicle is tried so many times without a gain before it is left alone."""
        self._state, self._random, self._tries = state, Random(seed), tries
        self._ideal: dict[Vehicle, float] = {}
        self._weight: dict[Vehicle, float] = {}
        self._failures: dict[Vehicle, int] = {}
        self._delayed: dict[Vehicle, float] = {}

    def run(self, vehicles: list[Vehicle], work: float) -> None:
        """Starts from these vehicles, and goes on to those that it delays."""
        router = self._state.router
        limit = router.work + work
        self._review(vehicles)
        while self._delayed and router.work < limit:
            (vehicle,) = self._random.choices(list(self._delayed), list(self._delayed.values()))
            changed = self._try(vehicle)
            self._review([vehicle, *changed])

    def _review(self, vehicles: list[Vehicle]) -> None:
        for vehicle in vehicles:
            delay, failures = self._delay(vehicle), self._failures.get(vehicle, 0)
            if delay > _NOTICEABLE and failures < self._tries:
                self._delayed[vehicle] = delay * self._weight[vehicle] / (1 + failures)
            else:
                self._delayed.pop(vehicle, None)

    def _finish(self, vehicle: Vehicle) -> float:
        return float(self._state.router.ends[vehicle.slot, self._state.work_end(vehicle)])

    def _delay(self, vehicle: Vehicle) -> float:
        if not vehicle.planned:
            return 0.0
        if vehicle not in self._ideal:
            self._ideal[vehicle] = errands.ideal_finish(self._state, vehicle, vehicle.planned)
            late = max(0.0, self._finish(vehicle) - vehicle.promised)
            self._weight[vehicle] = vehicle.priority * (1 + late / _AGEING_SECONDS)
        return max(0.0, self._finish(vehicle) - self._ideal[vehicle])

    def _try(self, vehicle: Vehicle) -> list[Vehicle]:
        """Returns the vehicles that it has changed."""
        state, random = self._state, self._random
        salt = random.randrange(1, 2**20)
        change, group = Transaction(state, salt), [vehicle, *self._blockers(vehicle, salt)]
        if random.random() < 0.25:
            random.shuffle(group)
        gain = self._replan(change, group)
        worthwhile = _WORTHWHILE * state.thrift
        if gain <= worthwhile:
            self._failures[vehicle] = self._failures.get(vehicle, 0) + 1
        if gain < worthwhile:
            change.undo()
        change.commit()
        return list(change.before)

    def _blockers(self, vehicle: Vehicle, salt: int) -> list[Vehicle]:
        """Some of those that it would meet on one of its quickest ways."""
        state, router = self._state, self._state.router
        errand, keep = (
            errands.through_stops(state, vehicle, vehicle.planned),
            router.released.item(vehicle.slot),
        )
        way = router.find(vehicle.slot, keep, errand, state.now, salt=salt, alone=True)
        slots = [] if way is None else router.would_meet(vehicle.slot, keep, way)
        met = [
            state.slots[slot] for slot in slots[:_MOST_MET] if router.count[slot] > router.released[slot] + 1
        ]
        size = self._random.choice(_GROUP_SIZES)
        # Once it has waited for the first, it may never meet the later ones.
        return self._random.sample(met[: 2 * size], min(size, len(met)))

    def _replan(self, change: Transaction, group: list[Vehicle]) -> float:
        """The gain in weighted seconds; minus infinity if there is no complete plan."""
        state = self._state
        delays = {vehicle: self._delay(vehicle) for vehicle in group}
        slack = sum(delay * self._weight.get(vehicle, 0.0) for vehicle, delay in delays.items())
        grace = self._random.choice((1, 1, 1, 2, 4))
        for vehicle in group:
            change.lift(vehicle, grace)
        for vehicle in group:
            count = change.before[vehicle].planned
            errand = (
                errands.through_stops(state, vehicle, count)
                if count
                else errands.out_of_the_way(state, vehicle)
            )
            if count:
                spare = slack / self._weight[vehicle] + _NOTICEABLE * state.thrift
                errand = errands.by_deadline(state, vehicle, errand, spare)
            if not change.route(vehicle, errand):
                return -math.inf
            slack -= self._delay(vehicle) * self._weight.get(vehicle, 0.0)
        if not change.clear_the_way():
            return -math.inf
        return sum(
            self._cost(vehicle, before.tail) - self._cost(vehicle, state.router.tail(vehicle.slot))
            for vehicle, before in change.before.items()
        )

    def _cost(self, vehicle: Vehicle, tail: Rows) -> float:
        state = self._state
        finishing = float(tail["weight"].dot(tail["end"] - state.now)) * self._weight.get(vehicle, 0.0)
        price = state.router.driving_price
        return finishing + (price and price * float(tail["seconds"].sum()))
