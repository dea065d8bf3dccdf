"""The `[fleet]` section: vehicles, prices, batteries and timeouts."""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from schemas.base import Section
from schemas.settings.floor import Tolerance
from schemas.settings.shape import Shape


class VehicleType(Shape):
    """What is left out comes from the vehicle's factsheet, or else from the default."""

    speed: float | None = Field(None, gt=0)
    """Metres a second. Default: 1."""
    turn_speed: float | None = Field(None, gt=0)
    """Radians a second when it turns on the spot. Default: turning takes no time."""
    handling_seconds: float | None = Field(None, ge=0)
    """The time for one pick or one drop. Default: 6, or 0 on a grid."""
    capacity: int = Field(1, ge=1, le=1000)
    """The room on board. A load takes 1, unless its call gives a `size`."""
    last_in_first_out: bool = False
    """True if only the load that was picked last can be dropped."""
    range: float = Field(20_000, gt=0)
    """Metres on a full battery. Reported levels correct it."""
    action_parameters: dict[str, Any] = {"stationType": "floor", "loadType": "EPAL"}
    """The parameters of `pick` and `drop`, unless the layout or the call gives others."""
    tolerance: Tolerance = Tolerance()
    """How exactly it has to reach a node for which neither the layout nor `floor.tolerances` says."""
    horizon: bool = True
    """Set this to false for a vehicle that cannot take order updates.

    Each base is then an order of its own, with no horizon. Raise `traffic.base_seconds` so that it halts less
    often.
    """
    map_change: Literal["edge", "initPosition", "enableMap"] = "edge"
    """How it changes map in a lift.

    `edge` puts an edge between the cabin's two nodes in its order. `initPosition` sends that instant action
    with the cabin's node on the new map, and `enableMap` sends that one with the version that the vehicle
    reports; a new order follows either.
    """
    ignore_position: bool = False
    """True for vehicles whose coordinates are not the layout's. Their last node then decides."""


_NO_TYPE = VehicleType()
USUAL_RADIUS = 0.4


class VehicleSettings(Section):
    type: str | None = None
    """Its type. Default: the one that its factsheet names, or else the first that its node allows."""
    repeat_stitch_actions: bool | None = None
    """Whether an order update repeats the actions of its first node. Default: only in VDA 5050 3.0."""
    horizon: bool | None = None
    """Overrides its type's `horizon`."""
    ignore_position: bool | None = None
    """Overrides its type's `ignore_position`."""


class Prices(Section):
    lateness: float = Field(1.0, ge=0)
    """The price of a second of lateness, which is multiplied by the call's priority squared."""
    distance: float = Field(1.0, ge=0)
    """The price of a metre driven."""
    reassignment: float = Field(2.0, ge=0)
    """The price of moving a call to another vehicle."""
    balance: float = Field(0.0, ge=0)
    """The price of uneven use.

    A vehicle's next call costs this times 2n + 1, where n is how many more calls it has lately had than the
    least used vehicle. That count halves every hour.
    """


class Charging(Section):
    """Battery levels in per cent."""

    reserve: float = Field(10, ge=0, le=100)
    """A call is taken only if this much is left on reaching a charger after it."""
    low: float = Field(25, ge=0, le=100)
    """Below this a vehicle finishes the calls that it has begun, and then charges."""
    enough: float = Field(60, ge=0, le=100)
    """From this level a vehicle that had to charge may work again."""
    idle: float = Field(70, ge=0, le=100)
    """Below this a vehicle with nothing to do tops up. It leaves the charger for any call."""
    full: float = Field(95, ge=0, le=100)
    """The level at which it stops topping up."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not self.reserve <= self.low < self.enough <= self.full or self.idle >= self.full:
            raise ValueError("levels must rise: reserve <= low < enough <= full, and idle < full")
        return self


class FleetSettings(Section):
    policy: Literal["optimise", "opentcs"] = "optimise"
    """`opentcs` assigns calls by a re-implementation of that system's rule, for comparison."""
    prices: Prices = Prices()
    """Calls are assigned so that the sum of these costs is least."""
    charging: Charging = Charging()
    """The battery levels, in per cent, at which vehicles charge."""
    types: dict[str, VehicleType] = {}
    """One type of vehicle, by its name in the layout.

    The type `default` serves every other. The name `forklift` also serves the layout's `acme.forklift`. What
    is left out comes from the vehicle's factsheet, where that gives it.
    """
    vehicles: dict[str, VehicleSettings] = {}
    """Settings for one vehicle, by its id. A vehicle needs no entry to join."""
    admit: list[str] | None = None
    """Only these vehicles are commanded, and others are obstacles. Default: every vehicle."""
    publish_paths: bool = True
    """Whether VDA 5050 vehicles' paths are published too, at most 50 a second for the whole fleet.

    Plain JSON vehicles' paths always are.
    """
    horizon_nodes: int = Field(8, ge=1)
    """How many nodes beyond its base an order shows. Fewer make a large fleet's messages smaller."""
    visualization: bool = True
    """Whether positions on VDA 5050's `visualization` topics are read too."""
    patience_seconds: float = Field(3600.0, gt=0)
    """A call that is later than this weighs ever more, so that none starves.

    No call starts out later than this, so a sender's wrong clock cannot jump the queue.
    """
    discovery_seconds: float = Field(2.0, ge=0)
    """After a start or a reconnect, nothing is released for this long, while vehicles report."""
    silence_seconds: float = Field(40.0, gt=0)
    """Without a state for this long, a vehicle is taken for lost. VDA 5050 allows 30 s between states."""
    confirm_seconds: float = Field(600.0, gt=0)
    """A vehicle that has waited this long for a confirmation or a trigger raises an alert, and waits on."""
    resend_seconds: float = Field(2.0, gt=0)
    """An order that is not acknowledged for this long is sent again."""
    attempts: int = Field(3, ge=1)
    """How often an action is tried.

    After that a pick or a drop fails its call, and an action that the layout requires waits for a person.
    """
    max_open_calls: int = Field(20_000, ge=1)
    """Further calls are rejected."""
    max_vehicles: int = Field(5_000, ge=1)
    """Further vehicles are refused."""
    keep_seconds: float = Field(86_400, ge=0)
    """How long an ended call keeps its status, and its id counts as a repeat.

    At most the latest 50,000 are kept.
    """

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
