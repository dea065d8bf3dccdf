"""VROOM's and OR-Tools' models of a problem in Li and Lim's form. Building a model is not timed.

Both take whole numbers. Travel times are rounded up, so their plans keep the true windows.
"""

import time
from collections.abc import Callable
from datetime import timedelta

import numpy as np
import vroom
from ortools.constraint_solver import pywrapcp

from benchmarks.equal_time import guided_local_search
from schemas.transport import Problem
from solvers.evolution.budget import Budget
from solvers.transport.draft import draft_of
from solvers.transport.model import NO_PLAN
from solvers.transport.problem import plan_of, situation_of

Stops = dict[str, list[tuple[str, str]]]
_TICKS, _CENTS = 10_000, 1000
# As much as VROOM's 32 bits allow for 250 vehicles, and far more than any route's length.
_VEHICLE_COST = 10_000 * _CENTS


def _tables(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    distance = np.array(problem.distance)
    return np.ceil(distance * _TICKS).astype(np.uint32), (distance * _CENTS).round().astype(np.uint32)


def _stops(problem: Problem) -> dict[int, tuple[str, str, int, int, int]]:
    """By location: the call, the action, the window and the service time."""
    row, stops = {name: number for number, name in enumerate(problem.locations)}, {}
    for call in problem.calls:
        pick = call.release, call.latest_pickup, call.pick_time
        drop = call.earliest_drop, call.latest_drop, call.drop_time
        stops[row[call.origin]] = (call.id, "pick", *(round(each * _TICKS) for each in pick))
        stops[row[call.target]] = (call.id, "drop", *(round(each * _TICKS) for each in drop))
    return stops


def _pairs(stops: dict) -> list[tuple[int, int]]:
    return list(zip(list(stops)[::2], list(stops)[1::2], strict=True))


def py_vroom(
    problem: Problem,
    seconds: float | None = None,
    threads: int = 1,
    level: int = 5,
    clock: Callable[[], float] = time.perf_counter,
) -> tuple[Stops, float]:
    """Level 5 is its highest. It ends by itself, or at the limit. Also returns the time that it took."""
    model, stops, (times, costs) = vroom.Input(), _stops(problem), _tables(problem)
    model.set_durations_matrix("car", times)
    model.set_costs_matrix("car", costs)
    for number, vehicle in enumerate(problem.vehicles):
        shift = vroom.TimeWindow(round(vehicle.available * _TICKS), round(vehicle.until * _TICKS))
        room, fixed = [round(vehicle.capacity)], vroom.VehicleCosts(fixed=_VEHICLE_COST)
        model.add_vehicle(vroom.Vehicle(number, 0, 0, capacity=room, time_window=shift, costs=fixed))
    for call, pair in zip(problem.calls, _pairs(stops), strict=True):
        steps = [
            vroom.ShipmentStep(at, at, 0, stops[at][4], [vroom.TimeWindow(*stops[at][2:4])]) for at in pair
        ]
        model.add_shipment(*steps, amount=vroom.Amount([round(call.size)]))
    began = clock()
    timeout = None if seconds is None else timedelta(seconds=seconds)
    solution = model.solve(exploration_level=level, nb_threads=threads, timeout=timeout)
    took, plan = clock() - began, {}
    for vehicle, at in solution.routes[["vehicle_id", "location_index"]].to_numpy().tolist():
        if at:
            plan.setdefault(problem.vehicles[vehicle].id, []).append(stops[at][:2])
    return plan, took


def or_tools(problem: Problem, start: Stops, budget: Budget) -> Stops:
    """Guided local search from `start`. Its routing library uses one core."""
    stops, (times, costs), vehicle = _stops(problem), _tables(problem), problem.vehicles[0]
    nodes = pywrapcp.RoutingIndexManager(len(times), len(problem.vehicles), 0)
    model, demands, times = pywrapcp.RoutingModel(nodes), [0] * len(times), times.astype(np.int64)
    for call, (pick, drop) in zip(problem.calls, _pairs(stops), strict=True):
        demands[pick], demands[drop] = round(call.size), -round(call.size)
    for at, stop in stops.items():
        times[at] += stop[4]
    model.SetArcCostEvaluatorOfAllVehicles(model.RegisterTransitMatrix(costs.tolist()))
    model.SetFixedCostOfAllVehicles(_VEHICLE_COST)
    model.AddDimension(model.RegisterUnaryTransitVector(demands), 0, round(vehicle.capacity), True, "load")
    until = round(vehicle.until * _TICKS)
    model.AddDimension(model.RegisterTransitMatrix(times.tolist()), until, until, True, "time")
    clock, solver = model.GetDimensionOrDie("time"), model.solver()
    for at, stop in stops.items():
        clock.CumulVar(nodes.NodeToIndex(at)).SetRange(*stop[2:4])
    for pair in _pairs(stops):
        pick, drop = map(nodes.NodeToIndex, pair)
        model.AddPickupAndDelivery(pick, drop)
        solver.Add(model.VehicleVar(pick) == model.VehicleVar(drop))
        solver.Add(clock.CumulVar(pick) <= clock.CumulVar(drop))
    at = {stop[:2]: nodes.NodeToIndex(node) for node, stop in stops.items()}
    given = [[at[stop] for stop in start.get(each.id, [])] for each in problem.vehicles]
    return {
        each.id: [stops[nodes.IndexToNode(index)][:2] for index in route]
        for each, route in zip(problem.vehicles, guided_local_search(model, given, budget), strict=True)
        if route
    }


def first_stops(problem: Problem) -> Stops:
    """The plan from which our search starts."""
    situation = situation_of(problem, lateness_price=0.0)
    draft = draft_of(situation)
    draft.load(NO_PLAN)
    draft.complete()
    return plan_of(situation, situation.decode(draft.genes()), draft.cost()).stops
