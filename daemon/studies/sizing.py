"""How many vehicles a floor needs: the simulator over fleet sizes and seeds."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice, product

from daemon.sim.demand import generate_calls
from daemon.sim.floor import simulate
from daemon.sim.placement import place_vehicles
from daemon.sim.vehicles.traits import Traits
from daemon.studies.executor import run_all
from daemon.studies.findings import Goal, Study, Trial, conclude
from schemas.call_log import LoggedCall
from schemas.errors import InputError
from schemas.layout import Layout
from schemas.settings.site import Settings

_EXAMPLES = 5


@dataclass(frozen=True)
class RandomCalls:
    """Each seed draws its own calls, the same for every fleet size."""

    count: int
    rate: float


@dataclass(frozen=True)
class Scenario:
    """All that a worker needs to simulate one fleet size and seed."""

    layout: Layout
    calls: Sequence[LoggedCall] | RandomCalls
    settings: Settings
    delays: float = 0.0
    faults: float = 0.0
    iterations: int | None = None


def study(
    scenario: Scenario, fleets: Sequence[int], seeds: Sequence[int], goal: Goal, scheduler: str | None = None
) -> Study:
    # The rest of the site file, with its passwords and tokens, stays on this machine.
    site = scenario.settings
    scenario = replace(scenario, settings=Settings(floor=site.floor, fleet=site.fleet, traffic=site.traffic))
    tasks = list(product(fleets, seeds))
    return conclude(
        scenario.layout.name, run_all(partial(_trial, scenario), tasks, scheduler, "Simulating"), goal
    )


def fleets_that_fit(scenario: Scenario, fleets: Sequence[int], seeds: Sequence[int]) -> list[int]:
    """The fleet sizes that the layout has room for, from a list in rising order. At least one."""
    for count in range(len(fleets), 0, -1):
        try:
            for seed in seeds:
                place_vehicles(scenario.layout, fleets[count - 1], scenario.settings.fleet, seed, Traits())
        except InputError:
            if count == 1:
                raise
        else:
            break
    return list(fleets[:count])


def _trial(scenario: Scenario, vehicles: int, seed: int) -> Trial:
    calls = scenario.calls
    if isinstance(calls, RandomCalls):
        calls = generate_calls(scenario.layout, calls.count, calls.rate, seed, scenario.settings)
    outcome = simulate(
        scenario.layout,
        calls,
        vehicles,
        scenario.settings,
        seed,
        delays=scenario.delays,
        faults=scenario.faults,
        iterations=scenario.iterations,
    )
    return Trial(
        vehicles=vehicles,
        seed=seed,
        figures=outcome.figures.model_dump(exclude={"planning_seconds"}),
        sound=outcome.sound,
        undone=dict(islice(outcome.undone.items(), _EXAMPLES)),
    )
