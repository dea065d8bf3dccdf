"""A job-shop problem as arrays.

Every operation is two *steps*: number `2n` is the trip to operation `n`, and `2n + 1` is the work on it.
The final delivery is one more operation, which takes no time and no machine.

Jobs, machines and vehicles are all *resources*, numbered in that order. A step holds its job and one
other resource. A trip that is not needed holds its job twice, so timing a step needs no cases.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from schemas.errors import InputError
from schemas.jobshop import Prices, Problem
from solvers.jobshop.rules import Choice, Rules, rules_of
from solvers.kernel import Floats, Ints

Records = NDArray[Any]
Key = tuple[str, int]
"""A job's id and the index of one of its operations."""

# Casts for kernels, where numba would make a float of a signed and an unsigned integer.
if TYPE_CHECKING:
    signed = unsigned = int
else:
    signed, unsigned = np.int64, np.uint32

# Unsigned fields spare every lookup numba's test for a negative index.
_INDEX = np.uint32
OPTION = np.dtype(
    [("duration", float), ("price", float), ("resource", _INDEX), ("place", _INDEX)], align=True
)
OPERATION = np.dtype([("job", _INDEX), ("first", _INDEX), ("count", _INDEX)], align=True)
JOB = np.dtype(
    [("due", float), ("weight", float), ("first", _INDEX), ("stop", _INDEX), ("place", _INDEX)], align=True
)
RESOURCE = np.dtype([("free", float), ("at", _INDEX), ("upcoming", _INDEX)], align=True)


class Shop(NamedTuple):
    travel: Floats
    """With a last row and column of zeros, for steps that do not drive."""
    options: Records
    """The machines that can do an operation. `price` is the cost of choosing one, apart from time."""
    operations: Records
    """Each has `count` options, from `first`."""
    jobs: Records
    """Each has the steps from `first` up to `stop`, and begins at `place`."""
    start: Records
    """When each resource is first free, and where."""
    first_vehicle: int
    handling: float
    """Loading and unloading together."""
    carried: bool
    """Whether there are vehicles. Without them no trip is needed."""
    prices: Prices
    dated: bool
    rules: Rules
    constrained: bool
    """Whether any of the `rules` can bind."""
    plain: bool
    """The cost is the makespan and no rule binds, so longest paths tell the cost of a change."""


def legs(shop: Shop) -> Floats:
    """By pair of places: the time of a trip with its handling, or 0 if none is needed."""
    times = np.pad(shop.travel[:-1, :-1] + shop.handling, (0, 1))
    np.fill_diagonal(times, 0.0)
    return times


class Genome(NamedTuple):
    """A plan without its times, which follow from starting every step as early as it can."""

    order: Ints
    """The steps. Each resource serves them in this order."""
    choice: Ints
    """By step: the resource of a trip's vehicle, or the option of an operation."""

    def copy(self) -> "Genome":
        return Genome(self.order.copy(), self.choice.copy())


class Model:
    """The arrays of a problem, and the names that lead back to it."""

    def __init__(
        self, problem: Problem, published: Mapping[Key, str] | None = None, change_price: float = 0.0
    ) -> None:
        self.problem = problem
        self.places = {name: number for number, name in enumerate(problem.locations)}
        self.vehicles = [number for number, vehicle in enumerate(problem.starts) if not vehicle.down]
        """The problem's numbers of the vehicles that can work."""
        # A copy of a problem is not validated, and kernels do not check their indexes.
        if problem.vehicles and not self.vehicles:
            raise InputError("every vehicle is down")
        self.keys: list[Key] = []
        """By operation."""
        self._choices: list[Choice] = []
        options, operations, jobs = self._tables(published or {}, change_price)
        self.shop = Shop(
            travel=np.pad(np.array(problem.travel(), float).reshape(2 * [len(self.places)]), (0, 1)),
            options=np.array(options, OPTION),
            operations=np.array(operations, OPERATION),
            jobs=np.array(jobs, JOB),
            start=self._start(),
            first_vehicle=len(jobs) + len(self.places),
            handling=2.0 * problem.handling,
            carried=bool(self.vehicles),
            prices=problem.prices,
            dated=problem.dated,
            rules=rules_of(problem, self._choices),
            constrained=problem.constrained,
            plain=not (problem.constrained or problem.dated or problem.prices.flow),
        )

    @property
    def size(self) -> int:
        """The number of steps."""
        return 2 * len(self.keys)

    def _tables(self, published: Mapping[Key, str], price: float) -> tuple[list[Any], list[Any], list[Any]]:
        problem, places = self.problem, self.places
        options: list[Any] = []
        operations, jobs = [], []
        for number, job in enumerate(problem.jobs):
            first = self.size
            for index in range(job.done, len(job.operations)):
                usable, promised = problem.usable(job, index), published.get((job.id, index))
                if not usable:
                    raise InputError(f"job {job.id} operation {index} has only machines that are down")
                self.keys.append((job.id, index))
                operations.append((number, len(options), len(usable)))
                for machine, duration in usable.items():
                    self._choices.append(Choice(job, index, machine, duration))
                    changed = promised in usable and machine != promised
                    options.append(
                        (duration, price * changed, len(problem.jobs) + places[machine], places[machine])
                    )
            if problem.return_to_depot:
                self.keys.append((job.id, len(job.operations)))
                operations.append((number, len(options), 1))
                self._choices.append(Choice(job, len(job.operations), "", 0.0))
                options.append((0.0, 0.0, number, places[problem.destination]))
            due = np.inf if job.deadline is None else job.deadline
            jobs.append((due, job.weight, first, self.size, places.get(job.at or problem.depot, len(places))))
        return options, operations, jobs

    def _start(self) -> Records:
        problem, nowhere = self.problem, len(self.places)
        rows = [(job.release, nowhere, 0) for job in problem.jobs]
        for name in problem.locations:
            rows.append((problem.machines[name].available if name in problem.machines else 0.0, nowhere, 0))
        for vehicle in problem.starts:
            if not vehicle.down:
                rows.append((vehicle.available, self.places[vehicle.at or problem.depot], 0))
        return np.array(rows, RESOURCE)
