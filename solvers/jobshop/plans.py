"""From the searches' arrays to a plan."""

from typing import NamedTuple

from schemas.jobshop import Operation, Plan, Trip, Visit
from solvers.evolution.random import generator
from solvers.jobshop.model import Genome, Model
from solvers.jobshop.walk import begin
from solvers.kernel import Floats


class Times(NamedTuple):
    """By step."""

    start: Floats
    end: Floats


def earliest_plan(model: Model, genome: Genome) -> Plan:
    """Every step as early as it can be, with no regard to traffic."""
    walk = begin(model.shop, genome, generator(0))
    steps = walk.steps[: model.size]
    return to_plan(model, Genome(walk.order, genome.choice), Times(steps["start"], steps["end"]))


def to_plan(model: Model, genome: Genome, times: Times, paths: list[list[Visit]] | None = None) -> Plan:
    problem, shop = model.problem, model.shop
    choice, places = genome.choice.tolist(), shop.options["place"].tolist()
    start, end = (each.clip(0).round(9).tolist() for each in times)
    jobs = {job.id: job for job in problem.jobs}
    at = {job.id: job.at or problem.depot for job in problem.jobs}
    finish = {job.id: job.release for job in problem.jobs}
    operations, trips = [], []
    for step in genome.order.tolist():
        job, index = model.keys[step // 2]
        place, finish[job] = problem.locations[places[choice[step | 1]]], end[step]
        if step % 2 == 0 and shop.carried and place != at[job]:
            vehicle, at[job] = model.vehicles[choice[step] - shop.first_vehicle], place
            trips.append(Trip(job=job, index=index, vehicle=vehicle, pickup=start[step], arrive=end[step]))
        elif step % 2 and index < len(jobs[job].operations):
            operations.append(
                Operation(job=job, index=index, machine=place, start=start[step], end=end[step])
            )
    objectives = {"makespan": max(finish.values(), default=0.0)}
    if problem.dated:
        objectives["lateness"] = sum(
            job.weight * max(0.0, finish[job.id] - job.deadline)
            for job in problem.jobs
            if job.deadline is not None
        )
    if shop.prices.flow:
        objectives["flow"] = sum(job.weight * (finish[job.id] - job.release) for job in problem.jobs)
    operations.sort(key=lambda operation: operation.start)
    trips.sort(key=lambda trip: trip.pickup)
    return Plan(objectives=objectives, operations=operations, trips=trips, paths=paths)
