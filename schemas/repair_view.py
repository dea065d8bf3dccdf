"""The command post as the dashboard shows it. Durations and lateness are in minutes."""

from schemas.base import Instant, Model
from schemas.repair import Depot, Factors, Position
from schemas.repair_messages import Assignment, Line, Objectives, Outline, ReportStatus, Visit, Weights


class CrewView(Assignment):
    id: str
    trade: str
    trades: list[str]
    at: Position
    """As last reported; on the way and with no report, estimated."""
    base: Position | None
    past: list[Visit]
    """Its latest visits, oldest first."""
    doubted: Position | None
    """A position that it has reported, and that is not believed."""


class ClosureView(Model):
    at: Position
    radius_km: float | None = None
    """Of an area."""
    line: Line | None = None
    """Of a road."""


class ReportView(ReportStatus):
    id: str
    at: Position
    importance: float
    reported: Instant
    due: Instant
    damage: dict[str, float]
    pinned: list[str]
    forbidden: list[str]
    """Crews."""
    earliest: Instant | None
    latest: Instant | None
    sequence: list[str]
    together: list[str]
    spares: dict[str, int]
    note: str | None


class Preview(Outline):
    """A plan as it would run from now. A crew's line on the map starts with its stop in hand, if any."""

    times: dict[str, list[tuple[int, int, int]]]
    """Beside `routes`: depart, begin and finish, in seconds after the view's `now`."""
    completions: dict[str, int]
    """Of the reports that it repairs, likewise in seconds."""


class RepairView(Model):
    now: Instant
    start: Instant | None
    end: Instant | None
    positions: str
    """`km`, as [x, y], or `degrees`, as {lat, lon}."""
    parts: dict[str, str]
    """The trade of each part."""
    roads: bool
    closures: list[ClosureView]
    depots: list[Depot]
    crews: list[CrewView]
    reports: list[ReportView]
    """All that are open, and the latest closed ones."""
    achieved: Objectives
    """By the repairs that are done."""
    expected: Objectives
    """Of the open reports, by the plan in force."""
    front_number: int
    """For `pick_plan`."""
    front: list[Preview]
    chosen: int | None
    picked: bool
    """Whether a plan that the commander picked is being held, until `set_repair_choice`."""
    prices: Factors | None
    weights: Weights | None
    """Those in force, when the choice is by weights. With neither, plans are chosen by urgency."""
    weights_schedule: list[Weights]
    replan: str
    approval: bool
    proposal_number: int | None
    """For `approve_plan` and `reject_plan`."""
    proposal: Preview | None
