"""Production as the dashboard sees it."""

from typing import Literal

from schemas.base import Instant, Model
from schemas.production import JobState, MachineActivity, QueuedOperation
from schemas.reasons.reason import Explained

BarKind = Literal["operation", "setup", "trip"]
Phase = Literal["done", "running", "planned"]


class Bar(Model):
    """One operation, setup or trip on the Gantt chart."""

    id: str
    row: str
    """A machine's or a vehicle's id."""
    kind: BarKind
    phase: Phase
    job: str
    index: int
    start: Instant
    end: Instant


class MachineView(Model):
    id: str
    state: MachineActivity
    job: str | None
    until: Instant | None
    """When it is expected back from a breakdown."""
    family: str | None
    closed: list[tuple[Instant, Instant]]
    """Around the time of the bars. Maintenance is among it."""
    maintenance: list[tuple[Instant, Instant]]
    operation: QueuedOperation | None = None
    """The one in hand, or else the next."""


class JobView(Explained):
    id: str
    state: JobState
    done: int
    operations: int
    place: str
    rush: bool
    due: Instant | None
    eta: Instant | None
    late: bool
    weight: float
    family: str | None
    pinned: dict[int, str]
    choices: dict[int, list[str]]
    """The machines of each operation that has several and has not begun."""
    times: list[dict[str, float]] = []
    """Of an open job: for each operation, its machines with their seconds."""
    release: Instant | None = None
    target: str | None = None
    after: list[str] = []
    """The jobs for which it still waits."""


class ProductionView(Model):
    machines: list[MachineView]
    vehicles: list[str]
    """Those that have a bar."""
    bars: list[Bar]
    jobs: list[JobView]
    """The oldest open jobs, then those that ended last."""
    open_jobs: int
    late_jobs: int
    finish: Instant | None
    """When the last planned job is expected to end."""
