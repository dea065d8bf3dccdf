"""The `[fleet]` section: vehicles, prices, batteries and timeouts."""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from schemas.base import Section
from schemas.settings.floor import Tolerance
from schemas.settings.shape import Shape


class VehicleType(Shape):
    """What is left out comes from the vehicle's factsheet, or else from the default in brackets."""

    speed: float | None = Field(None, gt=0)
    """Metres a second (1)."""
    turn_speed: float | None = Field(None, gt=0)
    """Radians a second on the spot (turning takes no time)."""
    handling_seconds: float | None = Field(None, ge=0)
    """For one pick or one drop (6; 0 on a grid)."""
    capacity: int = Field(1, ge=1, le=1000)
    """The room on board. A load takes 1, unless its call gives a `size`."""
    last_in_first_out: bool = False
    """True if only the load that was picked last can be dropped."""
    range: float = Field(20_000, gt=0)
    """Metres on a full battery. Reported levels correct it."""
    action_parameters: dict[str, Any] = {"stationType": "floor", "loadType": "EPAL"}
    """Sent with `pick` and `drop`."""
    tolerance: Tolerance = Tolerance()
    """On nodes for which neither the layout nor `floor.tolerances` gives one."""
    horizon: bool = True
    """False for vehicles that cannot stitch: each base is an order of its own, with no horizon."""
    map_change: Literal["edge", "initPosition", "enableMap"] = "edge"
    """How it changes map in a lift: along an edge of its order, or on that instant action."""
    ignore_position: bool = False
    """True for vehicles whose coordinates are not the layout's. Their last node then decides."""


_NO_TYPE = VehicleType()
USUAL_RADIUS = 0.4


class VehicleSettings(Section):
    type: str | None = None
    repeat_stitch_actions: bool | None = None
    """Whether an update repeats the stitching node's actions (3.0 does, 2.x does not)."""
    horizon: bool | None = None
    ignore_position: bool | None = None
    """These two override its type's."""


class Prices(Section):
    lateness: float = Field(1.0, ge=0)
    """Per second late, times the priority squared."""
    distance: float = Field(1.0, ge=0)
    """Per metre."""
    reassignment: float = Field(2.0, ge=0)
    """Per call that is moved to another vehicle."""
    balance: float = Field(0.0, ge=0)
    """On uneven use: times the sum of the squares of the calls that each vehicle has lately had."""


class Charging(Section):
    """Battery levels in per cent."""

    reserve: float = Field(10, ge=0, le=100)
    """A call is taken only if this much is left on reaching a charger after it."""
    low: float = Field(25, ge=0, le=100)
    """Below it a vehicle charges before anything else."""
    enough: float = Field(60, ge=0, le=100)
    """From here a vehicle that had to charge may work again."""
    idle: float = Field(70, ge=0, le=100)
    """Below it a vehicle with nothing to do charges."""
    full: float = Field(95, ge=0, le=100)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not self.reserve <= self.low < self.enough <= self.full or self.idle >= self.full:
            raise ValueError("levels must rise: reserve <= low < enough <= full, and idle < full")
        return self


class FleetSettings(Section):
    policy: Literal["optimise", "opentcs"] = "optimise"
    """`opentcs` is the baseline: a re-implementation of that system's tuned rule."""
    prices: Prices = Prices()
    charging: Charging = Charging()
    types: dict[str, VehicleType] = {}
    """By the layout's type names; `default` serves every other."""
    vehicles: dict[str, VehicleSettings] = {}
    admit: list[str] | None = None
    """Only these vehicles are commanded; others are obstacles."""
    publish_paths: bool = True
    """Whether VDA 5050 vehicles' paths are published too. Plain JSON vehicles' always are."""
    visualization: bool = True
    """Whether positions on VDA 5050's `visualization` topics are read too."""
    patience_seconds: float = Field(3600.0, gt=0)
    """A call that is later than this weighs ever more, so that none starves."""
    discovery_seconds: float = Field(2.0, ge=0)
    """After a start, nothing is released for this long, while vehicles make themselves known."""
    silence_seconds: float = Field(40.0, gt=0)
    """Without a state for this long, a vehicle is taken for lost. VDA 5050 allows 30 s between states."""
    confirm_seconds: float = Field(600.0, gt=0)
    """A vehicle that has waited this long for a confirmation or a trigger raises an alert, and waits on."""
    resend_seconds: float = Field(2.0, gt=0)
    attempts: int = Field(3, ge=1)
    """Of a pick or a drop, before the call fails; of a required action, before a person has to look."""
    max_open_calls: int = Field(20_000, ge=1)
    max_vehicles: int = Field(5_000, ge=1)
    keep_seconds: float = Field(86_400, ge=0)
    """How long an ended call keeps its status, and its id counts as a repeat."""

    @property
    def largest_radius(self) -> float:
        """Of the shapes that are stated here."""
        return max((each.stated_radius or USUAL_RADIUS for each in self.types.values()), default=USUAL_RADIUS)

    def model(self, vehicle_type: str) -> VehicleType:
        """A layout's `manufacturer.seriesName` may be set under the series' name alone."""
        types = self.types
        return (
            types.get(vehicle_type)
            or types.get(vehicle_type.partition(".")[2])
            or types.get("default")
            or _NO_TYPE
        )
