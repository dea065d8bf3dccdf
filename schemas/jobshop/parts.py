"""The machines, jobs and vehicles of a shop."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from schemas.base import Id, Model
from schemas.consistency import expect

# Beyond this, sums of times lose the precision that plans are checked with.
Time = Annotated[float, Field(ge=0, le=1e9)]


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
            expect(start < end, f"it is closed from {start:g} to {end:g}, which is not later")
        expect(self.room is not None or not self.taken, "taken needs room")
        expect(all(time <= self.available for time in self.taken), "taken ends after it is available")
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
