"""What a scenario's module has: `SETTINGS`, sections for the site file, and `scenario(context)`.

One that needs files also has `write_files(folder)`, which returns the settings that name them.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from daemon.core.effects import Topic
from daemon.sim.actors import Actor
from schemas.base import Json
from schemas.topics import Topics


class Context(NamedTuple):
    topics: Topics
    start: float
    """When the daemon was ready, in seconds since the epoch. Time passes at its real speed."""
    seed: int


class Scenario(NamedTuple):
    actors: Sequence[Actor]
    headline: Callable[[], str]
    """How things stand, in one line: for the live view and the summary."""
    narrate: Callable[[Topic, Json], str | None]
    """A line about one of the daemon's publications, if it is worth one."""
