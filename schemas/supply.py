"""Material demand and stations' states, and what is published about them."""

from typing import Annotated, Literal

from pydantic import Field

from schemas.base import Id, Instant, Model
from schemas.reasons.reason import Explained

DemandState = Literal["open", "done", "failed", "rejected"]
Quantity = Annotated[float, Field(ge=0, le=1e15)]


class Demand(Model):
    """Materials that a station needs. A repeated id is the same demand."""

    id: Id
    station: Id
    materials: dict[Id, Annotated[float, Field(gt=0, le=1e15)]] = Field(min_length=1)
    """Quantities by material. Each is rounded up to whole carriers, one call each, at most 500."""
    carrier: Id | None = None
    """Left out, each material goes in the carrier that holds most of it."""
    priority: int = Field(2, ge=1, le=4, strict=True)
    needed_by: Instant | None = None


class StationState(Model):
    """Running totals, so that a repeat does no harm, and counts, which overrule the daemon's books."""

    consumed: dict[Id, Quantity] = {}
    """Running total of each material used."""
    taken: int | None = Field(None, ge=0, le=10**15)
    """Running total of other loads taken out of the input slots."""
    stock: dict[Id, Quantity] = {}
    """Count of a material. With it, that material's total may start anew."""
    inputs: int | None = Field(None, ge=0, le=1_000_000)
    """Count of other loads in the input slots. With it, `taken` may start anew."""
    outputs: int | None = Field(None, ge=0, le=1_000_000)
    """Count of loads in the output slots."""
    at: Instant | None = None
    """The time by the station's clock.

    A message older than the last is refused, unless the last lay over a minute in the future.
    """


class DemandStatus(Explained):
    state: DemandState
    calls: list[str]
    delivered: int


class SlotUse(Model):
    used: int
    coming: int = 0
    """Kept for loads on their way."""
    capacity: int | None = None


class MaterialStatus(Model):
    stock: float
    slots: SlotUse | None = None
    """Left out where it lies in the input slots."""
    starved_since: Instant | None = None


class StationStatus(Model):
    inputs: SlotUse
    outputs: SlotUse
    materials: dict[str, MaterialStatus]
    starved: bool
