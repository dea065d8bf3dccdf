"""Field repair: crews of several trades, damage reports, and plans for them."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from schemas.base import Id, Model
from schemas.consistency import check_distinct

MAX_REPORTS = 3000
MAX_CREWS = 500
BASE = "base"
"""Stands for a crew's own base where a depot's id is expected."""
SECONDS = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "h": 3600.0, "hours": 3600.0}
"""In a problem's `time_unit`. Any other is a minute."""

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
Spares = dict[Id, Annotated[int, Field(ge=0, le=10**6)]]
Trades = Annotated[list[Id], Field(max_length=20)]
_Moment = Annotated[float, Field(ge=-1e10, le=1e10)]
_Kilometres = Annotated[float, Field(ge=-1e8, le=1e8)]


class LatLon(Model):
    """Degrees north and east."""

    lat: float = Field(ge=-90, le=90)
    """Degrees north."""
    lon: float = Field(ge=-180, le=180)
    """Degrees east."""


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
    """For each unit of importance that is repaired."""
    count: Amount = 0.0
    """For each report that is repaired."""
    lateness: Amount = 0.0
    """For each minute of lateness."""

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


class Period(Model):
    since: _Moment = Field(alias="from")
    until: _Moment

    @model_validator(mode="after")
    def _forwards(self) -> Self:
        if self.until <= self.since:
            raise ValueError(f"it ends at {self.until:g}, which is not after its start at {self.since:g}")
        return self


class Depot(Model):
    id: Id
    """The depot's name."""
    at: Position
    """Its position."""


class Team(Model):
    """What a crew is, apart from its hours."""

    id: Id
    """The crew's name."""
    trade: Id | None = None
    """The kind of work that it does."""
    trades: Trades = []
    """Several, in place of `trade`. It makes one stop for each trade's work on a report."""
    at: Position
    """Where it first stands."""
    base: Position | None = None
    """It is back there by the end of each shift, and starts the next from there with full stock.

    Without a base it stays where it is.
    """
    stock: Spares = {}
    """The spares of each part that it carries when it has stocked up."""

    @model_validator(mode="after")
    def _has_a_trade(self) -> Self:
        if bool(self.trade) == bool(self.trades):
            raise ValueError(f"crew {self.id}: give either trade or trades")
        return self

    @property
    def all_trades(self) -> tuple[str, ...]:
        return (self.trade,) if self.trade else tuple(dict.fromkeys(self.trades))

    @property
    def places(self) -> list[Position]:
        return [self.at] if self.base is None else [self.at, self.base]


class Crew(Team):
    until: _Moment | None = None
    """Its work is finished by then, and with a `base` it is back there."""
    shifts: list[Period] = Field([], max_length=1000)
    breaks: list[Period] = Field([], max_length=1000)
    """Travel and work pause for these."""


class Report(Model):
    id: Id
    reported: _Moment
    at: Position
    importance: Amount
    due: _Moment
    damage: dict[Id, Amount]
    """The working time that each damaged part takes."""
    earliest: _Moment | None = None
    latest: _Moment | None = None
    """Work begins between the two."""
    sequence: Trades = []
    """Each of these trades begins when those before it have finished."""
    together: Trades = []
    """One crew for each entry, and all begin at once. A trade may be named twice."""
    spares: Spares = {}
    """How many spares of each damaged part are used up."""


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
    depots: list[Depot] = Field([], max_length=100)
    restock: Amount = 0.0
    """How long stocking up takes."""
    roads: Path | None = None
    """An OpenStreetMap extract, from the problem's folder."""
    travel: Path | None = None
    """In place of `roads`: a table of travel times."""
    max_snap_km: Amount = 2.0
    """How far a position may lie from the nearest road, or place of the table."""

    @property
    def positions(self) -> list[Position]:
        places = [place for crew in self.crews for place in crew.places]
        return [*places, *(report.at for report in self.reports), *(depot.at for depot in self.depots)]

    @property
    def unit_seconds(self) -> float:
        return SECONDS.get(self.time_unit, 60.0)

    def beside(self, folder: Path) -> Self:
        """With the files that it names looked for in that folder."""
        named = {"roads": self.roads, "travel": self.travel}
        return self.model_copy(update={key: folder.absolute() / path for key, path in named.items() if path})

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.end < self.start:
            raise ValueError(f"the operation ends at {self.end:g}, before it starts at {self.start:g}")
        check_crews(self.crews, self.parts)
        check_distinct((report.id for report in self.reports), "reports")
        check_depots(self.depots)
        if self.roads and self.travel:
            raise ValueError("give roads or travel, not both")
        if len({form_of(position) for position in self.positions}) > 1:
            raise ValueError("some positions are in kilometres and some in degrees; use one form for all")
        for report in self.reports:
            if report.due < report.reported:
                raise ValueError(
                    f"report {report.id}: its window ends at {report.due:g}, "
                    f"before it starts at {report.reported:g}"
                )
            try:
                check_order(report.sequence, report.together, work_by_trade(report.damage, self.parts))
                check_spares(report.spares, report.damage)
            except ValueError as error:
                raise ValueError(f"report {report.id}: {error}") from None
            if report.earliest is not None and report.latest is not None and report.latest < report.earliest:
                raise ValueError(f"report {report.id}: latest is before earliest")
        return self


