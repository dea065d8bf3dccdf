"""When and where each operation and trip takes place."""

from pydantic import Field

from schemas.base import Id, Model

Visit = tuple[Id, float, float]
"""A node, and when the vehicle arrives and leaves."""


class Operation(Model):
    job: Id
    index: int
    machine: Id
    start: float
    end: float | None = None
    """With any pauses while the machine is closed."""
    aborted: float | None = None
    """When an attempt began that a breakdown ended."""


class Trip(Model):
    job: Id
    index: int
    """The operation that it delivers to; one past the last for the final delivery."""
    vehicle: int
    pickup: float
    """When loading begins."""
    arrive: float
    """When unloading ends."""


class Plan(Model):
    objectives: dict[str, float]
    """`makespan`; `lateness` if any job is due; and `flow`, the weighted time in the shop, if that counts."""
    operations: list[Operation]
    trips: list[Trip] = Field(default_factory=list)
    paths: list[list[Visit]] | None = None
    """On a network, one for each vehicle. It stays on its last node for good."""
    convergence: list[tuple[int, float]] = Field(default_factory=list)
    """The iteration and the cost of each improvement."""
