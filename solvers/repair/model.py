"""A situation as arrays. A *task* is one trade's work on one report."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvers.kernel import Flags, Floats, Ints
from solvers.repair.situation import CrewStart, Need, Routes, Situation

NONE = -1
NEVER = 1e300


class Field(NamedTuple):
    """Times count from when the first crew is ready."""

    travel: Floats
    """From a report or, in the rows after those, from a crew's start; to a report."""
    fatigue: float
    mean_work: float
    """Of a report."""
    # By report.
    release: Floats
    due: Floats
    limit: Floats
    importance: Floats
    others_finish: Floats
    pinned: Flags
    first_task: Ints
    """A report's tasks run up to the next report's first."""
    # By task.
    report: Ints
    trade: Ints
    work: Floats
    pause: Floats
    """The pause before it that finishes it soonest."""
    told: Ints
    """The crew that was told to do it, or NONE."""
    able: Flags
    """By task and crew."""
    # By crew.
    ready: Floats
    last_finish: Floats


class Schedule(NamedTuple):
    """One plan being worked on."""

    route: Ints
    """A row of tasks for each crew."""
    length: Ints
    crew: Ints
    """By task; NONE while it is in no route."""
    finish: Floats
    """By task."""
    done: Floats
    """By report: the latest finish of its work so far."""

    def clone(self) -> "Schedule":
        return Schedule(
            self.route.copy(), self.length.copy(), self.crew.copy(), self.finish.copy(), self.done.copy()
        )


def candidates(need: Need, trade: str, crews: Sequence[CrewStart]) -> list[CrewStart]:
    """The crews that may do one trade's work on a report."""
    able = [crew for crew in crews if crew.trade == trade and crew.id not in need.forbidden]
    return [crew for crew in able if crew.id in need.pinned] or able


class Model:
    """The arrays, and the way between ids and indexes.

    Kernels hand plans over as a *tour*: each crew's tasks in order, and a NONE after each crew.
    """

    def __init__(self, situation: Situation) -> None:
        self.situation = situation
        self.needs = [need for need in situation.needs.values() if need.work]
        self.tasks = [(need.id, trade) for need in self.needs for trade in need.work]
        self._task = {key: index for index, key in enumerate(self.tasks)}
        self.tour_length = len(self.tasks) + len(situation.crews)
        self.field = self._field()

    def schedule(self) -> Schedule:
        """Room for one plan."""
        crews, tasks = len(self.situation.crews), len(self.tasks)
        return Schedule(
            route=np.zeros((crews, len(self.needs) + 1), dtype=np.int64),
            length=np.zeros(crews, dtype=np.int64),
            crew=np.full(tasks, NONE, dtype=np.int64),
            finish=np.zeros(tasks),
            done=self.field.others_finish.copy(),
        )

    def tour(self, routes: Routes) -> Ints:
        """Routes may come from an earlier situation: work that is gone from this one is skipped."""
        tour = []
        for crew in self.situation.crews:
            known = (self._task.get((report, crew.trade)) for report in routes.get(crew.id, ()))
            tour += [*(task for task in known if task is not None), NONE]
        return np.array(tour + [NONE] * (self.tour_length - len(tour)), dtype=np.int64)

    def routes(self, tour: Ints) -> Routes:
        tasks = iter(tour.tolist())
        return {
            crew.id: [self.tasks[task][0] for task in iter(tasks.__next__, NONE)]
            for crew in self.situation.crews
        }

    def _field(self) -> Field:
        ground, crews, needs = self.situation.ground, self.situation.crews, self.needs
        origin = min((crew.ready for crew in crews), default=0.0)

        def clock(times: list[float]) -> Floats:
            return np.clip(np.array(times, dtype=np.float64) - origin, -NEVER, NEVER)

        places = [need.at for need in needs]
        work = [time for need in needs for time in need.work.values()]
        sizes = np.array([len(need.work) for need in needs], dtype=np.int64)
        trades: dict[str, int] = {}
        trade = np.array([trades.setdefault(name, len(trades)) for _, name in self.tasks], dtype=np.int64)
        return Field(
            travel=ground.travels([*places, *(crew.at for crew in crews)], places),
            fatigue=float(ground.fatigue),
            mean_work=sum(work) / len(needs) if needs else 1.0,
            release=clock([need.release for need in needs]),
            due=clock([need.due for need in needs]),
            limit=clock([need.limit for need in needs]),
            importance=np.array([need.importance for need in needs], dtype=np.float64),
            others_finish=clock([need.others_finish for need in needs]),
            pinned=np.array([bool(need.pinned) for need in needs], dtype=np.bool_),
            first_task=np.concatenate(([0], np.cumsum(sizes))),
            report=np.repeat(np.arange(len(needs)), sizes),
            trade=trade,
            work=np.array(work, dtype=np.float64),
            pause=np.array([ground.best_pause(time) for time in work], dtype=np.float64),
            told=self._told(),
            able=self._able(np.equal.outer(trade, [trades.get(crew.trade, NONE) for crew in crews])),
            ready=clock([crew.ready for crew in crews]),
            last_finish=clock([crew.last_finish for crew in crews]),
        )

    def _told(self) -> Ints:
        told = np.full(len(self.tasks), NONE, dtype=np.int64)
        for index, crew in enumerate(self.situation.crews):
            for report in self.situation.published.get(crew.id, ()):
                if (task := self._task.get((report, crew.trade))) is not None:
                    told[task] = index
        return told

    def _able(self, able: Flags) -> Flags:
        crews = self.situation.crews
        for need in self.needs:
            for trade in need.work if need.pinned or need.forbidden else ():
                allowed = candidates(need, trade, crews)
                able[self._task[need.id, trade]] = [crew in allowed for crew in crews]
        return able
