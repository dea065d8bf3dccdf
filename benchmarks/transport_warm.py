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
from solvers.transport.annealer import COLD, HOT, Annealer
from solvers.transport.live import Routes, Situation, WarmSearch
from solvers.transport.model import NO_PLAN

WORKSHOP = Floor("15 vehicles, 200 open calls", vehicles=15, stations=40, backlog=200)
PLANT = Floor("60 vehicles, 1,000 open calls", vehicles=60, stations=80, backlog=1000)
_FASTER = 20


def cold_start(situation: Situation, iterations: int, seed: int) -> Routes:
    """The first run of `solve`, with the whole budget and no loyalty to earlier assignments."""
    annealer = Annealer(_unpledged(situation), generator(seed), Budget(iterations=iterations).start())
    annealer.begin(NO_PLAN, only_append=True)
    annealer.cool(HOT, COLD, 0.96)
    annealer.descend(1.0)
    return situation.decode(annealer.best)


def _unpledged(situation: Situation) -> Situation:
    return replace(situation, switch_price=np.zeros_like(situation.switch_price))


def _samples(floor: Floor, iterations: int, count: int, settled: bool) -> Iterator[list[float]]:
    """Warm and cold side by side: seconds, cost and calls reassigned."""
    every, long = 2 if settled else 12, _FASTER * iterations * 5 // 4
    stream, search = Stream(floor, count * every), WarmSearch()
    for event, situation in enumerate(stream.events()):
        if not event:
            stream.routes = cold_start(situation, long, event)
            continue
        sampled = event % every == 0
        budget = Budget(iterations=long if settled and not sampled else iterations)
        began = time.process_time()
        stream.routes = search.improve(situation, stream.routes, budget).routes
        middle = time.process_time()
        if sampled:
            plans = stream.routes, cold_start(situation, long, event)
            seconds = middle - began, time.process_time() - middle
            costs = [live.cost(_unpledged(situation), routes) for routes in plans]
            assert all(cost.served == len(situation.calls) for cost in costs)
            yield [
                *seconds,
                *(cost.priced for cost in costs),
                *(changed(situation, routes) for routes in plans),
            ]


def _row(floor: Floor, iterations: int, count: int, settled: bool) -> list[object]:
    means = np.mean(list(_samples(floor, iterations, count, settled)), axis=0)
    (warm_time, cold_time), costs, moved = means.reshape(3, 2)
    paid = costs + floor.switch_price * moved
    return [
        floor.name,
        floor.switch_price,
        f"{warm_time * 1000:.1f} / {cold_time * 1000:.0f} (1/{cold_time / warm_time:.0f})",
        f"{costs[0]:,.0f} / {costs[1]:,.0f}",
        f"{costs[0] / costs[1] - 1:+.2%}",
        f"{paid[0] / paid[1] - 1:+.2%}",
        f"{moved[0]:.0f} / {moved[1]:.0f}",
    ]


def _side_by_side(title: str, method: str, quick: bool, settled: bool) -> Table:
    runs = [(WORKSHOP, 100, 2)] if quick else [(WORKSHOP, 100, 8), (PLANT, 200, 4)]
    return Table(
        f"Transport: {title}, warm / cold",
        [
            "Floor",
            "Switch price",
            "CPU ms (target 1/20)",
            "Cost",
            "Gap (target 0%)",
            "With switches paid",
            "Reassigned",
        ],
        [
            _row(replace(floor, switch_price=price), *run, settled)
            for floor, *run in runs
            for price in (0.0, 2.0)
        ],
        method,
    )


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
    yield _side_by_side(
        "re-planning after one call",
        "Before the call, the warm search had as long as a cold one. Both then plan the same situation. The "
        "cost is priced lateness plus distance. Only the warm search minds the switch price, which is in "
        "metres for each call that is reassigned.",
        quick,
        settled=True,
    )
    yield _side_by_side(
        "re-planning over a stream of calls",
        "The same, but the warm search never has more than its short time for any call.",
        quick,
        settled=False,
    )
    yield _population(*((20, 2) if quick else (80, 10)))


if __name__ == "__main__":
    main(tables)
