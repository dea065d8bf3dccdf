"""What has to hold between the fields of a problem. Each check raises `ValueError` with the cause."""

import math
from collections import Counter
from collections.abc import Iterable
from graphlib import CycleError, TopologicalSorter
from itertools import chain
from typing import TYPE_CHECKING

from schemas.consistency import check_distinct, expect
from schemas.files.text import loosely
from schemas.jobshop.network import Network
from schemas.jobshop.parts import Job

if TYPE_CHECKING:
    from schemas.jobshop.problem import Problem


def check(problem: "Problem", outside: bool) -> None:
    """Spelling is checked only in data from `outside`."""
    _check_transport(problem)
    check_distinct(problem.locations, "locations")
    check_distinct((job.id for job in problem.jobs), "jobs")
    known = set(problem.locations)
    places = [("the depot", problem.depot or None), ("unload", problem.unload)]
    places += [("machine", machine) for machine in problem.machines]
    places += [(f"vehicle {number}'s place", each.at) for number, each in enumerate(problem.fleet)]
    places += [(f"job {job.id}'s place", job.at) for job in problem.jobs]
    for role, place in places:
        expect(place is None or place in known, f"{role} {place} is not one of the locations")
    expect(
        len(problem.fleet) <= problem.vehicles,
        f"fleet lists {len(problem.fleet)} of {problem.vehicles} vehicles",
    )
    if problem.vehicles:
        expect(not all(vehicle.down for vehicle in problem.starts), "every vehicle is down")
        _check_matrix(problem)
    for job in problem.jobs:
        _check_job(problem, job, known)
    _check_waits(problem)
    if outside:
        _check_spelling(problem)
    if problem.network:
        _check_network(problem, problem.network)


def _check_transport(problem: "Problem") -> None:
    limited = [name for name, machine in problem.machines.items() if machine.room]
    if problem.vehicles:
        expect(bool(problem.locations and problem.depot), "a shop with vehicles needs locations and a depot")
        store = problem.return_to_depot and problem.destination in limited
        expect(not store, f"{problem.destination} takes the finished jobs, so its room cannot be limited")
        return
    for name in ("travel_time", "network", "fleet", "handling", "return_to_depot", "unload"):
        expect(not getattr(problem, name), f"{name} needs vehicles; say how many there are")
    for name in limited:
        raise ValueError(f"the room at {name} limits what vehicles bring, and there are no vehicles")


def _check_waits(problem: "Problem") -> None:
    waits = {job.id: job.after for job in problem.jobs}
    for job in problem.jobs:
        for name in job.after:
            expect(name in waits, f"job {job.id} waits for the unknown job {name}")
        idle = job.done == len(job.operations)
        expect(not (idle and job.after), f"job {job.id} is done, so it cannot wait for others")
    try:
        TopologicalSorter(waits).prepare()
    except CycleError as error:
        raise ValueError(f"jobs wait for each other: {', '.join(error.args[1][1:])}") from None


def _check_spelling(problem: "Problem") -> None:
    """Families, and machines without vehicles, are declared nowhere, so a slip would make a new one."""
    _spelt_alike("machines", () if problem.vehicles else problem.locations)
    if any(machine.setup or machine.setups for machine in problem.machines.values()):
        families = [job.family_of(index) for job in problem.jobs for index in range(len(job.operations))]
        for machine in problem.machines.values():
            families += [machine.family or "", *machine.setups, *chain(*machine.setups.values())]
        _spelt_alike("families", families)


def _check_matrix(problem: "Problem") -> None:
    if problem.travel_time is None:
        expect(problem.network is not None, "give travel_time or a network")
        return
    size, rows = len(problem.locations), len(problem.travel_time)
    expect(rows == size, f"travel_time has {rows} rows for {size} locations")
    for location, row in zip(problem.locations, problem.travel_time, strict=True):
        expect(len(row) == size, f"travel_time from {location} has {len(row)} entries, not {size}")


def _check_job(problem: "Problem", job: Job, known: set[str]) -> None:
    count = len(job.operations)
    expect(job.done <= count, f"job {job.id} has {job.done} operations done, out of {count}")
    if isinstance(job.family, list):
        expect(
            len(job.family) == count,
            f"job {job.id} has {len(job.family)} families for {count} operations",
        )
    for index, pin in job.pinned.items():
        expect(0 <= index < count, f"job {job.id} has no operation {index} to pin")
        expect(pin in job.operations[index], f"job {job.id} operation {index} cannot run on {pin}")
    for index, operation in enumerate(job.operations[job.done :], job.done):
        name = f"job {job.id} operation {index}"
        expect(bool(operation), f"{name} names no machine")
        for machine in operation:
            expect(machine in known, f"{name} names the unknown machine {machine}")
        expect(bool(problem.usable(job, index)), f"{name} has only machines that are down")


def _check_network(problem: "Problem", network: Network) -> None:
    for location in problem.locations:
        expect(location in network.stations, f"network.stations has no node for {location}")
    for location, time in zip(problem.locations, network.shortest_times(problem.locations)[0], strict=True):
        expect(math.isfinite(time), f"no lanes lead from {problem.locations[0]} to {location}")
    shared = {network.stations[problem.depot], network.stations[problem.destination]}
    nodes = (network.stations[vehicle.at or problem.depot] for vehicle in problem.fleet)
    for node, count in Counter(nodes).items():
        expect(count == 1 or node in shared, f"{count} vehicles start on node {node}, which holds one")


def _spelt_alike(role: str, names: Iterable[str]) -> None:
    seen: dict[str, str] = {}
    for name in dict.fromkeys(filter(None, names)):
        first = seen.setdefault(loosely(name).rstrip("."), name)
        expect(first == name, f"the {role} {first!r} and {name!r} are nearly the same; spell them alike")
