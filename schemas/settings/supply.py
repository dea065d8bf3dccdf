"""The `[supply]` section: materials, carriers, stations' slots and the shared buffer."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from schemas.base import Id, Section

Capacity = Annotated[float, Field(gt=0)]
Slots = Annotated[int, Field(ge=1)]


class StationSlots(Section):
    input_slots: Slots | None = None
    """The room for arriving loads, other than the materials below. Default: no limit."""
    output_slots: Slots | None = None
    """The room for loads that wait to be fetched. Default: no limit."""
    material_slots: dict[Id, Slots] = {}
    """The materials to keep in stock, and the slots that each has to itself."""


class SupplySettings(Section):
    sources: dict[Id, Id] = {}
    """For each material, the station where it is fetched."""
    carriers: dict[Id, dict[Id, Capacity]] = {}
    """For each carrier, how much of each material it holds."""
    stations: dict[Id, StationSlots] = {}
    """The slots of one station. A slot holds one load."""
    buffer: Id | None = None
    """The station where loads wait while their destination is full."""
    buffer_slots: Slots = 4
    """How many loads the buffer holds."""
    replenish: Literal["ahead", "on_empty"] = "ahead"
    """`ahead` calls a load before the stock runs out, and `on_empty` only when it is gone."""
    safety: float = Field(2.0, ge=1)
    """`ahead` calls a load once the stock would last no longer than this many delivery times."""
    keep_seconds: float = Field(86_400, ge=0)
    """How long an ended demand keeps its status, and its id counts as a repeat."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        held = [name for capacities in self.carriers.values() for name in capacities]
        stocked = [name for station in self.stations.values() for name in station.material_slots]
        if unknown := [name for name in held + stocked if name not in self.sources]:
            raise ValueError(f"the material {unknown[0]!r} is not among the sources")
        if loose := [name for name in self.sources if name not in held]:
            raise ValueError(f"no carrier holds the material {loose[0]!r}")
        if self.buffer in self.stations:
            raise ValueError("the buffer's slots are given by buffer_slots, not under stations")
        return self
