"""Calls for a fleet, all known in advance, and a plan that serves them."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from schemas.base import Id, Model
from schemas.consistency import check_distinct
from schemas.lenient import Lenient, Shape

# Far beyond any plant, and small enough that no sum of products overflows.
_LARGEST = 1e15


def _not_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("expected a number, not true or false")
    return value


Time = Annotated[float, Field(ge=-_LARGEST, le=_LARGEST), BeforeValidator(_not_boolean)]
Speed = Annotated[float, Field(ge=1e-9, le=_LARGEST), BeforeValidator(_not_boolean)]
Amount = Annotated[float, Field(ge=0, le=_LARGEST), BeforeValidator(_not_boolean)]
Action = Literal["pick", "drop"]
Length = Annotated[float, Field(ge=0, le=_LARGEST)]


_NUMBER = Shape("a number", lambda value: type(value) in (int, float))
_BOOLEAN = Shape("true or false", lambda value: type(value) is bool)
_ID = Shape("an id", lambda value: type(value) in (str, int))


class Vehicle(Lenient):
    shapes = {"capacity": _NUMBER, "lifo": _BOOLEAN, "base": _ID, "until": _NUMBER}

    id: Id
    at: Id
    """Where it is once it is available."""
    available: Time = 0
    capacity: Amount = 1
    """The room on board."""
    lifo: bool = False
    """Only the load that was picked last can be dropped."""
    base: Id | None = None
    """Where it returns after its last drop."""
    until: Time | None = None
    """With hard windows: when its work is over, and it is back at its base."""


class Call(Lenient):
    shapes = {"vehicle": _ID} | dict.fromkeys(
        ("size", "earliest_drop", "latest_drop", "pick_time", "drop_time"), _NUMBER
    )

    id: Id
    origin: Id = Field(alias="from")
    target: Id = Field(alias="to")
    priority: Amount = 1
    """Lateness counts by its square."""
    latest_pickup: Time
    release: Time = 0
    """The earliest pickup."""
    size: Amount = 1
    """The room that the load takes."""
    earliest_drop: Time | None = None
    latest_drop: Time | None = None
    """A drop that begins later is late."""
    pick_time: Amount = 0
    drop_time: Amount = 0
    vehicle: Id | None = None
    """Only that one may serve it."""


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
    hard_windows: bool = False
    """No stop may be late. The best plan has the fewest vehicles, and then the least distance."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        check_distinct(self.locations, "locations")
        check_distinct((vehicle.id for vehicle in self.vehicles), "vehicles")
        check_distinct((call.id for call in self.calls), "calls")
        self._square()
        self._located()
        if self.calls and not self.vehicles:
            raise ValueError("vehicles: there are calls, but no vehicle to serve them")
        self._carriable()
        for vehicle in self.vehicles:
            if vehicle.until is not None and not self.hard_windows:
                raise ValueError(f"vehicle {vehicle.id!r} has an `until`, which needs `hard_windows`")
        return self

    def _carriable(self) -> None:
        rooms = {vehicle.id: vehicle.capacity for vehicle in self.vehicles}
        largest = max(rooms.values(), default=0)
        for call in self.calls:
            if call.vehicle is not None and call.vehicle not in rooms:
                raise ValueError(f"call {call.id!r} is for {call.vehicle!r}, which is not among the vehicles")
            whose, room = (
                (repr(call.vehicle), rooms[call.vehicle])
                if call.vehicle
                else ("the largest vehicle", largest)
            )
            if call.size > room:
                raise ValueError(
                    f"call {call.id!r} has a size of {call.size:g}, but {whose} has room for {room:g}"
                )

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
        uses += [(f"vehicle {each.id!r} has the base", each.base) for each in self.vehicles if each.base]
        uses += [(f"call {call.id!r} is from", call.origin) for call in self.calls]
        uses += [(f"call {call.id!r} goes to", call.target) for call in self.calls]
        for use, location in uses:
            if location not in known:
                raise ValueError(f"{use} {location!r}, which is not among the locations")


class Plan(Model):
    objectives: dict[str, float]
    """`lateness` and `distance`; with hard windows, `vehicles` too."""
    routes: dict[Id, list[Id]] | None = None
    """Each vehicle's calls, in the order of their picks."""
    stops: dict[Id, list[tuple[Id, Action]]] | None = None
    """Each vehicle's picks and drops. Without them, each drop follows its pick."""

    @model_validator(mode="after")
    def _has_work(self) -> Self:
        if self.routes is None and self.stops is None:
            raise ValueError("a plan needs `routes` or `stops`")
        return self
