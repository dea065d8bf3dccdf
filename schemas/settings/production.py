"""The `[production]` section. With it, the daemon takes production jobs."""

from datetime import date
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from schemas.base import Id, Section
from schemas.settings.hours import WEEK, open_minutes, weekly_spans

DEFAULT = "default"
Seconds = Annotated[float, Field(ge=0, le=1e7)]


def _readable(text: str) -> str:
    weekly_spans(text)
    return text


Hours = list[Annotated[str, AfterValidator(_readable)]]


class MachineRules(Section):
    """What a machine's own table leaves out is as in the table `default`."""

    shifts: Hours | None = Field(None, min_length=1)
    """When it works, such as `Mon-Fri 06:00-22:00` in the site's time zone.

    Days may also be `Sat,Sun`, or left out for all. `22:00-06:00` ends on the next day. Default: at all
    times.
    """
    breaks: Hours | None = None
    """When it pauses, written as shifts are."""
    holidays: list[date] | None = None
    """Dates on which no shift begins, such as `[2030-12-25]`."""
    resume: bool | None = None
    """Whether an operation goes on where a break, a night, maintenance or a breakdown stopped it.

    By default it does not: it is planned between two pauses, and done again in full after a breakdown.
    """
    setup_seconds: Seconds | None = None
    """The changeover between two different families that `setups` does not list.

    Jobs that name no family are one more family. Default: 0.
    """
    setups: dict[Id, dict[Id, Seconds]] | None = None
    """Changeovers for single pairs of families: `setups.<from> = { <to> = seconds }`."""

    @property
    def longest_seconds(self) -> float:
        """The longest that it works without a pause."""
        spans = open_minutes(self.shifts, self.breaks)
        longest = max((end - start for start, end in spans), default=0)
        return 60.0 * longest if longest < WEEK else float("inf")


class ProductionSettings(Section):
    machines: list[Id] | None = None
    """The machines. Left out, any station may be one, or without a layout any name."""
    depot: Id | None = None
    """The station where a job's part lies if the job names no `from`."""
    rules: dict[Id, MachineRules] = {}
    """One machine's hours and setups. The table `default` gives what a machine's own leaves out."""
    change_price: float = Field(5.0, ge=0)
    """Seconds in the shop that moving a published operation to another machine has to save."""
    rush_weight: float = Field(10.0, gt=1, le=1e6)
    """A rush job is due at once, and its weight is multiplied by this."""
    trip_priority: int = Field(3, ge=1, le=4)
    """The priority of the calls that carry jobs. A rush job's calls have 4."""
    max_open_jobs: int = Field(1_000, ge=1)
    """Further jobs are refused."""
    keep_seconds: float = Field(86_400, ge=0)
    """How long an ended job keeps its status, and its id counts as a repeat."""

    def rules_of(self, machine: str) -> MachineRules:
        usual, own = (self.rules.get(name, MachineRules()) for name in (DEFAULT, machine))
        return usual.model_copy(update={name: value for name, value in own if value is not None})

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name in self.rules:
            if name != DEFAULT and self.machines is not None and name not in self.machines:
                raise ValueError(f"rules.{name} is for none of the machines")
            if not self.rules_of(name).longest_seconds:
                raise ValueError(f"the breaks of rules.{name} leave no time for work")
        return self
