"""The peers' models of the transport problem. Each uses one core, and building a model is not timed."""

import numpy as np
import pyvrp
from ortools.constraint_solver import pywrapcp
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.spea2 import SPEA2
from pymoo.core.problem import Problem as PymooProblem
from pymoo.core.termination import NoTermination
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.mutation.inversion import InversionMutation
from pyvrp.search import NeighbourhoodParams

from benchmarks.equal_time import guided_local_search
from solvers.evolution.budget import Budget
from solvers.evolution.random import generator
from solvers.transport.annealer import Annealer
from solvers.transport.evaluation import genes_of, load
from solvers.transport.genetics import first_population, score
from solvers.transport.insertion import complete
from solvers.transport.model import NO_PLAN, Routes, Situation
from solvers.transport.search import first_plan
from solvers.transport.stops import solution_of
from solvers.transport.vnsga2 import POPULATION


def _legs(situation: Situation) -> np.ndarray:
    """From node to node, the nodes being the calls, the vehicles' starts and one free end.

    A leg holds the loaded run of the call that it leaves, so a node's time is its pickup.
    """
    calls, stops = len(situation.calls), len(situation.calls) + len(situation.vehicles)
    places = np.append(situation.target, situation.start)
    legs = np.zeros((stops + 1, stops + 1), dtype=np.int64)
    legs[:stops, :calls] = situation.empty_distance[0][np.ix_(places, situation.origin)].round()
    legs[:calls] += situation.loaded_distance[0].round().astype(np.int64)[:, None]
    np.fill_diagonal(legs, 0)
    return legs


def first_routes(situation: Situation) -> Routes:
    """The plan from which our search starts, at the situation's prices."""
    annealer = Annealer(situation, generator(0), Budget(iterations=1).start())
    return situation.decode(first_plan(annealer, situation))


def _lists(situation: Situation, routes: Routes) -> list[list[int]]:
    genes = situation.encode(routes)
    return [genes[genes[:, 0] == vehicle, 1].tolist() for vehicle in range(len(situation.vehicles))]


def or_tools(situation: Situation, speed: float, start: Routes, budget: Budget) -> Routes:
    """Lateness + distance: soft bounds on pickup, and guided local search from `start`.

    Time is counted in distance driven, which keeps it whole, and the tables stay in C++.
    """
    calls, vehicles, legs = len(situation.calls), len(situation.vehicles), _legs(situation)
    end = calls + vehicles
    nodes = pywrapcp.RoutingIndexManager(end + 1, vehicles, list(range(calls, end)), [end] * vehicles)
    model = pywrapcp.RoutingModel(nodes)
    model.SetArcCostEvaluatorOfAllVehicles(model.RegisterTransitMatrix((legs * round(speed)).tolist()))
    model.AddDimension(model.RegisterTransitMatrix(legs.tolist()), 0, int(legs.max()) * end, True, "time")
    clock = model.GetDimensionOrDie("time")
    for call in range(calls):
        due, weight = round(situation.due[call] * speed), round(situation.weight[call])
        clock.SetCumulVarSoftUpperBound(nodes.NodeToIndex(call), due, weight)
    given = [[nodes.NodeToIndex(call) for call in route] for route in _lists(situation, start)]
    return {
        name: [situation.calls[nodes.IndexToNode(index)] for index in route]
        for name, route in zip(situation.vehicles, guided_local_search(model, given, budget), strict=True)
    }


