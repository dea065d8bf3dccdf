"""What a solver answers: a front of plans, and the one that was chosen."""

from typing import Generic, Self, TypeVar

from pydantic import BaseModel, Field, model_validator

from schemas.base import Model

Plan = TypeVar("Plan", bound=BaseModel)


class Search(Model):
    """How the result was found."""

    method: str = "default"
    seed: int = 0
    iterations: int = 0
    seconds: float = 0.0


class Result(Model, Generic[Plan]):
    """Every plan has `objectives`, by name; the rest of it depends on the kind."""

    kind: str
    plans: list[Plan] = Field(min_length=1)
    chosen: int = 0
    """Index into `plans`."""
    search: Search | None = None

    @model_validator(mode="after")
    def _chosen_exists(self) -> Self:
        if not 0 <= self.chosen < len(self.plans):
            raise ValueError(f"chosen is {self.chosen}, but the plans count from 0 to {len(self.plans) - 1}")
        return self

    @property
    def plan(self) -> Plan:
        """The chosen plan."""
        return self.plans[self.chosen]
