"""What a repair command post hears and says. Durations and lateness are in minutes."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from schemas.base import Id, Instant, Model
from schemas.commands import Command
from schemas.reasons.reason import Explained
from schemas.repair import Amount, Factors, Position, Spares, Trades

Minutes = Annotated[float, Field(ge=0, le=1e6)]
ReportState = Literal[
    "waiting", "held", "planned", "repairing", "left_out", "done", "withdrawn", "expired", "rejected"
]
CrewActivity = Literal["idle", "travelling", "working", "unavailable", "returning", "off_duty"]
Line = list[tuple[float, float]]
"""Longitude and latitude, as in GeoJSON."""


class Damage(Model):
    """A new report needs `at`, `importance`, `due` and `damage`. An amendment gives only what changes."""

    id: Id
    """A known id amends that report."""
    at: Position | None = None
    """Where the equipment is: `[x, y]` in kilometres, or `lat` and `lon`. A site uses one form."""
    importance: Amount | None = None
    """What the repair is worth beside others."""
    reported: Instant | None = None
    """No crew leaves for it sooner. Default: the time of receipt."""
    due: Instant | None = None
    """A repair that is completed after this is late."""
    damage: dict[Id, Minutes] | None = None
    """The minutes of work for each damaged part.

    An amendment replaces the whole table. Finished parts stay finished, and a new part reopens a `done`
    report.
    """
    withdrawn: bool = False
    """Calls back the crews on their way; a crew at work finishes.

    It also holds if it overtakes the report.
    """
    revision: int | None = Field(None, ge=0, le=2**53)
    """A message with a lower revision than one before it is ignored.

    A higher one is needed to reopen a withdrawn report, or to go back to exactly what an earlier message
    said.
    """
    earliest: Instant | None = None
    """Work begins no sooner, and the crew leaves just in time. In an amendment, null lifts it."""
    latest: Instant | None = None
    """Work begins no later, unless its trade waits for another. In an amendment, null lifts it."""
    sequence: Trades | None = None
    """Each of these trades begins when those before it have finished, and waits if they run late."""
    together: Trades | None = None
    """One crew for each entry, and all begin at once.

    Name a trade twice for two of its crews. Each works for its trade's whole time, with no break in it.
    """
    spares: Spares | None = None
    """How many spares of each damaged part are used up."""
    note: str | None = Field(None, max_length=500)
    """For the crew: an address, a contact, a hazard."""


class CrewState(Model):
    """A crew that is not in the site file joins by adding `at`, and `trade` or `trades`."""

    state: Literal["position", "began", "finished", "late", "unavailable", "back", "lacks", "stocked"] = (
        "position"
    )
    """What has happened.

    `position` corrects the arrival, or where an idle crew starts from. `began` puts the repair in hand even
    if it was another crew's, and leaves the crew's last one partly done. `finished` means all of its trade's
    parts there. `late` holds an idle crew for that long too. `unavailable` gives its work to others, until it
    is `back`. `lacks` and `stocked` are about spares.
    """
    report: Id | None = None
    """Needed with `began` and `finished`. `late` and `lacks` may name one too."""
    at: Position | None = None
    """Where the crew is."""
    time: Instant | None = None
    """When it happened, by default on receipt. With it, a message that was overtaken does no harm."""
    minutes: Minutes | None = None
    """With `late`: how far behind it is in all, so that a repeat adds nothing."""
    expected_finish: Instant | None = None
    """With `late`, in place of `minutes`."""
    remaining_minutes: Minutes | None = None
    """With `unavailable`: the work left of the repair in hand.

    By default the time spent counts as done, up to 90%.
    """
    trade: Id | None = None
    """The trade of a crew that joins.

    A crew of several trades names the one whose work it means, unless that is the stop in hand.
    """
    trades: Trades | None = None
    """In place of `trade`, for a crew that joins."""
    base: Position | None = None
    """Its new base."""
    until: Instant | None = None
    """The new end of its present shift: for overtime, an early end or a call-out."""
    part: Id | None = None
    """With `lacks`: it has no spare of this part, and needs one."""
    stock: Spares | None = None
    """The spares on board now, and for a crew that joins also its full stock.

    `stocked` without it means the full stock.
    """

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.state in ("began", "finished") and self.report is None:
            raise ValueError(f"{self.state} needs the report")
        if self.state == "late" and (self.minutes is None) == (self.expected_finish is None):
            raise ValueError("late needs either minutes or expected_finish")
        if self.state == "lacks" and self.part is None:
            raise ValueError("lacks needs the part")
        if self.state == "position" and all(
            each is None for each in (self.at, self.base, self.until, self.stock)
        ):
            raise ValueError("give a state, or a position in at")
        return self


class Weights(Factors):
    since: Instant | None = Field(None, alias="from")
    """When these weights take effect. Default: from the beginning."""


def _as_list(value: object) -> object:
    return [value] if isinstance(value, dict) else value


class Choice(Model):
    prices: Factors | None = None
    """Chooses the plan that is worth most at these prices."""
    weights: Annotated[list[Weights], BeforeValidator(_as_list)] = Field(default_factory=list, max_length=100)
    """Chooses by objectives that are scaled to 0..1 over the front. Each set holds from its time on."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.prices and self.weights:
            raise ValueError("give prices or weights, not both")
        return self


