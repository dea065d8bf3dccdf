"""Production as the dashboard sees it."""

from typing import Literal

from schemas.base import Instant, Model
from schemas.production import JobState


class Bar(Model):
    """One operation or trip on the Gantt chart."""

    id: str
    row: str
    """A machine's or a vehicle's id."""
    kind: Literal["operation", "trip"]
    phase: Literal["done", "running", "planned"]
    job: str
    index: int
    start: Instant
    end: Instant


class MachineView(Model):
    id: str
    state: Literal["idle", "working", "down"]
    job: str | None


class JobView(Model):
    id: str
    state: JobState
    done: int
    operations: int
    place: str
    rush: bool
    due: Instant | None
    eta: Instant | None
    reason: str | None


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
