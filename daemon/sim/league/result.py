"""What a run of a league instance comes to."""

from schemas.base import Model


class Task(Model):
    id: int
    """Its number in the task file, from 0, which runs on when the file repeats."""
    vehicle: str
    stops: list[int | float]
    """The step at which each errand was done."""


class LeagueTrace(Model):
    paths: dict[str, list[tuple[str, int | float, int | float]]]
    calls: list[Task]
    figures: dict[str, int | float]
