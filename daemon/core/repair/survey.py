"""Keeps the ways to all reports, bases and depots up to date, in slices that never hold up the core."""

from dataclasses import replace

from daemon.core.repair import visits
from daemon.core.repair.board import Board
from daemon.core.repair.records import Closure, Report
from schemas.repair import Position
from solvers.repair.ground import Ground
from solvers.roads.roads import Roads, Tree

SLICE = 60_000
"""Junctions that are searched in one batch."""
# Beginning a search costs about as much as this many.
_SETUP = 1000


def can_be_planned(board: Board, report: Report) -> bool:
    ways = board.ground.ways
    return not report.held and (not isinstance(ways, Roads) or report.facts.at in ways.trees)


def for_another_thread(board: Board) -> Ground:
    ways = board.ground.ways
    return replace(board.ground, ways=ways.snapshot()) if isinstance(ways, Roads) else board.ground


class Survey:
    """After a closure the old ways hold until the new are known; those that crews are on come first."""

    def __init__(self, board: Board) -> None:
        self._board = board
        self.roads = board.ground.ways if isinstance(board.ground.ways, Roads) else None
        self.busy = False
        self._closures: tuple[Closure, ...] = ()
        self._growing: dict[Position, Tree] = {}
        self._renewed = False

    def restore(self) -> None:
        if self.roads:
            self._follow_closures(self.roads)
            for target in self._targets():
                self.roads.tree(target)

    def advance(self, now: float) -> None:
        board, roads = self._board, self.roads
        # A search's answer in the same batch clears `needs_plan`, even after a new report.
        changed = board.needs_plan or board.needs_publishing
        if roads is None or not (self._follow_closures(roads) or self.busy or changed):
            return
        targets = self._targets()
        roads.trees = {target: tree for target, tree in roads.trees.items() if target in targets}
        self._growing = {target: tree for target, tree in self._growing.items() if target in targets}
        todo = [target for target in targets if target not in roads.trees]
        todo += [
            target
            for target in targets
            if target in roads.trees and roads.trees[target].roads is not roads.open
        ]
        left = SLICE
        while todo and left > 0:
            if (tree := self._growing.get(todo[0])) is None:
                tree = self._growing[todo[0]] = Tree(roads.open, todo[0])
            left -= _SETUP + tree.grow(left)
            if tree.grown:
                self._replace(roads, self._growing.pop(todo.pop(0)), now)
        self.busy = bool(todo)
        if self._renewed and not todo:
            self._renewed = False
            board.surveys += 1
            board.replan()

    def _follow_closures(self, roads: Roads) -> bool:
        if changed := self._closures != self._board.post.closures:
            self._closures = self._board.post.closures
            roads.close((each.at, each.radius_km) for each in self._closures)
            self._growing.clear()
        return changed

    def _targets(self) -> dict[Position, None]:
        board = self._board
        crews = board.all_crews()
        places = [place for crew in crews if (place := visits.destination(board, crew))]
        places += [crew.hand.at for crew in crews if crew.hand]
        places += [base for crew in crews if (base := board.rota.base(crew))]
        places += [report.facts.at for report in board.open_reports() if not report.held]
        return dict.fromkeys([*places, *board.ground.depots.values()])

    def _replace(self, roads: Roads, tree: Tree, now: float) -> None:
        board = self._board
        if tree.target not in roads.trees:
            roads.trees[tree.target] = tree
            board.needs_plan = True
            return
        # Where a crew has got to follows from the way that it was on.
        bound = [crew for crew in board.all_crews() if visits.drives_to(board, crew, tree.target, now)]
        places = [visits.position(board, crew, now) for crew in bound]
        roads.trees[tree.target] = tree
        self._renewed = True
        for crew, at in zip(bound, places, strict=True):
            board.put_crew(visits.from_there(board, crew, at, now, keep_delay=True))
            board.needs_plan = True
