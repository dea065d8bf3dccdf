"""What happened, as the HTTP API gives it. Durations are in seconds."""

from typing import Literal, Self

from pydantic import Field, model_validator

from schemas.base import Instant, Model
from schemas.reasons.reason import Explained

WorkKind = Literal["calls", "jobs", "reports"]
Order = Literal["ended", "late", "wait"]


class Span(Model):
    start: Instant | None = Field(None, alias="from")
    """ISO 8601; without a zone, the site's. Left out, a day before `until`, or a minute for playback."""
    until: Instant | None = None
    """Left out, now."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.start is not None and self.until is not None and self.until <= self.start:
            raise ValueError("until has to be later than from")
        return self

    def bounds(self, now: float, usual: float = 86_400) -> tuple[float, float]:
        until = max(now, self.start or 0) if self.until is None else self.until
        return max(0.0, until - usual) if self.start is None else self.start, until


class Export(Span):
    state: str = "done"
    """`all`, or states parted by commas."""


class Listing(Span):
    state: str = "all"
    """`all`, or states parted by commas."""
    order: Order = "ended"
    """The latest first, the most late first, or the longest wait first."""
    limit: int = Field(100, ge=1, le=1000)


class Which(Model):
    ended: Instant | None = None
    """For an id that was used more than once. Left out, its latest use."""


class Spread(Model):
    mean: float
    median: float
    p95: float
    """Like the median, right to 2.5%."""
    max: float


class Longest(Explained):
    id: str
    seconds: float
    at: Instant
    """When the wait began."""


class Loss(Explained):
    """One cause of lost time, which the reason names."""

    seconds: float
    times: int
    longest: Longest


class WorkFigures(Model):
    """Of the work that ended in the span. All but `ended` and `lost` count only what was done."""

    ended: dict[str, int]
    """By state."""
    per_hour: float
    """Of recorded time."""
    wait: Spread | None
    """From being ready until the first stop or the repair began. For a job, all its waiting."""
    duration: Spread | None
    """From being ready until the end."""
    with_deadline: int
    late: int
    lateness: Spread | None
    """Of those that were late."""
    lost: list[Loss]
    """Why the work waited, the most time first."""


class Use(Model):
    seconds: dict[str, float]
    """By state."""
    utilisation: float
    """The share of the time at work. Time off duty and closed time are left out."""


class Member(Use):
    id: str


class GroupUse(Use):
    members: list[Member]
    lost: list[Loss] = []
    """Why vehicles waited or were unavailable, the most time first."""


class LowestBattery(Model):
    vehicle: str
    percent: float
    at: Instant


class Charging(Model):
    seconds: float
    sessions: int
    chargers: dict[str, float]
    """Seconds by node."""
    lowest: LowestBattery | None


class WorkPoint(Model):
    done: int
    late: int
    wait: float | None
    """The mean."""


class Point(Model):
    start: Instant = Field(alias="from")
    recorded: float
    work: dict[str, WorkPoint]
    use: dict[str, dict[str, float]]
    """Seconds, by group and state."""


class Kept(Model):
    """Since when each part of the history is there."""

    summaries: Instant | None
    work: Instant | None
    playback: Instant | None
    until: Instant | None


class Summary(Model):
    start: Instant = Field(alias="from")
    until: Instant
    """The span is cut to what is kept, and widened to whole minutes, or to coarser units in the far past."""
    recorded: float
    """How much of it a daemon was at work."""
    kept: Kept
    work: dict[str, WorkFigures]
    """For `calls`, `jobs` and `reports`."""
    use: dict[str, GroupUse]
    """For `vehicles`, `crews` and `machines`."""
    charging: Charging
    places: dict[str, float]
    """The time that vehicles waited at each node, the most first."""
    step: int
    series: list[Point]


class EndedWork(Explained):
    id: str
    state: str
    received: Instant
    ended: Instant
    by: str | None
    """Its vehicle or crews."""
    wait: float | None
    duration: float
    late: float


class WorkList(Model):
    work: list[EndedWork]
    more: bool


class Line(Explained):
    """The reason is the sentence."""

    at: Instant
    seconds: float | None = None
    """How long a wait lasted."""


class Story(Model):
    kind: WorkKind
    id: str
    state: str
    by: str | None
    deadlines: dict[str, Instant]
    lines: list[Line]
    lost: list[Line]
    """Its causes of lost time, the most first."""


class Floor(Model):
    paused: bool
    alarm: bool
    closed_lanes: list[str]
    closed_stations: list[str]
    doors: dict[str, str]
    lifts: dict[str, tuple[str | None, bool]]
    """The cabin's map, and whether it is open."""


class Track(Model):
    """Each row begins with its time after `from`, and holds until the next."""

    places: list[tuple[float, str, float | None, float | None, float | None, int | None]]
    """Last node, x, y, heading and battery."""
    conditions: list[tuple[float, str, bool, str | None, int | None]]
    """State, whether loaded, call, and the index in `reasons`. The state is empty while nothing is known."""


class Playback(Model):
    start: Instant = Field(alias="from")
    until: Instant
    vehicles: dict[str, Track]
    floors: list[tuple[float, Floor]]
    reasons: list[Explained]
