"""The `[repair]` section of the site file. With it the daemon is a repair command post."""

import re
from datetime import time
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, ValidatorFunctionWrapHandler, WrapValidator, model_validator

from schemas.base import Id, Instant, Section
from schemas.repair import (
    MAX_CREWS,
    MAX_REPORTS,
    Depot,
    Fatigue,
    Position,
    Team,
    Terrain,
    check_crews,
    check_depots,
    form_of,
)
from schemas.repair_messages import Choice, Minutes
from schemas.roads import CLASSES

Rule = Literal["event", "completion", "batch"]
Day = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]


def _time_or_instant(value: object, handler: ValidatorFunctionWrapHandler) -> object:
    text = value.isoformat("minutes") if isinstance(value, time) else value
    if isinstance(text, str) and (clock := re.fullmatch(r"([01]?\d|2[0-3]|24(?=:00)):([0-5]\d)(:00)?", text)):
        return f"{int(clock[1]):02}:{clock[2]}"
    try:
        if isinstance(moment := handler(value), float | int):
            return moment
    except ValueError:
        pass
    raise ValueError('expected a time of day, such as "08:00", or an ISO 8601 instant')


Moment = Annotated[Instant | str, Field(union_mode="left_to_right"), WrapValidator(_time_or_instant)]


class Hours(Section):
    """Between two instants, or every day between two times of day in the site's time zone."""

    since: Moment = Field(alias="from")
    """When it begins: a time of day such as `"07:00"`, or an instant."""
    until: Moment
    """When it ends. An earlier time of day is on the next day."""
    days: list[Day] = []
    """With times of day, it holds only when it begins on one of these days."""

    @model_validator(mode="after")
    def _forwards(self) -> Self:
        if isinstance(self.since, str) != isinstance(self.until, str):
            raise ValueError("from and until are both times of day, or both instants")
        if not isinstance(self.since, str) and not isinstance(self.until, str):
            if self.until <= self.since:
                raise ValueError("until is not after from")
            if self.days:
                raise ValueError("days go with times of day, and not with instants")
        return self


class CrewSettings(Team, Section):
    model_config = Section.model_config

    until: Instant | None = None
    """The crew's work is finished by then, and with a `base` it is back there."""
    shifts: list[Hours] = Field([], max_length=1000)
    """When the crew is on duty. Daily shifts are planned 14 days ahead. Default: always."""
    breaks: list[Hours] = Field([], max_length=1000)
    """Travel and work pause for these, wherever the crew is."""


class DepotSettings(Depot, Section):
    model_config = Section.model_config


class RepairSettings(Choice, Section):
    model_config = Section.model_config

    parts: dict[Id, Id] = Field(min_length=1)
    """The trade that repairs each part."""
    crews: list[CrewSettings] = Field([], max_length=MAX_CREWS)
    """One crew. Others may join by reporting their trade and position."""
    positions: Literal["km", "degrees"] | None = None
    """The form of all positions.

    Default: that of the crews', or else `degrees` with roads and `km` without.
    """
    speed_kmh: float = Field(30.0, ge=1e-3, le=1e9)
    """The crews' speed in a straight line, or off the roads."""
    terrain: Terrain = 0.0
    """How much longer than the straight line a journey is, as a share of it.

    Names stand for numbers: `forest` 1.0, `mountains` 0.8, `hills` 0.5, `buildings` 0.3, `plain` or
    `grassland` 0.2, `gobi` or `desert` 0.1. Their Chinese names work too.
    """
    roads: Path | None = None
    """An OpenStreetMap extract: `.osm.pbf`, `.osm`, `.osm.gz` or `.osm.bz2`."""
    road_speeds_kmh: dict[str, Annotated[float, Field(ge=1, le=1e6)]] = {}
    """Speeds by the `highway` tag, in place of the usual ones."""
    travel: Path | None = None
    """A table of travel times, in place of `roads`."""
    max_snap_km: float = Field(2.0, ge=0, le=1e9)
    """A position further than this from any road, or place of the table, is not believed."""
    reach_km: float = Field(300.0, gt=0, le=1e9)
    """A position further than this from every crew, base and depot is not believed."""
    depots: list[DepotSettings] = Field([], max_length=100)
    """A place where crews stock up on spares. It never runs out."""
    restock_minutes: Minutes = 10.0
    """How long a crew stays at a base or a depot to stock up."""
    return_after_minutes: float = Field(10.0, ge=0, le=1e9)
    """How long a crew with no more work in its shift stays out before it goes back to base."""
    turn_round_minutes: Minutes | Literal["never"] | None = None
    """A crew on its way is sent elsewhere if that saves this much of a mean report's lateness.

    Default: 15, or `never` with prices or weights.
    """
    late_alert_minutes: Minutes = 60.0
    """A report that will be later than this raises an alert."""
    fatigue: Fatigue = 0.0
    """After a pause of t minutes, a crew works at 1 - exp(-fatigue * t) of its speed.

    At 0 it always works at full speed.
    """
    start: Instant | None = None
    """No crew leaves before this."""
    end: Instant | None = None
    """No repair is planned to be completed after this."""
    max_lateness_minutes: float | None = Field(None, ge=0, le=1e9)
    """No repair is planned to be later than this, whatever the prices or weights."""
    replan: Rule = "event"
    """When new reports enter the plan.

    `event` is at once, `completion` when a repair is completed, and `batch` when the plan is finished. No
    report waits while all crews are out of work, and a lost crew, an amendment or a command is always
    answered at once.
    """
    approval: bool = False
    """Whether a new plan waits for the commander."""
    method: Literal["default", "vnsga2"] = "default"
    """The search. `vnsga2` is the source paper's."""
    steadiness: float = Field(0.003, ge=0, le=100)
    """The price of taking a repair from the crew that was told of it, as a share of a mean report's worth."""
    notice_seconds: float = Field(2.0, ge=0, le=3600)
    """How long a free crew waits before it leaves, so that the search can still change where it goes."""
    max_open_reports: int = Field(1000, ge=1, le=MAX_REPORTS)
    """Further reports are refused."""
    forget_after_hours: float = Field(24.0, gt=0, le=1e9)
    """How long a closed report is kept, unless ten times `max_open_reports` are closed sooner.

    With prices or weights, a report that is left out also expires this long after it was due.
    """

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.start is not None and self.end is not None and self.end < self.start:
            raise ValueError("the operation ends before it starts")
        check_crews(self.crews, self.parts)
        check_depots(self.depots)
        if self.roads and self.travel:
            raise ValueError("give roads or travel, not both")
        for name in self.road_speeds_kmh.keys() - CLASSES:
            raise ValueError(f"road_speeds_kmh: unknown class {name!r}; the classes are {', '.join(CLASSES)}")
        for name, at in self.places:
            if form_of(at) != self.form:
                raise ValueError(f"{name} is placed in {form_of(at)}, but positions are in {self.form}")
        return self

    @property
    def places(self) -> list[tuple[str, Position]]:
        crews = [(f"crew {crew.id}", at) for crew in self.crews for at in crew.places]
        return [*crews, *((f"depot {depot.id}", depot.at) for depot in self.depots)]

    @property
    def form(self) -> str:
        return (
            self.positions
            or next((form_of(at) for _, at in self.places), None)
            or ("degrees" if self.roads else "km")
        )
