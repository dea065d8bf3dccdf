"""The `[repair]` section of the site file. With it the daemon is a repair command post."""

from typing import Literal, Self

from pydantic import Field, model_validator

from schemas.base import Id, Instant, Section
from schemas.repair import MAX_CREWS, MAX_REPORTS, Crew, Fatigue, Terrain, check_crews, form_of
from schemas.repair_messages import Choice

Rule = Literal["event", "completion", "batch"]


class CrewSettings(Crew, Section):
    model_config = Section.model_config


class RepairSettings(Choice, Section):
    model_config = Section.model_config

    parts: dict[Id, Id] = Field(min_length=1)
    """The trade that repairs each part."""
    crews: list[CrewSettings] = Field([], max_length=MAX_CREWS)
    """Others may join by reporting their trade and position."""
    positions: Literal["km", "degrees"] | None = None
    """Absent: as the crews' are, or else km."""
    speed_kmh: float = Field(30.0, ge=1e-3, le=1e9)
    terrain: Terrain = 0.0
    fatigue: Fatigue = 0.0
    """After a pause of t minutes, a crew works at 1 - exp(-fatigue * t) of its speed. 0: at full speed."""
    start: Instant | None = None
    """No crew leaves before it."""
    end: Instant | None = None
    """No repair is planned to be completed after it."""
    max_lateness_minutes: float | None = Field(None, ge=0, le=1e9)
    """No repair is planned to be later than this, whatever the choice."""
    replan: Rule = "event"
    """When new reports enter the plan: at once, when a repair is completed, or when the plan is finished."""
    approval: bool = False
    """Whether a new plan waits for the commander."""
    method: Literal["default", "vnsga2"] = "default"
    steadiness: float = Field(0.003, ge=0, le=100)
    """The price of taking a repair from the crew that was told of it, as a share of a mean report's worth."""
    notice_seconds: float = Field(2.0, ge=0, le=3600)
    """How long a free crew waits before it leaves, so that the search can still change where it goes."""
    max_open_reports: int = Field(1000, ge=1, le=MAX_REPORTS)
    forget_after_hours: float = Field(24.0, gt=0, le=1e9)
    """How long a closed report is kept, and how long past its due time one that is left out stays open."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.start is not None and self.end is not None and self.end < self.start:
            raise ValueError("the operation ends before it starts")
        check_crews(self.crews, self.parts)
        for crew in self.crews:
            if form_of(crew.at) != self.form:
                raise ValueError(
                    f"crew {crew.id} is placed in {form_of(crew.at)}, but positions are in {self.form}"
                )
        return self

    @property
    def form(self) -> str:
        return self.positions or (form_of(self.crews[0].at) if self.crews else None) or "km"