class SetRepairChoice(Command, Choice):
    """It also ends the hold of a picked plan. With no field, that is all it does."""

    by_urgency: bool = False
    """In place of prices and weights: repair all that can be, the important first."""

    @model_validator(mode="after")
    def _nothing_else(self) -> Self:
        if self.by_urgency and (self.prices or self.weights):
            raise ValueError("by_urgency goes with neither prices nor weights")
        return self


class PickPlan(Command):
    """New reports are inserted into that plan, but what it left out stays out, and searches do not replace
    it.
    """

    front: int
    """The front's `number`, since a search may have replaced it. The last eight can be picked from."""
    plan: int = Field(ge=0)
    """Index into its `plans`."""


class AboutAssignment(Command):
    report: Id
    crew: Id


class RequireApproval(Command):
    """Crews then keep to the last approved plan, less what is done, withdrawn or forbidden.

    Even a lost crew's work waits for approval.
    """

    required: bool = True


class AboutProposal(Command):
    """Refused if the proposal has since changed.

    After a rejection, the next one comes when reports, crews or the choice change.
    """

    proposal: int
    """Its `number`."""


class AboutPlace(Command):
    at: Position


class CloseArea(AboutPlace):
    radius_km: float = Field(gt=0, le=1000)


class AboutCrew(Command):
    crew: Id


class ConfirmPosition(Command):
    report: Id | None = None
    crew: Id | None = None

    @model_validator(mode="after")
    def _one(self) -> Self:
        if (self.report is None) == (self.crew is None):
            raise ValueError("give either report or crew")
        return self


class Restock(Model):
    """A halt on the way, to stock up."""

    depot: str
    """Its id, or `base`."""
    at: Position
    arrive: Instant
    leave: Instant


class Journey(Model):
    """Back to base."""

    at: Position
    depart: Instant
    arrive: Instant
    line: Line | None = None


class Break(Model):
    since: Instant = Field(alias="from")
    until: Instant


class Visit(Model):
    """Times that a crew has reported are actual, the others expected."""

    report: str
    crew: str
    at: Position
    parts: list[str]
    depart: Instant
    """The crew is taken to leave then, and the stop turns from `planned` to `travelling`."""
    arrive: Instant
    begin: Instant
    """Later than `arrive`, it is a wait, or a rest that makes the repair finish sooner."""
    finish: Instant
    state: Literal["planned", "travelling", "working", "done", "abandoned"] = "planned"
    trade: str | None = None
    assists: bool | None = None
    """Another crew of its trade works there with it, and brings the spares.

    While that crew is at work, only its `finished` completes the repair.
    """
    after: list[str] | None = None
    """The trades that have to finish there first, and have not."""
    partners: list[str] | None = None
    """The crews that begin there together with it."""
    earliest: Instant | None = None
    latest: Instant | None = None
    note: str | None = None
    spares: dict[str, int] | None = None
    """That this crew brings."""
    via: Restock | None = None
    line: Line | None = None
    """The way there by road as `[lon, lat]` points, for a crew's next three stops."""


class Assignment(Explained):
    """The reason says why the crew has no stops."""

    state: CrewActivity
    stops: list[Visit]
    home: Journey | None = None
    """Once it has no more work in this shift."""
    until: Instant | None = None
    """The end of its present or next shift."""
    next_break: Break | None = None
    stock: dict[str, int] | None = None
    """The spares on board."""


class ReportStatus(Explained):
    """The states are explained in the guide to repair."""

    state: ReportState
    crews: dict[str, str] = Field(default_factory=dict)
    """By trade, for the work that is in hand or planned. A second crew of a trade is under `<trade>/2`."""
    repaired: list[str] = Field(default_factory=list)
    """The parts that are done."""
    last_repaired: Instant | None = None
    """Of equipment that has failed again."""
    completion: Instant | None = None
    """Expected; once it is done, actual."""
    lateness: float | None = None


class Objectives(Model):
    importance: float
    count: int
    lateness: float


class Outline(Model):
    """A plan for the open reports."""

    objectives: Objectives
    routes: dict[str, list[str]]
    """For each crew, the reports that it visits after the one in hand."""


class Front(Model):
    """The plans as the last search left them: up to 16, from the least lateness to the most."""

    number: int
    time: Instant
    """When the search began. Later reports are in none of its plans."""
    plans: list[Outline]
    chosen: int
    """The index of the plan in force."""


class Proposal(Outline):
    """It is there only while a plan awaits approval."""

    number: int
