"""The mixed-flow cell: which part type each group of machines makes, and how vehicles serve them."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from schemas.base import Id, Model
from schemas.consistency import check_distinct

MAX_PARTS = 10_000
MAX_MACHINES = 200
MAX_VEHICLES = 200

_Duration = Annotated[float, Field(ge=0, le=1e9)]


class PartType(Model):
    id: Id
    time: _Duration
    """How long one part occupies a machine."""
    count: int = Field(ge=0)
    """How many are ordered."""


class Problem(Model):
    kind: Literal["cell"] = "cell"
    name: str = ""
    time_unit: str = "s"
    locations: list[Id]
    load: Id
    """Where raw parts wait and every vehicle starts."""
    unload: Id
    """Where finished parts go."""
    travel_time: list[list[_Duration]]
    """From the row's location to the column's."""
    machine_groups: list[Annotated[list[Id], Field(min_length=1)]] = Field(min_length=1)
    """The machines of a group make the same part type."""
    part_types: list[PartType] = Field(min_length=1)
    max_vehicles: int = Field(ge=1, le=MAX_VEHICLES)

    @property
    def machines(self) -> list[str]:
        return [machine for group in self.machine_groups for machine in group]

    @model_validator(mode="after")
    def _places_fit(self) -> Self:
        check_distinct(self.locations, "locations")
        check_distinct(self.machines, "machine_groups")
        size = len(self.locations)
        if len(self.travel_time) != size:
            raise ValueError(f"travel_time has {len(self.travel_time)} rows for {size} locations")
        for name, row in zip(self.locations, self.travel_time, strict=True):
            if len(row) != size:
                raise ValueError(
                    f"travel_time: the row of {name!r} has {len(row)} values for {size} locations"
                )
        named = {"load": [self.load], "unload": [self.unload], "machine_groups": self.machines}
        for field, places in named.items():
            for place in places:
                if place not in self.locations:
                    raise ValueError(f"{field}: {place!r} is not one of the locations")
        if len(self.machines) > MAX_MACHINES:
            raise ValueError(f"machine_groups: {len(self.machines)} machines; the limit is {MAX_MACHINES}")
        return self

    @model_validator(mode="after")
    def _order_fits(self) -> Self:
        check_distinct((each.id for each in self.part_types), "part_types")
        ordered = [each.count for each in self.part_types if each.count]
        if len(ordered) > len(self.machine_groups):
            raise ValueError(
                f"{len(ordered)} part types are ordered, but there are {len(self.machine_groups)} "
                "machine groups and each makes only one"
            )
        if not 1 <= sum(ordered) <= MAX_PARTS:
            raise ValueError(f"part_types: {sum(ordered)} parts are ordered; it must be 1 to {MAX_PARTS}")
        return self


class Move(Model):
    action: Literal["load", "unload"]
    """`load` takes a raw part to the machine, `unload` a finished one away from it."""
    machine: Id
    pickup: float


class Worst(Model):
    """The allocation whose best plan was the longest of those searched."""

    allocation: dict[Id, Id]
    makespan: float


class Plan(Model):
    """The best that was found for one fleet size."""

    objectives: dict[str, float]
    """`makespan` and `vehicles`."""
    allocation: dict[Id, Id]
    """Each machine's part type."""
    routes: list[list[Move]]
    """One for each vehicle."""
    lower_bound: float | None = None
    """No plan with this many vehicles is shorter, whatever its allocation."""
    worst: Worst | None = None
