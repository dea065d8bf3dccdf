"""The job shop with transport as a CP-SAT model: optional intervals on machines, routes through the trips."""

from dataclasses import dataclass
from itertools import combinations, permutations

from ortools.sat.python import cp_model

from benchmarks.equal_time import solve_cp_sat
from benchmarks.jobshop_sets import Run, checked
from schemas.jobshop import Operation, Plan, Problem, Trip
from solvers.evolution.budget import Budget, Meter
from solvers.jobshop.live import retime


@dataclass
class _Task:
    """An operation with the trip to it. Places map to the literal that chooses them."""

    job: str
    index: int
    origins: dict[int, object]
    targets: dict[int, object]
    pickup: cp_model.IntVar
    arrive: cp_model.IntVar
    start: cp_model.IntVar
    stays: object


class Formulation:
    """For problems with every job and vehicle at the depot, and no final delivery."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.model = problem, cp_model.CpModel()
        self.scale = 1 if all(time % 1 == 0 for row in problem.travel() for time in row) else 2
        self.travel = [[round(time * self.scale) for time in row] for row in problem.travel()]
        self.places = {name: number for number, name in enumerate(problem.locations)}
        self.greedy = greedy = retime(problem)
        self.horizon = round(self.scale * greedy.objectives["makespan"])
        self.tasks: list[_Task] = []
        self.arcs: list[tuple[int, int, object]] = []
        self._machines: dict[int, list[cp_model.IntervalVar]] = {}
        self._carrying: list[cp_model.IntervalVar] = []
        makespan = self._time()
        for job in problem.jobs:
            origins, ready = {self.places[problem.depot]: True}, 0
            for index, options in enumerate(job.operations):
                origins, ready = self._add_task(job.id, index, options, origins, ready)
            self.model.add(makespan >= ready)
        for intervals in self._machines.values():
            self.model.add_no_overlap(intervals)
        self.model.add_cumulative(self._carrying, [1] * len(self._carrying), problem.vehicles)
        self._vehicles: list[list[cp_model.IntVar]] = []
        if all(len(task.targets) == 1 and task.stays is False for task in self.tasks):
            self._add_pairs()
        else:
            self._add_routes()
            self._hint(greedy)
        self.model.minimize(makespan)

    def _time(self) -> cp_model.IntVar:
        return self.model.new_int_var(0, self.horizon, "")

    def _add_task(self, job, index, options, origins, ready):
        model, single = self.model, len(options) == 1
        targets = {self.places[machine]: True if single else model.new_bool_var("") for machine in options}
        durations = {self.places[machine]: round(time * self.scale) for machine, time in options.items()}
        stays = model.new_bool_var("") if origins.keys() & targets.keys() else False
        task = _Task(job, index, origins, targets, self._time(), self._time(), self._time(), stays)
        model.add_exactly_one(targets.values())
        legs = {self.travel[origin][target] for origin in origins for target in targets}
        leg = model.new_int_var_from_domain(cp_model.Domain.from_values(sorted(legs)), "")
        for target, chosen in targets.items():
            work = model.new_optional_fixed_size_interval_var(task.start, durations[target], chosen, "")
            self._machines.setdefault(target, []).append(work)
            for origin, was in origins.items():
                model.add(leg == self.travel[origin][target]).only_enforce_if(was, chosen)
                if stays is not False:
                    model.add(stays == (origin == target)).only_enforce_if(was, chosen)
        self._carrying.append(model.new_interval_var(task.pickup, leg, task.arrive, ""))
        model.add(task.pickup >= ready)
        model.add(task.start >= task.arrive)
        self.tasks.append(task)
        return targets, task.start + sum(durations[target] * chosen for target, chosen in targets.items())

    def _add_pairs(self) -> None:
        """With fixed machines, ordering each pair of one vehicle's trips solves faster than routes do."""
        model, fleet = self.model, range(self.problem.vehicles)
        self._vehicles = [[model.new_bool_var("") for _ in fleet] for _ in self.tasks]
        model.add_bool_and(self._vehicles[0][0])
        for task, vehicles in zip(self.tasks, self._vehicles, strict=True):
            model.add_exactly_one(vehicles)
            self._add_empty_run(True, {self.places[self.problem.depot]: True}, 0, task)
        for (first, mine), (second, yours) in combinations(zip(self.tasks, self._vehicles, strict=True), 2):
            ahead, behind = model.new_bool_var(""), first.job != second.job and model.new_bool_var("")
            self._add_empty_run(ahead, first.targets, first.arrive, second)
            self._add_empty_run(behind, second.targets, second.arrive, first)
            for one, other in zip(mine, yours, strict=True):
                model.add_bool_or(~one, ~other, ahead, behind)
                model.add_bool_or(~one, other, ~ahead)
                if behind is not False:
                    model.add_bool_or(~one, other, ~behind)

    def _hint(self, plan: Plan) -> None:
        """Without a plan to start from, it finds none on the larger instances."""
        nodes = {(task.job, task.index): node for node, task in enumerate(self.tasks, 1)}
        last, used = {}, {(node, node) for node in nodes.values()}
        for trip in plan.trips:
            node = nodes[trip.job, trip.index]
            used ^= {(node, node), (last.get(trip.vehicle, 0), node)}
            last[trip.vehicle] = node
        used |= {(node, 0) for node in last.values()}
        fixed = self.model.clone()
        for tail, head, literal in self.arcs:
            fixed.add(literal == ((tail, head) in used))
        for each in plan.operations:
            fixed.add_bool_and(self.tasks[nodes[each.job, each.index] - 1].targets[self.places[each.machine]])
        fixed.clear_objective()
        solver = cp_model.CpSolver()
        solver.parameters.num_workers = 1
        solver.solve(fixed)
        for index, value in enumerate(solver.response_proto.solution):
            self.model.add_hint(self.model.get_int_var_from_proto_index(index), value)

    def _add_routes(self) -> None:
        """One tour from the depot for each vehicle in use, so identical vehicles bring no symmetry."""
        model, depot = self.model, self.places[self.problem.depot]
        for node, task in enumerate(self.tasks, 1):
            self.arcs += [(0, node, model.new_bool_var("")), (node, 0, model.new_bool_var(""))]
            self._add_empty_run(self.arcs[-2][2], {depot: True}, 0, task)
            if task.stays is not False:
                self.arcs.append((node, node, task.stays))
        for (tail, first), (head, second) in permutations(enumerate(self.tasks, 1), 2):
            if first.job != second.job or first.index < second.index:
                self.arcs.append((tail, head, model.new_bool_var("")))
                self._add_empty_run(self.arcs[-1][2], first.targets, first.arrive, second)
        model.add_multiple_circuit(self.arcs)
        model.add(sum(used for tail, _, used in self.arcs if tail == 0) <= self.problem.vehicles)

    def _add_empty_run(self, arc, places, free, task: _Task) -> None:
        least = min(self.travel[at][origin] for at in places for origin in task.origins)
        self.model.add(task.pickup >= free + least).only_enforce_if(arc)
        if len(places) * len(task.origins) > 1:
            for at, there in places.items():
                empty = sum(self.travel[at][origin] * chosen for origin, chosen in task.origins.items())
                self.model.add(task.pickup >= free + empty).only_enforce_if(arc, there)

    def plan(self, solver: cp_model.CpSolver) -> Plan:
        def when(variable):
            return solver.value(variable) / self.scale

        used = [(tail, head) for tail, head, literal in self.arcs if solver.boolean_value(literal)]
        onward, trips, operations = dict(used), [], []
        carried = [
            (task, [*map(solver.value, vehicles)].index(1))
            for task, vehicles in zip(self.tasks, self._vehicles, strict=False)
        ]
        for vehicle, node in enumerate(head for tail, head in used if tail == 0):
            while node:
                carried.append((self.tasks[node - 1], vehicle))
                node = onward[node]
        for task, vehicle in carried:
            times = {"pickup": when(task.pickup), "arrive": when(task.arrive)}
            trips.append(Trip(job=task.job, index=task.index, vehicle=vehicle, **times))
        for task in self.tasks:
            place = next(place for place, chosen in task.targets.items() if solver.boolean_value(chosen))
            machine = self.problem.locations[place]
            operations.append(
                Operation(job=task.job, index=task.index, machine=machine, start=when(task.start))
            )
        jobs = {job.id: job.operations for job in self.problem.jobs}
        makespan = max(each.start + jobs[each.job][each.index][each.machine] for each in operations)
        return Plan(objectives={"makespan": makespan}, operations=operations, trips=trips)


class _StopAt(cp_model.CpSolverSolutionCallback):
    def __init__(self, target: float, meter: Meter) -> None:
        super().__init__()
        self.target, self.meter, self.reached = target, meter, None

    def on_solution_callback(self) -> None:
        if self.objective_value <= self.target:
            self.reached = self.meter.seconds
            self.stop_search()


def run_cpsat(problem: Problem, budget: Budget, target: float = 0.0) -> Run:
    """One worker, until `target` or the budget's end. Building the model is not timed.

    Our greedy plan bounds its model, so that plan stands if it finds none.
    """
    formulation, solver = Formulation(problem), cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.random_seed = 1, 0
    # The linear relaxation only slows it on this model.
    solver.parameters.linearization_level = 0
    stop = _StopAt(target * formulation.scale, budget.start())
    found = solve_cp_sat(solver, formulation.model, budget, stop)
    took = stop.reached or stop.meter.seconds
    return Run(checked(problem, formulation.plan(solver) if found else formulation.greedy), took)
