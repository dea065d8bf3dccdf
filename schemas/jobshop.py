"""The flexible job shop with transport: its problem and its plan."""

import math
from collections import Counter
from collections.abc import Iterable
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from schemas.base import Id, Model

# Beyond this, sums of times lose the precision that plans are checked with.
Time = Annotated[float, Field(ge=0, le=1e9)]
Visit = tuple[Id, float, float]
"""A node, and when the vehicle arrives and leaves."""


class Job(Model):
    id: Id
    operations: list[dict[Id, Time]] = Field(min_length=1)
    """In order. Each maps the machines that can do it to their processing times."""
    release: Time = 0
    """When the job can first be moved or worked on."""
    due: float | None = None
    weight: float = Field(1, gt=0, le=1e6)
    """The price of each unit of time past `due`. Above 1 and with no `due`, the job is due on release."""
    at: Id | None = None
    """Where the job lies; the depot unless given."""
    done: int = Field(0, ge=0)
    """How many of its operations are behind it. Indexes in a plan still count them."""

    @property
    def deadline(self) -> float | None:
        """When lateness begins to count."""
        return self.release if self.due is None and self.weight > 1 else self.due


class Machine(Model):
    available: Time = 0
    down: bool = False


class Vehicle(Model):
    at: Id | None = None
    """The depot unless given."""
    available: Time = 0
    down: bool = False


class Node(Model):
    id: Id
    x: float | None = None
    y: float | None = None


class Edge(Model):
    """A two-way lane."""

    origin: Id = Field(alias="from")
    target: Id = Field(alias="to")
    time: float = Field(ge=1e-3, le=1e9)


