"""The repair command post: damage reports in, crew assignments out."""

import math
from collections.abc import Callable, Iterable, Mapping
from datetime import UTC, tzinfo
from typing import TYPE_CHECKING, Any

from daemon.core.desk import Alert, Desk, Handler
from daemon.core.effects import Outbox, Records, Sample
from daemon.core.repair import alerts, choice, closures, commander, crews, planning, reports, view, visits
from daemon.core.repair.board import Board
from daemon.core.repair.bulletin import PROPOSAL, Bulletin, line_through
from daemon.core.repair.optimiser import RepairOptimiser, Task
from daemon.core.repair.survey import Survey, for_another_thread
from schemas import repair_messages as messages
from schemas.base import Json
from schemas.repair_view import RepairView
from schemas.settings.repair import RepairSettings
from solvers.roads.geometry import east_north
from solvers.roads.ways import Ways

if TYPE_CHECKING:
    from solvers.roads.network import Network

_COMMANDS: dict[str, tuple[Any, Callable[[Board, Any], str]]] = {
    "set_repair_choice": (messages.SetRepairChoice, commander.set_choice),
    "pick_plan": (messages.PickPlan, commander.pick_plan),
    "pin_assignment": (messages.AboutAssignment, commander.pin),
    "forbid_assignment": (messages.AboutAssignment, commander.forbid),
    "free_assignment": (messages.AboutAssignment, commander.free),
    "require_approval": (messages.RequireApproval, commander.require_approval),
    "approve_plan": (messages.AboutProposal, commander.approve),
    "reject_plan": (messages.AboutProposal, commander.reject),
    "revoke_crew_link": (messages.AboutCrew, commander.revoke_link),
}
_BETWEEN_SLICES = 0.001


class RepairDesk(Desk):
    name = "repair"
    simulated_iterations = 40

    def __init__(
        self, settings: RepairSettings, out: Outbox, zone: tzinfo = UTC, ways: Ways | None = None
    ) -> None:
        """`ways` stand in for those that the settings name."""
        super().__init__(out)
        self._board = Board(settings, out, zone, ways)
        self._survey = Survey(self._board)
        self._in_batch = False
        self._mustered = False
        self._next_sweep = -math.inf

    def topics(self) -> Mapping[str, Handler]:
        return {
            "damage": Handler(messages.Damage, self._damage),
            "crews/+/state": Handler(messages.CrewState, self._crew_state),
        }

    def commands(self) -> Mapping[str, Handler]:
        def handler(carry_out: Callable[[Board, Any], str]) -> Callable[[Any, float], str]:
            return lambda command, now: carry_out(self._at(now), command)

        def timed(model: Any, carry_out: Callable[[Board, Any, float], str]) -> Handler:
            return Handler(model, lambda command, now: carry_out(self._at(now), command, now))

        return {
            name: Handler(model, handler(carry_out)) for name, (model, carry_out) in _COMMANDS.items()
        } | {
            "confirm_position": timed(messages.ConfirmPosition, commander.confirm_position),
            "close_road": Handler(messages.AboutPlace, handler(closures.close_road)),
            "open_road": Handler(messages.AboutPlace, handler(closures.open_road)),
            "close_area": Handler(messages.CloseArea, handler(closures.close_area)),
            "open_area": Handler(messages.AboutPlace, handler(closures.open_area)),
        }

    def restore(self, records: Records) -> None:
        self._board.restore(records)
        self._survey.restore()
        self.revision = self._board.post.revision

    def started(self, now: float) -> None:
        """The site file may have changed, and a search may have been cut short."""
        board = self._at(now)
        board.needs_plan = True
        board.update(revision=board.post.revision + 1)
        if board.post.proposal and board.post.proposed is None:
            self.out.clear(PROPOSAL)

    def settle(self, now: float) -> None:
        board = self._at(now)
        choice.follow(board, now)
        self._survey.advance(now)
        if board.needs_plan:
            planning.plan(board, now)
        if board.needs_publishing or now >= self._next_sweep:
            self._next_sweep = reports.sweep(board, now)
            crews.forget_gone(board, now)
        if board.needs_plan:
            planning.plan(board, now)
        if board.needs_publishing:
            Bulletin(board, now).publish()
        self.revision = board.post.revision
        self._in_batch = False

    def next_wake(self, now: float) -> float:
        board = self._board
        if self._survey.busy:
            return now + _BETWEEN_SLICES
        steps = map(visits.next_step, board.crews.values())
        return max(
            now, min(self._next_sweep, choice.next_change(board, now), board.next_shift_change, *steps)
        )

    def optimiser(self, seed: int) -> RepairOptimiser:
        return RepairOptimiser(self._board.settings.method, seed, self._survey.roads is not None)

    def task(self, now: float) -> Task | None:
        return planning.task(self._board, now)

    def adopt(self, proposal: Json, now: float) -> None:
        planning.adopt(self._at(now), proposal, now)

    def view(self, now: float) -> RepairView:
        return view.view(Bulletin(self._board, now), now)

    def gauges(self, now: float) -> Iterable[Sample]:
        return view.gauges(Bulletin(self._board, now))

    def alerts(self, now: float) -> Iterable[Alert]:
        return alerts.alerts(Bulletin(self._board, now), now)

    @property
    def roads(self) -> "Network | None":
        """It never changes, so any thread may read it."""
        return self._survey.roads.network if self._survey.roads else None

    def link_number(self, crew: str) -> int | None:
        """Of the one link to that crew's page which works; None if there is no such crew."""
        return self._board.post.links.get(crew, 0) if crew in self._board.crews else None

    def lines(self, now: float) -> Callable[[], dict[str, list[messages.Line]]]:
        """Draws the way to each stop of each crew, as they are now. Any thread may call it."""
        bulletin, ground = Bulletin(self._board, now), for_another_thread(self._board)
        legs = {crew.id: bulletin.legs(crew) for crew in self._board.all_crews()}
        return lambda: {
            crew: [line_through(ground, leg) or list(map(east_north, leg)) for leg in own]
            for crew, own in legs.items()
        }

    def _damage(self, message: messages.Damage, _: str, now: float) -> str:
        return reports.receive(self._at(now), message, now)

    def _crew_state(self, message: messages.CrewState, crew: str, now: float) -> str | None:
        return crews.hear(self._at(now), message, crew, now)

    def _at(self, now: float) -> Board:
        """The board, brought up to the time of this batch before any of its events."""
        if not self._in_batch:
            self._in_batch = True
            visits.advance(self._board, now)
            if not self._mustered:
                self._mustered = True
                crews.muster(self._board, now)
            visits.follow_shifts(self._board, now)
            choice.follow(self._board, now)
        return self._board
