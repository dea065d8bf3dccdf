"""What the command post remembers. Everything that it publishes follows from these records."""

from typing import Literal, Self

from pydantic import Field

from schemas.base import Model
from schemas.reasons.reason import Reason, because
from schemas.repair import Position
from schemas.repair_messages import Choice, Objectives, Restock, Visit
from solvers.repair.situation import Job, Routes, job_for

MINUTE = 60.0
HOUR = 3600.0

Outcome = Literal["done", "withdrawn", "expired", "rejected"]


class Record(Model):
    def but(self, **changes: object) -> Self:
        return self.model_copy(update=changes)


class Details(Record):
    """What a report says."""

    at: Position
    importance: float
    reported: float
    due: float
    damage: dict[str, float]
    """Minutes, by part."""
    trades: dict[str, str]
    """By part, as the site file had them when the report came."""
    earliest: float | None = None
    latest: float | None = None
    sequence: tuple[str, ...] = ()
    together: tuple[str, ...] = ()
    spares: dict[str, int] = Field(default_factory=dict)
    note: str | None = None

    @property
    def linked(self) -> bool:
        """Whether its crews wait for each other."""
        return bool(self.sequence or self.together)


class Report(Record):
    id: str
    received: float
    details: Details | None = None
    """None if all that came was a withdrawal, or was refused."""
    revision: int = 0
    versions: tuple[str, ...] = ()
    """Digests of its latest messages, to know a repeat."""
    progress: dict[str, float] = Field(default_factory=dict)
    """The share of each part that is repaired."""
    last_finish: float | None = None
    admitted: bool = False
    """Whether the re-planning rule has let it into the plan."""
    passed_over: bool = False
    """By the plan that the commander picked."""
    pinned: tuple[str, ...] = ()
    forbidden: tuple[str, ...] = ()
    outcome: Outcome | None = None
    closed: float = 0.0
    why: Reason | None = None
    """It is held, waits, is left out or was closed."""
    reason: str | None = None
    """In place of `why`, in a store of format 1."""
    last_repaired: float | None = None
    """Before it failed again."""
    released: tuple[tuple[str, int], ...] = ()
    """The trades and seats of crews that have finished assisting one that is still at work."""
    held: bool = False
    """Its position is not believed."""
    confirmed: Position | None = None
    """The commander has vouched for this position."""

    @property
    def cause(self) -> Reason | None:
        return self.why or (because("recorded", self.reason) if self.reason else None)

    @property
    def facts(self) -> Details:
        assert self.details is not None
        return self.details

    def parts_left(self, trade: str | None = None) -> list[str]:
        facts = self.facts
        left = (part for part in facts.damage if self.progress.get(part, 0.0) < 1)
        return sorted(part for part in left if trade in (None, facts.trades[part]))

    def waits_for(self, trade: str) -> list[str]:
        """The trades that come before it, or before its partners, and have not finished."""
        sequence, together = self.facts.sequence, self.facts.together
        group = together if trade in together else (trade,)
        stage = max((sequence.index(each) for each in group if each in sequence), default=0)
        return [each for each in sequence[:stage] if self.parts_left(each)]

    def spares_left(self, trade: str) -> dict[str, int]:
        spares = self.facts.spares
        return {part: spares[part] for part in self.parts_left(trade) if spares.get(part)} if spares else {}

    def work_left(self) -> dict[str, float]:
        """By trade."""
        facts = self.facts
        work: dict[str, float] = {}
        for part in self.parts_left():
            share = 1 - self.progress.get(part, 0.0)
            work[facts.trades[part]] = work.get(facts.trades[part], 0.0) + share * facts.damage[part] * MINUTE
        return work


class Hand(Record):
    """The visit that a crew has set out on, or is about to."""

    report: str
    at: Position
    parts: tuple[str, ...]
    depart: float
    arrive: float
    begin: float
    duration: float
    begun: bool = False
    delay: float = 0.0
    """As the crew has reported it."""
    assumed_finish: float = 0.0
    """Once the expected finish has passed with no word."""
    trade: str = ""
    seat: int = 0
    origin: Position | None = None
    via: Restock | None = None
    """Until the crew has stocked up."""
    spares: dict[str, int] = Field(default_factory=dict)

    @property
    def due_finish(self) -> float:
        return self.begin + self.duration + self.delay

    @property
    def finish(self) -> float:
        return max(self.due_finish, self.assumed_finish)


class Homing(Record):
    depart: float
    arrive: float
    begun: bool = False


class Doubt(Record):
    at: Position
    why: Reason


class Crew(Record):
    id: str
    trade: str
    at: Position
    """Where it stands, or the point from which its journey is reckoned."""
    since: float = 0.0
    """When it was there."""
    configured: bool = False
    available: bool = True
    hand: Hand | None = None
    leaves: float | None = None
    """For its first planned stop, while it has none in hand."""
    not_before: float = 0.0
    last_finish: float | None = None
    heard: float = 0.0
    """The time of its latest change of state."""
    seen: float = 0.0
    seen_at: Position | None = None
    """Its last reported position, until it is known to have moved on."""
    past: tuple[Visit, ...] = ()
    other_trades: tuple[str, ...] = ()
    first_stop: Hand | None = None
    """That it takes in hand when it `leaves`."""
    homing: Homing | None = None
    base: Position | None = None
    """As it has reported it; likewise `until`, with when it said so. Both override the site file."""
    until: tuple[float, float] | None = None
    full_stock: dict[str, int] = Field(default_factory=dict)
    """Of a crew that has joined by message."""
    stock: dict[str, int] | None = None
    """None while it is full."""
    last_fix: Position | None = None
    """Where it was when it was last `seen`."""
    doubt: Doubt | None = None
    located: bool = True
    """False while the only position that it has given is in doubt."""

    @property
    def trades(self) -> tuple[str, ...]:
        return self.trade, *self.other_trades

    def job(self, hand: Hand) -> Job:
        return job_for(self.trades, hand.report, hand.trade, hand.seat)


class Closure(Record):
    at: Position
    radius_km: float | None = None


class Outline(Record):
    objectives: Objectives
    routes: Routes


class Front(Record):
    number: int
    time: float
    plans: list[Outline]
    chosen: int


class Post(Record):
    routes: Routes = Field(default_factory=dict)
    """The plan in force, after the visits in hand."""
    proposed: Routes | None = None
    proposal: int = 0
    """Counts the plans put to the commander."""
    declined: bool = False
    choice: Choice | None = None
    """The commander's; None leaves it to the site file, as does `approval`."""
    approval: bool | None = None
    picked: bool = False
    factors: dict[str, float] = Field(default_factory=dict)
    """The prices or weights in force; none while plans are chosen by urgency."""
    implied_prices: dict[str, float] | None = None
    """What the weights amounted to on the last front."""
    orders: int = 0
    """Counts changes of the choice, so that a search for an earlier one is dropped."""
    revision: int = 0
    achieved: tuple[float, int, float] = (0.0, 0, 0.0)
    """Importance, count and minutes of lateness, of the reports that have been forgotten."""
    closures: tuple[Closure, ...] = ()
    links: dict[str, int] = Field(default_factory=dict)
    """By crew: how often the link to its page has been revoked."""


NO_FRONT = Front(number=0, time=0, plans=[], chosen=0)
