"""What the command post remembers. Everything that it publishes follows from these records."""

from typing import Literal, Self

from pydantic import Field

from schemas.base import Model
from schemas.repair import Position
from schemas.repair_messages import Choice, Front, Visit
from solvers.repair.situation import Routes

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
    reason: str | None = None

    @property
    def facts(self) -> Details:
        assert self.details is not None
        return self.details

    def parts_left(self, trade: str | None = None) -> list[str]:
        facts = self.facts
        left = (part for part in facts.damage if self.progress.get(part, 0.0) < 1)
        return sorted(part for part in left if trade in (None, facts.trades[part]))

    def work_left(self) -> dict[str, float]:
        """By trade."""
        facts = self.facts
        work: dict[str, float] = {}
        for part in self.parts_left():
            share = 1 - self.progress.get(part, 0.0)
            work[facts.trades[part]] = work.get(facts.trades[part], 0.0) + share * facts.damage[part] * MINUTE
        return work


class Hand(Record):
    """The visit that a crew has set out on. No plan takes it away."""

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

    @property
    def due_finish(self) -> float:
        return self.begin + self.duration + self.delay

    @property
    def finish(self) -> float:
        return max(self.due_finish, self.assumed_finish)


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
    """The prices or weights in force."""
    implied_prices: dict[str, float] | None = None
    """What the weights amounted to on the last front."""
    orders: int = 0
    """Counts changes of the choice, so that a search for an earlier one is dropped."""
    revision: int = 0
    achieved: tuple[float, int, float] = (0.0, 0, 0.0)
    """Importance, count and minutes of lateness, of the reports that have been forgotten."""


NO_FRONT = Front(number=0, time=0, plans=[], chosen=0)