def py_vrp(situation: Situation, start: Routes | None, budget: Budget) -> Routes:
    """Distance alone: open routes, each from its own depot. Without a `start` it builds its own."""
    calls, vehicles, legs = len(situation.calls), len(situation.vehicles), _legs(situation)
    # Only the empty legs differ between plans, and PyVRP finds its neighbours by them.
    legs[:calls] -= situation.loaded_distance[0].round().astype(np.int64)[:, None]
    np.fill_diagonal(legs, 0)
    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(0, 0) for _ in legs],
        clients=[pyvrp.Client(call) for call in range(calls)],
        depots=[pyvrp.Depot(calls + depot) for depot in range(vehicles + 1)],
        vehicle_types=[pyvrp.VehicleType(start_depot=each, end_depot=vehicles) for each in range(vehicles)],
        distance_matrices=[legs],
        duration_matrices=[np.zeros_like(legs)],
    )
    settings = pyvrp.SolveParams(neighbourhood=NeighbourhoodParams(symmetric_proximity=False))
    lists = enumerate(_lists(situation, start or {}))
    given = [pyvrp.Route(data, calls, vehicle) for vehicle, calls in lists if calls]
    first, meter = pyvrp.Solution(data, given) if given else None, budget.start()
    best = pyvrp.solve(
        data, lambda _: meter.spent, collect_stats=False, params=settings, initial_solution=first
    ).best
    return {
        situation.vehicles[route.vehicle_type()]: [
            situation.calls[stop.idx] for stop in route if stop.is_client()
        ]
        for route in best.routes()
    }


class _Tours(PymooProblem):
    """A permutation of the calls and of marks that end routes, scored by our own compiled evaluation."""

    def __init__(self, situation: Situation) -> None:
        self.solution, self.calls = solution_of(situation), len(situation.calls)
        size = self.calls + len(situation.vehicles) - 1
        super().__init__(n_var=size, n_obj=2, xl=0, xu=size - 1, vtype=int)

    def genes(self, tours: np.ndarray) -> np.ndarray:
        marks = tours >= self.calls
        pairs = np.stack((marks.cumsum(axis=1), tours), axis=2).astype(np.int64)
        return pairs[~marks].reshape(len(tours), self.calls, 2)

    def seeds(self, count: int) -> np.ndarray:
        """Half are random; half are built by cheapest insertion at prices along the front."""
        draw = np.random.default_rng(0)
        tours = np.array([draw.permutation(self.n_var) for _ in range(count)])
        for tour, price in zip(tours, np.geomspace(0.001, 100, count // 2), strict=False):
            solution = self.solution._replace(lateness_price=float(price))
            load(solution, NO_PLAN)
            complete(solution)
            tour[:] = self.tour(genes_of(solution))
        return tours

    def tour(self, genes: np.ndarray) -> np.ndarray:
        vehicle, call = genes[np.argsort(genes[:, 0], kind="stable")].T
        marks = np.arange(self.n_var - self.calls)
        return np.insert(call, np.searchsorted(vehicle, marks, side="right"), self.calls + marks)

    def _evaluate(self, tours, out, *_, **__) -> None:
        out["F"] = np.empty((len(tours), 2))
        score(self.solution, self.genes(tours), out["F"])


def pymoo(
    situation: Situation, name: str, budget: Budget, seed: int = 0, papers_start: bool = False
) -> list[Routes]:
    """The front of NSGA-II or SPEA2, with pymoo's operators for permutations. An iteration is a generation.

    With `papers_start` it has the very population with which our VNSGA-II starts from that seed.
    """
    problem = _Tours(situation)
    if papers_start:
        seeds = np.array(
            [problem.tour(genes) for genes in first_population(situation, generator(seed), POPULATION)]
        )
    else:
        seeds = problem.seeds(50)
    algorithm = {"NSGA-II": NSGA2, "SPEA2": SPEA2}[name](
        pop_size=POPULATION if papers_start else 50,
        sampling=seeds,
        crossover=OrderCrossover(),
        mutation=InversionMutation(),
    )
    algorithm.setup(problem, termination=NoTermination(), seed=seed)
    # The first step only scores the first population.
    algorithm.next()
    meter = budget.start()
    while not meter.spent:
        algorithm.next()
        meter.count()
    return [situation.decode(genes) for genes in problem.genes(algorithm.opt.get("X"))]
