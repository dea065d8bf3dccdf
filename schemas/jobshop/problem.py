"""A flexible job shop, with or without transport, and the prices of its objectives."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple, Self

from pydantic import Field, ValidationInfo, model_validator

from schemas.base import Id, Model
from schemas.jobshop.consistency import check
from schemas.jobshop.network import Network
from schemas.jobshop.parts import Job, Machine, Time, Vehicle


class Prices(NamedTuple):
    """What a unit of each objective adds to the cost of a plan."""

    lateness: float
    flow: float
    makespan: float

    def of(self, objectives: Mapping[str, float]) -> float:
        return sum(price * objectives.get(name, 0.0) for name, price in self._asdict().items())


PRICES = {"flow": Prices(1000.0, 1.0, 0.001), "makespan": Prices(1.0, 0.0, 1.0)}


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
        check(self, outside=bool((info.context or {}).get("outside")))
        return self
