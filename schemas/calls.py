"""Calls, and what is published about them and their vehicles."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any, Literal, Self

from pydantic import ConfigDict, Field, JsonValue, ValidationError, model_validator
from pydantic_core import InitErrorDetails

from schemas.base import Id, Instant, Json, Model
from schemas.lenient import Lenient, Shape
from schemas.reasons.reason import Explained

CallState = Literal["queued", "assigned", "carrying", "done", "cancelled", "failed", "rejected"]
MAX_SIZE, MAX_WEIGHT = 1e6, 1e9


class Load(Model):
    id: Id | None = None
    """Sent with its pick and drop as `loadId`."""
    type: Id | None = None
    """Sent as `loadType`."""
    weight: float | None = Field(None, ge=0, le=MAX_WEIGHT)
    """Kilograms."""


class RoundStop(Model):
    """Give a station or a node."""

    station: Id | None = None
    """Or a group of stations."""
    node: Id | None = None
    action: Id | None = None
    """`pick`, `drop` or any other action type. Without one the vehicle only goes there."""
    parameters: dict[Id, JsonValue] = Field({}, max_length=100)
    confirm: bool = False
    """After the action the vehicle stays until the command `confirm_stop`."""

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if (self.station is None) == (self.node is None):
            raise ValueError("give either a station or a node")
        if self.parameters and self.action is None:
            raise ValueError("parameters need an action")
        return self


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _is_size(value: Any) -> bool:
    return _is_number(value) and 0 < value <= MAX_SIZE


def _is_weight(value: Any) -> bool:
    return _is_number(value) and 0 <= value <= MAX_WEIGHT


def _is_name(value: object) -> bool:
    return isinstance(value, str) and value != ""


def _is_id(value: object) -> bool:
    return _is_name(value) or _is_number(value)


def _is_instant(value: Any) -> bool:
    try:
        return 1970 <= (value if isinstance(value, datetime) else datetime.fromisoformat(value)).year < 3000
    except (TypeError, ValueError):
        return False


def _is_load(value: object) -> bool:
    shapes = (("id", _is_id), ("type", _is_id), ("weight", _is_weight))
    return isinstance(value, dict) and all(value.get(key) is None or fits(value[key]) for key, fits in shapes)


def _is_round(value: object) -> bool:
    return isinstance(value, list) and any(
        isinstance(each, dict) and ("station" in each or "node" in each) for each in value
    )


_SHAPES = {
    "size": Shape("a number above 0 and up to a million", _is_size),
    "latest_drop": Shape("an ISO 8601 instant", _is_instant),
    "load": Shape("an object with an id, a type and a weight in kilograms", _is_load),
    "vehicle": Shape("a vehicle's id as text", _is_name),
    "vehicle_type": Shape("a type's name", _is_name),
    "after": Shape("a list of call ids", lambda value: isinstance(value, list) and all(map(_is_id, value))),
    "stops": Shape("a list of stops", _is_round),
}


_SPELLINGS = {name.lower(): name for name in ("pick", "drop", "waitForTrigger", "startCharging")}


class Call(Lenient):
    """Asks for one load to be moved, or for a round of stops. A repeated id is the same call."""

    model_config = ConfigDict(
        json_schema_extra={"anyOf": [{"required": ["from", "to"]}, {"required": ["stops"]}]}
    )
    shapes = _SHAPES

    id: Id
    """Chosen by the sender, who may always send the call again."""
    origin: Id | None = Field(None, alias="from")
    """The station, or group of stations, where the load lies."""
    target: Id | None = Field(None, alias="to")
    """The station, or group of stations, where it is to go."""
    priority: int = Field(1, ge=1, le=4, strict=True)
    """Lateness counts by its square."""
    latest_pickup: Instant | None = None
    """A later pickup is late. Default: the time of receipt."""
    release: Instant | None = None
    """The load is not picked up earlier."""
    latest_drop: Instant | None = None
    """A later drop, or end of a round, is late."""
    size: float | None = Field(None, gt=0, le=MAX_SIZE)
    """The room that its load takes on board, which may be a fraction. Default: 1."""
    load: Load | None = None
    """What is carried. It is sent to the vehicle with the pick and the drop."""
    vehicle: Id | None = None
    """Only that vehicle may take it. The call waits if the vehicle has not reported yet."""
    vehicle_type: Id | None = None
    """Only a vehicle of that type, as the layout or the site file names it, may take it."""
    after: list[Id] | None = Field(None, max_length=1000)
    """Calls that have to be done first. If one ends otherwise, this one fails."""
    stops: list[RoundStop] | None = Field(None, min_length=1, max_length=200)
    """In place of `from` and `to`. One vehicle does them in order."""

    @classmethod
    def is_lenient_with(cls, data: Json) -> bool:
        return data.get("from", data.get("origin")) is not None

    @model_validator(mode="after")
    def _trip_or_round(self) -> Self:
        for name, station in (("from", self.origin), ("to", self.target)):
            if self.stops is None and station is None:
                missing = InitErrorDetails(type="missing", loc=(name,), input=None)
                raise ValidationError.from_exception_data("Call", [missing])
            if self.stops is not None and station is not None:
                raise ValueError("give either from and to, or stops")
        return self

    def doubts(self) -> Iterator[tuple[str, str]]:
        """Each field that is obeyed although it looks like a mistake, and why."""
        if self.latest_drop is not None and self.release is not None and self.latest_drop < self.release:
            yield "latest_drop", "latest_drop is before release, so the call is bound to be late"
        for index, stop in enumerate(self.stops or ()):
            meant = _SPELLINGS.get((stop.action or "").strip().lower())
            if meant and meant != stop.action:
                cause = f"{stop.action!r} is sent as the vehicle's own action; did you mean {meant!r}?"
                yield f"stops.{index}.action", cause


class CallStatus(Explained):
    state: CallState
    vehicle: str | None = None
    """A queued call has none."""
    eta: Instant | None = None
    """When the load is expected at its destination."""
    stops_done: int | None = None
    """Of a round."""
    stations: list[str] | None = None
    """Of a call that names a group: the place of each stop, as now chosen."""


class Assignment(Model):
    """What a vehicle is to do."""

    call: str | None
    """The call of its next stop, or null if it has no work."""
    origin: str | None = Field(None, alias="from")
    target: str | None = Field(None, alias="to")
    queue: list[str]
    """The first 100 calls that are planned to follow. They may still move to other vehicles."""
    on_board: list[str] | None = None
    """The calls whose loads share the vehicle, in the order of loading."""
    omitted: int | None = None
    """How many more were left out of `queue`, to keep the message small."""


class PathStep(Model):
    step: int
    """Numbers the visit, since a node may come twice."""
    node: str
    arrive: Instant
    leave: Instant | None = None
    released: bool
    action: Literal["pick", "drop", "charge"] | None = None
    load: str | None = None
    """The id of the load at the next pick or drop, if it has one or may share the vehicle."""


class Path(Model):
    """Times are predictions. A vehicle may drive the released steps, and no further."""

    nodes: list[PathStep]
    released: int
    """How many of `nodes` are released."""
    omitted: int | None = None
    """How many more were left out of `nodes`, to keep the message small."""
