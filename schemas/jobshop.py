"""The flexible job shop, with or without transport: its problem and its plan."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from graphlib import CycleError, TopologicalSorter
from itertools import chain
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, ValidationInfo, model_validator

from schemas.base import Id, Model
from schemas.files.text import loosely

# Beyond this, sums of times lose the precision that plans are checked with.
Time = Annotated[float, Field(ge=0, le=1e9)]
Visit = tuple[Id, float, float]
"""A node, and when the vehicle arrives and leaves."""


class Prices(NamedTuple):
    """What a unit of each objective adds to the cost of a plan."""

    lateness: float
    flow: float
    makespan: float

    def of(self, objectives: Mapping[str, float]) -> float:
        return sum(price * objectives.get(name, 0.0) for name, price in self._asdict().items())


PRICES = {"flow": Prices(1000.0, 1.0, 0.001), "makespan": Prices(1.0, 0.0, 1.0)}


class Machine(Model):
    available: Time = 0
    down: bool = False
    closed: list[tuple[Time, Time]] = Field(default_factory=list)
    """From when to when it does no work and no setup: nights, breaks, maintenance."""
    breakdowns: list[tuple[Time, Time]] = Field(default_factory=list)
    """As `closed`, but a simulation learns of each only when it begins."""
    resume: bool = False
    """Whether an operation may pause while it is closed."""
    setup: Time = 0
    """The changeover between two different families that `setups` does not list."""
    setups: dict[Id, dict[Id, Time]] = Field(default_factory=dict)
    """`[from family][to family]`."""
    family: str | None = None
    """What it is set up for at the start. Left out, its first operation needs no setup."""
    room: int | None = Field(None, ge=1)
    """How many parts may have been brought to it and not begun."""
    taken: list[Time] = Field(default_factory=list)
    """Until when places of that room hold parts that it works on before it is `available`."""

    @property
    def windows(self) -> list[tuple[float, float]]:
        """`closed` and `breakdowns` in order, with those that touch joined."""
        joined: list[tuple[float, float]] = []
        for start, end in sorted(self.closed + self.breakdowns):
            if joined and start <= joined[-1][1]:
                joined[-1] = joined[-1][0], max(end, joined[-1][1])
            else:
                joined.append((start, end))
        return joined

    def changeover(self, origin: str | None, target: str) -> float:
        if origin is None:
            return 0.0
        return self.setups.get(origin, {}).get(target, self.setup * (origin != target))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for start, end in self.closed + self.breakdowns:
            _expect(start < end, f"it is closed from {start:g} to {end:g}, which is not later")
        _expect(self.room is not None or not self.taken, "taken needs room")
        _expect(all(time <= self.available for time in self.taken), "taken ends after it is available")
        return self


class Job(Model):
    id: Id
    operations: list[dict[Id, Time]] = Field(min_length=1)
    """In order. Each maps the machines that can do it to their processing times."""
    release: Time = 0
    """When the job can first be moved or worked on."""
    due: float | None = None
    weight: float = Field(1, gt=0, le=1e6)
    """Of its lateness and its time in the shop. Above 1 and with no `due`, the job is due on release."""
    at: Id | None = None
    """Where the job lies; the depot unless given."""
    done: int = Field(0, ge=0)
    """How many of its operations are behind it. Indexes in a plan still count them."""
    family: Id | list[Id] | None = None
    """For setups: one for the job, or one for each operation."""
    after: list[Id] = Field(default_factory=list)
    """The jobs that have to end before it is moved or worked on."""
    pinned: dict[int, Id] = Field(default_factory=dict)
    """The machine that an operation has to use, by its index."""
    resume: bool | None = None
    """Whether its operations may pause while a machine is closed; as the machine says unless given."""

    def family_of(self, index: int) -> str:
        """Jobs that name none are one family, whose name is empty."""
        return self.family[index] if isinstance(self.family, list) else self.family or ""

    def resumes_on(self, machine: Machine) -> bool:
        return machine.resume if self.resume is None else self.resume

    @property
    def deadline(self) -> float | None:
        """When lateness begins to count."""
        return self.release if self.due is None and self.weight > 1 else self.due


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
    objective: Literal["flow", "makespan"] | None = None
    """`flow` is lateness, then time in the shop, then makespan. It is the default if any job is due."""
    locations: list[Id] = Field(default_factory=list)
    """Without vehicles it defaults to the machines that are named."""
    depot: str = ""
    unload: Id | None = None
    """Where finished jobs go; the depot unless given."""
    travel_time: list[list[Time]] | None = None
    """`[from][to]` in the order of `locations`. With a network it defaults to the shortest paths."""
    vehicles: int = Field(0, ge=0, le=1000)
    """With none, a job is at its next machine as soon as it is ready."""
    return_to_depot: bool = False
    """Whether a job ends with its delivery to `unload`."""
    handling: Time = 0
    """What it takes to load a job, and again to unload it."""
    jobs: list[Job]
    machines: dict[Id, Machine] = Field(default_factory=dict)
    """Those that have a calendar, setups or limited room, or are busy or down at the start."""
    fleet: list[Vehicle] = Field(default_factory=list)
    """How the first vehicles start. The others are free at the depot."""
    network: Network | None = None

    @property
    def dated(self) -> bool:
        return any(job.deadline is not None for job in self.jobs)

    @property
    def goal(self) -> Literal["flow", "makespan"]:
        return self.objective or ("flow" if self.dated else "makespan")

    @property
    def prices(self) -> Prices:
        return PRICES[self.goal]

    @property
    def constrained(self) -> bool:
        """Whether it has calendars, setups, limited room or jobs that wait for others."""
        limited = (each.windows or each.setup or each.setups or each.room for each in self.machines.values())
        return any(limited) or any(job.after for job in self.jobs)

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
        return self.travel_time or [[0.0] * len(self.locations)] * len(self.locations)

    def usable(self, job: Job, index: int) -> dict[str, float]:
        """An operation's machines that are up, or the one that it is pinned to."""
        pin, machines = job.pinned.get(index), self.machines
        return {
            name: time
            for name, time in job.operations[index].items()
            if pin in (None, name) and not (name in machines and machines[name].down)
        }

    def waits_at(self, job: Job) -> str | None:
        """The machine whose room it takes at the start: it lies there, and can only be worked on there."""
        at = job.at or self.depot
        waits = job.done < len(job.operations) and not job.after and list(self.usable(job, job.done)) == [at]
        return at if waits else None

    @model_validator(mode="before")
    @classmethod
    def _name_the_machines(cls, data: Any) -> Any:
        if not isinstance(data, dict) or data.get("vehicles") or "locations" in data:
            return data
        try:
            jobs = (job.operations if isinstance(job, Job) else job["operations"] for job in data["jobs"])
            names = [name for operations in jobs for operation in operations for name in operation]
            names += data.get("machines", ())
        except (KeyError, TypeError):
            return data  # The fields' own checks name the fault.
        return data | {
            "locations": list(dict.fromkeys(name for name in names if isinstance(name, str) and name))
        }

    @model_validator(mode="after")
    def _consistent(self, info: ValidationInfo) -> Self:
        self._check_transport()
        _distinct("location", self.locations)
        _distinct("job", (job.id for job in self.jobs))
        known = set(self.locations)
        places = [("the depot", self.depot or None), ("unload", self.unload)]
        places += [("machine", machine) for machine in self.machines]
        places += [(f"vehicle {number}'s place", each.at) for number, each in enumerate(self.fleet)]
        places += [(f"job {job.id}'s place", job.at) for job in self.jobs]
        for role, place in places:
            _expect(place is None or place in known, f"{role} {place} is not one of the locations")
        _expect(
            len(self.fleet) <= self.vehicles, f"fleet lists {len(self.fleet)} of {self.vehicles} vehicles"
        )
        if self.vehicles:
            _expect(not all(vehicle.down for vehicle in self.starts), "every vehicle is down")
            self._check_matrix()
        for job in self.jobs:
            self._check_job(job, known)
        self._check_waits()
        if (info.context or {}).get("outside"):
            self._check_spelling()
        if self.network:
            self._check_network(self.network)
        return self

    def _check_transport(self) -> None:
        limited = [name for name, machine in self.machines.items() if machine.room]
        if self.vehicles:
            _expect(bool(self.locations and self.depot), "a shop with vehicles needs locations and a depot")
            store = self.return_to_depot and self.destination in limited
            _expect(not store, f"{self.destination} takes the finished jobs, so its room cannot be limited")
            return
        for name in ("travel_time", "network", "fleet", "handling", "return_to_depot", "unload"):
            _expect(not getattr(self, name), f"{name} needs vehicles; say how many there are")
        for name in limited:
            raise ValueError(f"the room at {name} limits what vehicles bring, and there are no vehicles")

    def _check_waits(self) -> None:
        waits = {job.id: job.after for job in self.jobs}
        for job in self.jobs:
            for name in job.after:
                _expect(name in waits, f"job {job.id} waits for the unknown job {name}")
            idle = job.done == len(job.operations)
            _expect(not (idle and job.after), f"job {job.id} is done, so it cannot wait for others")
        try:
            TopologicalSorter(waits).prepare()
        except CycleError as error:
            raise ValueError(f"jobs wait for each other: {', '.join(error.args[1][1:])}") from None

    def _check_spelling(self) -> None:
        """Families, and machines without vehicles, are declared nowhere, so a slip would make a new one."""
        _spelt_alike("machines", () if self.vehicles else self.locations)
        if any(machine.setup or machine.setups for machine in self.machines.values()):
            families = [job.family_of(index) for job in self.jobs for index in range(len(job.operations))]
            for machine in self.machines.values():
                families += [machine.family or "", *machine.setups, *chain(*machine.setups.values())]
            _spelt_alike("families", families)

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
        if isinstance(job.family, list):
            _expect(
                len(job.family) == count,
                f"job {job.id} has {len(job.family)} families for {count} operations",
            )
        for index, pin in job.pinned.items():
            _expect(0 <= index < count, f"job {job.id} has no operation {index} to pin")
            _expect(pin in job.operations[index], f"job {job.id} operation {index} cannot run on {pin}")
        for index, operation in enumerate(job.operations[job.done :], job.done):
            name = f"job {job.id} operation {index}"
            _expect(bool(operation), f"{name} names no machine")
            for machine in operation:
                _expect(machine in known, f"{name} names the unknown machine {machine}")
            _expect(bool(self.usable(job, index)), f"{name} has only machines that are down")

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
    end: float | None = None
    """With any pauses while the machine is closed."""
    aborted: float | None = None
    """When an attempt began that a breakdown ended."""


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
    """`makespan`; `lateness` if any job is due; and `flow`, the weighted time in the shop, if that counts."""
    operations: list[Operation]
    trips: list[Trip] = Field(default_factory=list)
    paths: list[list[Visit]] | None = None
    """On a network, one for each vehicle. It stays on its last node for good."""
    convergence: list[tuple[int, float]] = Field(default_factory=list)
    """The iteration and the cost of each improvement."""


def _expect(condition: bool, cause: str) -> None:
    if not condition:
        raise ValueError(cause)


def _spelt_alike(role: str, names: Iterable[str]) -> None:
    seen: dict[str, str] = {}
    for name in dict.fromkeys(filter(None, names)):
        first = seen.setdefault(loosely(name).rstrip("."), name)
        _expect(first == name, f"the {role} {first!r} and {name!r} are nearly the same; spell them alike")


def _distinct(role: str, names: Iterable[str]) -> None:
    for name, count in Counter(names).items():
        _expect(count == 1, f"{role} {name} is listed {count} times")