class Network(Model):
    nodes: list[Node] = Field(min_length=1)
    edges: list[Edge]
    stations: dict[Id, Id]
    """The node of each location."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _distinct("node", (node.id for node in self.nodes))
        known, joined = {node.id for node in self.nodes}, set()
        for edge in self.edges:
            ends, name = frozenset((edge.origin, edge.target)), f"edge {edge.origin} to {edge.target}"
            _expect(ends <= known, f"{name} names an unknown node")
            _expect(len(ends) == 2, f"{name} joins a node to itself")
            _expect(ends not in joined, f"{name} is listed twice; every edge is two-way")
            joined.add(ends)
        for location, node in self.stations.items():
            _expect(node in known, f"station {location} lies on the unknown node {node}")
        return self

    def shortest_times(self, locations: list[str]) -> list[list[float]]:
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import dijkstra

        index = {node.id: number for number, node in enumerate(self.nodes)}
        ends = [index[edge.origin] for edge in self.edges], [index[edge.target] for edge in self.edges]
        graph = coo_array(([edge.time for edge in self.edges], ends), shape=(len(index), len(index)))
        nodes = [index[self.stations[location]] for location in locations]
        times: list[list[float]] = dijkstra(graph, directed=False, indices=nodes)[:, nodes].tolist()
        return times


class Problem(Model):
    kind: Literal["jobshop"] = "jobshop"
    name: str = ""
    time_unit: str = "min"
    locations: list[Id] = Field(min_length=1)
    depot: Id
    unload: Id | None = None
    """Where finished jobs go; the depot unless given."""
    travel_time: list[list[Time]] | None = None
    """`[from][to]` in the order of `locations`. With a network it defaults to the shortest paths."""
    vehicles: int = Field(ge=1, le=1000)
    return_to_depot: bool = False
    """Whether a job ends with its delivery to `unload`."""
    handling: Time = 0
    """What it takes to load a job, and again to unload it."""
    jobs: list[Job]
    machines: dict[Id, Machine] = Field(default_factory=dict)
    """Those that are busy or down at the start."""
    fleet: list[Vehicle] = Field(default_factory=list)
    """How the first vehicles start. The others are free at the depot."""
    network: Network | None = None

    @property
    def destination(self) -> str:
        return self.unload or self.depot

    @property
    def starts(self) -> list[Vehicle]:
        """One entry for each vehicle."""
        return self.fleet + [Vehicle()] * (self.vehicles - len(self.fleet))

    def travel(self) -> list[list[float]]:
        if self.travel_time is None and self.network:
            return self.network.shortest_times(self.locations)
        return self.travel_time or []

    def usable(self, operation: dict[str, float]) -> dict[str, float]:
        """An operation without its machines that are down."""
        return {
            m: time for m, time in operation.items() if not (m in self.machines and self.machines[m].down)
        }

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _distinct("location", self.locations)
        _distinct("job", (job.id for job in self.jobs))
        known = set(self.locations)
        places = [("the depot", self.depot), ("unload", self.unload)]
        places += [("machine", machine) for machine in self.machines]
        places += [(f"vehicle {number}'s place", each.at) for number, each in enumerate(self.fleet)]
        places += [(f"job {job.id}'s place", job.at) for job in self.jobs]
        for role, place in places:
            _expect(place is None or place in known, f"{role} {place} is not one of the locations")
        _expect(
            len(self.fleet) <= self.vehicles, f"fleet lists {len(self.fleet)} of {self.vehicles} vehicles"
        )
        _expect(not all(vehicle.down for vehicle in self.starts), "every vehicle is down")
        self._check_matrix()
        for job in self.jobs:
            self._check_job(job, known)
        if self.network:
            self._check_network(self.network)
        return self

    def _check_matrix(self) -> None:
        if self.travel_time is None:
            _expect(self.network is not None, "give travel_time or a network")
            return
        size, rows = len(self.locations), len(self.travel_time)
        _expect(rows == size, f"travel_time has {rows} rows for {size} locations")
        for location, row in zip(self.locations, self.travel_time, strict=True):
            _expect(len(row) == size, f"travel_time from {location} has {len(row)} entries, not {size}")

    def _check_job(self, job: Job, known: set[str]) -> None:
        count = len(job.operations)
        _expect(job.done <= count, f"job {job.id} has {job.done} operations done, out of {count}")
        for index, operation in enumerate(job.operations[job.done :], job.done):
            name = f"job {job.id} operation {index}"
            _expect(bool(operation), f"{name} names no machine")
            for machine in operation:
                _expect(machine in known, f"{name} names the unknown machine {machine}")
            _expect(bool(self.usable(operation)), f"{name} has only machines that are down")

    def _check_network(self, network: Network) -> None:
        for location in self.locations:
            _expect(location in network.stations, f"network.stations has no node for {location}")
        for location, time in zip(self.locations, network.shortest_times(self.locations)[0], strict=True):
            _expect(math.isfinite(time), f"no lanes lead from {self.locations[0]} to {location}")
        shared = {network.stations[self.depot], network.stations[self.destination]}
        nodes = (network.stations[vehicle.at or self.depot] for vehicle in self.fleet)
        for node, count in Counter(nodes).items():
            _expect(count == 1 or node in shared, f"{count} vehicles start on node {node}, which holds one")


class Operation(Model):
    job: Id
    index: int
    machine: Id
    start: float


class Trip(Model):
    job: Id
    index: int
    """The operation that it delivers to; one past the last for the final delivery."""
    vehicle: int
    pickup: float
    """When loading begins."""
    arrive: float
    """When unloading ends."""


class Plan(Model):
    objectives: dict[str, float]
    """`makespan`, and `lateness` if any job is due."""
    operations: list[Operation]
    trips: list[Trip]
    paths: list[list[Visit]] | None = None
    """On a network, one for each vehicle. It stays on its last node for good."""
    convergence: list[tuple[int, float]] = Field(default_factory=list)
    """The iteration and the cost of each improvement."""


def _expect(condition: bool, cause: str) -> None:
    if not condition:
        raise ValueError(cause)


def _distinct(role: str, names: Iterable[str]) -> None:
    for name, count in Counter(names).items():
        _expect(count == 1, f"{role} {name} is listed {count} times")