class Stop(Model):
    report: Id
    depart: float
    begin: float | None = None
    """Later than the arrival, it is a rest or a wait. Absent: on arrival."""
    trade: Id | None = None
    """Whose work it does there, if the crew has several trades."""
    assists: bool | None = None
    """Another crew of its trade works there with it, and brings the spares."""
    via: Id | None = None
    """The depot, or `base`, at which it stocks up on the way."""


class Plan(Model):
    objectives: dict[str, float]
    routes: dict[Id, list[Stop]]


def work_by_trade(damage: Mapping[str, float], parts: Mapping[str, str]) -> dict[str, float]:
    """One trade's parts are repaired in series, so their times add up."""
    work: dict[str, float] = {}
    check_parts(damage, parts)
    for part, time in damage.items():
        if time:
            work[parts[part]] = work.get(parts[part], 0.0) + time
    if not work:
        raise ValueError("no part is damaged; give at least one a time of more than 0")
    return work


def check_order(sequence: Sequence[str], together: Sequence[str], needed: Iterable[str]) -> None:
    trades = list(needed)
    for field, named in (("sequence", sequence), ("together", together)):
        if len(named) == 1:
            raise ValueError(f"{field} needs two entries or more")
        for trade in named:
            if trade not in trades:
                raise ValueError(f"{field} names {trade!r}, but the damage is for {_listed(trades)}")
    if len(set(sequence)) < len(sequence):
        raise ValueError("sequence names a trade twice")
    if len(both := [trade for trade in sequence if trade in together]) > 1:
        raise ValueError(f"{both[0]} and {both[1]} cannot work both together and in sequence")


def check_spares(spares: Iterable[str], damage: Mapping[str, float]) -> None:
    for part in spares:
        if not damage.get(part):
            raise ValueError(f"spares names {part!r}, which is not among the damaged parts")


def check_trades(trades: Sequence[str], parts: Mapping[str, str]) -> None:
    """A crew may have further trades that this site has no use for."""
    if not set(trades) & set(parts.values()):
        raise ValueError(f"unknown trade {trades[0]!r}; the trades are {_listed(parts.values())}")


def check_parts(named: Iterable[str], parts: Mapping[str, str]) -> None:
    for part in named:
        if part not in parts:
            raise ValueError(f"unknown part {part!r}; the parts are {_listed(parts)}")


def check_crews(crews: Sequence[Team], parts: Mapping[str, str]) -> None:
    check_distinct((crew.id for crew in crews), "crews")
    for crew in crews:
        try:
            check_trades(crew.all_trades, parts)
            check_parts(crew.stock, parts)
        except ValueError as error:
            raise ValueError(f"crew {crew.id}: {error}") from None


def check_depots(depots: Sequence[Depot]) -> None:
    check_distinct((depot.id for depot in depots), "depots")
    if any(depot.id == BASE for depot in depots):
        raise ValueError(f"a depot cannot be called {BASE!r}, which stands for a crew's own base")


def in_force(phases: Sequence[Phase], time: float) -> Phase:
    """The phase that holds at `time`; before the first begins, the first."""
    ordered = sorted(phases, key=lambda phase: phase.since)
    return next((phase for phase in reversed(ordered) if phase.since <= time), ordered[0])


def _listed(names: Iterable[str], most: int = 20) -> str:
    distinct = list(dict.fromkeys(names))
    return ", ".join(distinct[:most]) + (", ..." if len(distinct) > most else "") or "none"
