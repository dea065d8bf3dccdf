"""Re-planning transport after each of a stream of calls: warm against cold."""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.harness import Table, main
from benchmarks.transport_stream import Floor, Stream, changed
from solvers.evolution.budget import Budget
from solvers.evolution.random import generator
from solvers.transport import live
from solvers.transport.live import Routes, Situation, WarmSearch
from solvers.transport.walk import COLD, HOT, NO_PLAN, Walk

WORKSHOP = Floor("15 vehicles, 200 open calls", vehicles=15, stations=40, backlog=200)
PLANT = Floor("60 vehicles, 1,000 open calls", vehicles=60, stations=80, backlog=1000)
_FASTER = 20


def cold_start(situation: Situation, iterations: int, seed: int) -> Routes:
    """The first run of `solve`, with the whole budget and no loyalty to earlier assignments."""
    walk = Walk(_unpledged(situation), generator(seed), Budget(iterations=iterations).start())
    walk.begin(NO_PLAN, only_append=True)
    walk.cool(HOT, COLD, 0.96)
    walk.descend(1.0)
    return situation.decode(walk.best)


def _unpledged(situation: Situation) -> Situation:
    return replace(situation, switch_price=np.zeros_like(situation.switch_price))


def _side_by_side(floor: Floor, events: int, iterations: int, every: int) -> list[object]:
    stream, search, samples = Stream(floor, events), WarmSearch(), []
    for event, situation in enumerate(stream.events()):
        if not event:
            stream.routes = cold_start(situation, _FASTER * iterations, event)
            continue
        began = time.perf_counter()
        stream.routes = search.improve(situation, stream.routes, Budget(iterations=iterations)).routes
        middle = time.perf_counter()
        if event % every == 0:
            cold = cold_start(situation, _FASTER * iterations * 5 // 4, event)
            seconds = middle - began, time.perf_counter() - middle
            costs = [live.cost(_unpledged(situation), routes) for routes in (stream.routes, cold)]
            assert all(cost.served == len(situation.calls) for cost in costs)
            moved = changed(situation, stream.routes), changed(situation, cold)
            samples.append([*seconds, *(cost.priced for cost in costs), *moved])
    warm_time, cold_time, warm_cost, cold_cost, warm_moved, cold_moved = np.mean(samples, axis=0)
    return [
        floor.name,
        floor.switch_price,
        f"{warm_time * 1000:.1f} / {cold_time * 1000:.0f}",
        f"1/{cold_time / warm_time:.0f}",
        f"{warm_cost:,.0f} / {cold_cost:,.0f}",
        f"{warm_cost / cold_cost - 1:+.2%}",
        f"{warm_moved:.0f} / {cold_moved:.0f}",
    ]


def _carried_out(
    floor: Floor, events: int, iterations: int, remember: bool, seed: int
) -> tuple[float, float]:
    stream, search, moved = Stream(floor, events, seed), WarmSearch(seed, remember), 0
    for situation in stream.events():
        stream.routes = search.improve(situation, stream.routes, Budget(iterations=iterations)).routes
        moved += changed(situation, stream.routes)
    return stream.spent, moved / events


def _population(events: int, seeds: int) -> Table:
    ways = {"Insertion alone": (0, False), "One plan": (50, False), "Population": (50, True)}
    means = {
        name: np.mean([_carried_out(WORKSHOP, events, *way, seed) for seed in range(seeds)], axis=0)
        for name, way in ways.items()
    }
    return Table(
        "Transport: what the population gains",
        ["Kept between events", "Cost carried out", "Against one plan", "Assignments changed per event"],
        [
            [name, cost, f"{cost / means['One plan'][0] - 1:+.2%}", f"{moved:.1f}"]
            for name, (cost, moved) in means.items()
        ],
        f"{WORKSHOP.name} at the start, then {events} more calls, with 50 iterations after each; the mean "
        f"of {seeds} streams. The cost is the priced lateness and distance of what the vehicles did.",
    )


def tables(quick: bool) -> Iterator[Table]:
    live.warm_up()
    runs = [(WORKSHOP, 20, 50, 10)] if quick else [(WORKSHOP, 80, 50, 5), (PLANT, 80, 100, 10)]
    yield Table(
        "Transport: re-planning after one call, warm / cold",
        ["Floor", "Switch price", "ms", "Time (target 1/20)", "Cost", "Gap (target 0%)", "Calls reassigned"],
        [
            _side_by_side(replace(floor, switch_price=price), *run)
            for floor, *run in runs
            for price in (0.0, 2.0)
        ],
        "Both plan the same situations of one stream, and the warm plan is carried out. The cost is priced "
        "lateness plus distance. Only the warm search minds the switch price, in metres per reassignment.",
    )
    yield _population(*((20, 2) if quick else (100, 10)))


if __name__ == "__main__":
    main(tables)
