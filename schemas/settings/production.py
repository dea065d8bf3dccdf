"""The `[production]` section. With it and a layout, the daemon takes production jobs."""

from pydantic import Field

from schemas.base import Id, Section


class ProductionSettings(Section):
    machines: list[Id] | None = None
    """The stations that are machines. Left out, any station may be one."""
    depot: Id | None = None
    """Where a job lies that names no `from`."""
    change_price: float = Field(5.0, ge=0)
    """Seconds of makespan that moving a published operation to another machine has to gain."""
    rush_weight: float = Field(10.0, gt=1, le=1e6)
    """How many seconds of makespan one second of a rush job is worth."""
    trip_priority: int = Field(3, ge=1, le=4)
    """Of the calls that carry jobs. A rush job's have 4."""
    max_open_jobs: int = Field(1_000, ge=1)
    keep_seconds: float = Field(86_400, ge=0)
    """How long an ended job keeps its status, and its id counts as a repeat."""
