"""Field repair: crews of several trades, damage reports, and plans for them."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from schemas.base import Id, Model

MAX_REPORTS = 3000
MAX_CREWS = 500

# How much longer than the straight line a journey is, as a share of it.
TERRAINS = {
    **dict.fromkeys(("forest", "密林"), 1.0),
    **dict.fromkeys(("mountains", "mountain", "山地"), 0.8),
    **dict.fromkeys(("hills", "丘陵"), 0.5),
    **dict.fromkeys(("buildings", "建筑物"), 0.3),
    **dict.fromkeys(("plain", "grassland", "平原", "草原"), 0.2),
    **dict.fromkeys(("gobi", "desert", "戈壁"), 0.1),
}


def _detour(value: object) -> object:
    if not isinstance(value, str):
        return value
    try:
        return TERRAINS.get(value.strip().lower()) or float(value)
    except ValueError:
        names = ", ".join(name for name in TERRAINS if name.isascii())
        raise ValueError(f"unknown terrain {value!r}; give a number, or one of {names}") from None


Terrain = Annotated[float, Field(ge=0, le=100), BeforeValidator(_detour, json_schema_input_type=float | str)]
Amount = Annotated[float, Field(ge=0, le=1e9)]
Fatigue = Annotated[float, Field(ge=0, le=1e9)]
_Moment = Annotated[float, Field(ge=-1e10, le=1e10)]
_Kilometres = Annotated[float, Field(ge=-1e8, le=1e8)]


class LatLon(Model):
    """Degrees north and east."""

    lat: float = Field(ge=-90, le=90)
    lon: float = Field(ge=-180, le=180)


def form_of(value: Any) -> str | None:
    return (
        "degrees" if isinstance(value, dict | LatLon) else "km" if isinstance(value, list | tuple) else None
    )


Position = Annotated[
    Annotated[tuple[_Kilometres, _Kilometres], Tag("km")] | Annotated[LatLon, Tag("degrees")],
    Discriminator(
        form_of,
        custom_error_type="position",
        custom_error_message='a position is [x, y] in kilometres, or {"lat": .., "lon": ..}',
    ),
]


class Factors(Model):
    """Prices or weights. Each objective's direction is known, so none is negative."""

    model_config = Model.model_config | {"extra": "forbid"}

    importance: Amount = 0.0
    count: Amount = 0.0
    lateness: Amount = 0.0

    @model_validator(mode="after")
    def _not_all_zero(self) -> Self:
        if not (self.importance or self.count or self.lateness):
            raise ValueError("at least one of importance, count and lateness must be more than 0")
        return self

    def by_name(self) -> dict[str, float]:
        return {"importance": self.importance, "count": self.count, "lateness": self.lateness}


class Phase(Factors):
    """Weights that hold from a time on."""

    since: _Moment = Field(0.0, alias="from")


class Crew(Model):
    id: Id
    trade: Id
    at: Position


class Report(Model):
    id: Id
    reported: _Moment
    at: Position
    importance: Amount
    due: _Moment
    damage: dict[Id, Amount]
    """The working time that each damaged part takes."""


class Problem(Model):
    kind: Literal["repair"]
    name: str = ""
    time_unit: str = "min"
    start: _Moment = 0.0
    """When the crews can first leave."""
    end: _Moment
    """A repair that is completed later does not count."""
    speed: float = Field(ge=1e-9)
    terrain: Terrain = 0.0
    fatigue: Fatigue | None = None
    """After a pause of t, a crew works at 1 - exp(-fatigue * t) of its speed. 0 or absent: at full speed."""
    parts: dict[Id, Id]
    """The trade that repairs each part."""
    crews: list[Crew] = Field(max_length=MAX_CREWS)
    weights: list[Phase] = Field(default_factory=list)
    reports: list[Report] = Field(max_length=MAX_REPORTS)

    @property
    def positions(self) -> list[Position]:
        return [*(crew.at for crew in self.crews), *(report.at for report in self.reports)]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.end < self.start:
            raise ValueError(f"the operation ends at {self.end:g}, before it starts at {self.start:g}")
        check_crews(self.crews, self.parts)
        check_distinct((report.id for report in self.reports), "reports")
        if len({form_of(position) for position in self.positions}) > 1:
            raise ValueError("some positions are in kilometres and some in degrees; use one form for all")
        for report in self.reports:
            if report.due < report.reported:
                raise ValueError(
                    f"report {report.id}: its window ends at {report.due:g}, "
                    f"before it starts at {report.reported:g}"
                )
            try:
                work_by_trade(report.damage, self.parts)
            except ValueError as error:
                raise ValueError(f"report {report.id}: {error}") from None
        return self


class Stop(Model):
    report: Id
    depart: float
    begin: float | None = None
    """Later than the arrival, it is a rest. Absent: on arrival."""


class Plan(Model):
    objectives: dict[str, float]
    routes: dict[Id, list[Stop]]


def work_by_trade(damage: Mapping[str, float], parts: Mapping[str, str]) -> dict[str, float]:
    """One trade's parts are repaired in series, so their times add up."""
    work: dict[str, float] = {}
    for part, time in damage.items():
        if part not in parts:
            raise ValueError(f"unknown part {part!r}; the parts are {_listed(parts)}")
        if time:
            work[parts[part]] = work.get(parts[part], 0.0) + time
    if not work:
        raise ValueError("no part is damaged; give at least one a time of more than 0")
    return work


def check_trade(trade: str, parts: Mapping[str, str]) -> None:
    if trade not in parts.values():
        raise ValueError(f"unknown trade {trade!r}; the trades are {_listed(parts.values())}")


def check_crews(crews: Sequence[Crew], parts: Mapping[str, str]) -> None:
    check_distinct((crew.id for crew in crews), "crews")
    for crew in crews:
        try:
            check_trade(crew.trade, parts)
        except ValueError as error:
            raise ValueError(f"crew {crew.id}: {error}") from None


def check_distinct(ids: Iterable[str], what: str) -> None:
    for name, count in Counter(ids).items():
        if count > 1:
            raise ValueError(f"{count} {what} have the id {name}")


def in_force(phases: Sequence[Phase], time: float) -> Phase:
    """The phase that holds at `time`; before the first begins, the first."""
    ordered = sorted(phases, key=lambda phase: phase.since)
    return next((phase for phase in reversed(ordered) if phase.since <= time), ordered[0])


def _listed(names: Iterable[str], most: int = 20) -> str:
    distinct = list(dict.fromkeys(names))
    return ", ".join(distinct[:most]) + (", ..." if len(distinct) > most else "") or "none"
