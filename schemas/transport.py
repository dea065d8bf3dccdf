"""Single-load calls for a fleet, all known in advance, and a plan that serves them."""

from collections import Counter
from collections.abc import Iterable
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from schemas.base import Id, Model

# Far beyond any plant, and small enough that no sum of products overflows.
_LARGEST = 1e15


def _not_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("expected a number, not true or false")
    return value


Time = Annotated[float, Field(ge=-_LARGEST, le=_LARGEST), BeforeValidator(_not_boolean)]
Priority = Annotated[float, Field(ge=0, le=_LARGEST), BeforeValidator(_not_boolean)]
Speed = Annotated[float, Field(ge=1e-9, le=_LARGEST), BeforeValidator(_not_boolean)]
Length = Annotated[float, Field(ge=0, le=_LARGEST)]


class Vehicle(Model):
    id: Id
    at: Id
    """Where it is once it is available."""
    available: Time = 0


class Call(Model):
    id: Id
    origin: Id = Field(alias="from")
    target: Id = Field(alias="to")
    priority: Priority = 1
    """Lateness counts by its square."""
    latest_pickup: Time
    release: Time = 0
    """The earliest pickup."""


class Problem(Model):
    kind: Literal["transport"] = "transport"
    name: str = ""
    time_unit: str = "min"
    speed: Speed
    """Distance per time unit."""
    locations: list[Id]
    distance: list[list[Length]]
    """From the row's location to the column's. It is used as given: nothing is rerouted."""
    vehicles: list[Vehicle]
    calls: list[Call]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _distinct("locations", self.locations)
        _distinct("vehicles", (vehicle.id for vehicle in self.vehicles))
        _distinct("calls", (call.id for call in self.calls))
        self._square()
        self._located()
        if self.calls and not self.vehicles:
            raise ValueError("vehicles: there are calls, but no vehicle to serve them")
        return self

    def _square(self) -> None:
        size = len(self.locations)
        if len(self.distance) != size:
            raise ValueError(f"distance: {len(self.distance)} rows for {size} locations")
        for name, row in zip(self.locations, self.distance, strict=True):
            if len(row) != size:
                raise ValueError(f"distance: the row of {name!r} has {len(row)} entries for {size} locations")

    def _located(self) -> None:
        known = set(self.locations)
        uses = [(f"vehicle {vehicle.id!r} is at", vehicle.at) for vehicle in self.vehicles]
        uses += [(f"call {call.id!r} is from", call.origin) for call in self.calls]
        uses += [(f"call {call.id!r} goes to", call.target) for call in self.calls]
        for use, location in uses:
            if location not in known:
                raise ValueError(f"{use} {location!r}, which is not among the locations")


class Plan(Model):
    objectives: dict[str, float]
    """`lateness` and `distance`."""
    routes: dict[Id, list[Id]]
    """Each vehicle's calls, in order."""


def _distinct(field: str, ids: Iterable[str]) -> None:
    for name, count in Counter(ids).items():
        if count > 1:
            raise ValueError(f"{field}: {name!r} appears {count} times")
