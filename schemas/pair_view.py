"""The roles of the daemons that share a store in PostgreSQL."""

from typing import Literal

from schemas.base import Model, Section


class StandbyView(Model):
    name: str
    problem: str
    """Why it would not take over; empty if it would."""


class PairView(Model):
    name: str
    """Of the daemon that answers: its host, and the port of its HTTP."""
    role: Literal["active", "standby"]
    active: str | None
    """The daemon that has the lease, as far as this one knows."""
    epoch: int
    """Grows each time that a daemon takes the lease."""
    standbys: list[StandbyView]


class Handover(Section):
    accept_changes: bool = False
    """Also to a standby that has another layout or other settings."""
