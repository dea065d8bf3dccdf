"""A situation as arrays, and the way between ids and indexes."""

import math
from collections.abc import Collection, Iterable, Sequence
from itertools import chain

import numpy as np

from schemas.repair import Position
from solvers.kernel import Flags, Floats, Ints
from solvers.repair.arrays import CREW, FAR, NONE, REPORT, STOP, TASK, Field, Records, Schedule
from solvers.repair.hours import working_time
from solvers.repair.situation import CrewStart, Job, Need, Routes, Situation

# As a share of the mean importance, so that a report of no importance is not put off for ever.
LEAST_URGENCY = 0.01


def candidates(need: Need, trade: str, crews: Sequence[CrewStart], seat: int = 0) -> list[CrewStart]:
    """The crews that may do one trade's work on a report. A pin binds only the first crew of a trade."""
    able = [crew for crew in crews if trade in crew.trades and crew.id not in need.forbidden]
    return able if seat else [crew for crew in able if crew.id in need.pinned] or able


def _tasks_of(need: Need) -> list[tuple[str, int]]:
    """Trades and seats, so that none comes before one that it waits for."""
    joint = dict(need.together)
    tasks = [*need.together, *((trade, 0) for trade in need.work if trade not in joint)]
    return sorted(tasks, key=lambda task: _waits_for(need, task[0]))


def _waits_for(need: Need, trade: str) -> int:
    """How many trades of the sequence."""
    group = joint if trade in (joint := dict(need.together)) else (trade,)
    return max((need.sequence.index(each) for each in group if each in need.sequence), default=0)


class Model:
    """Kernels hand plans over as a *tour*: each crew's tasks in order, and a NONE after each crew."""

    def __init__(self, situation: Situation) -> None:
        self.situation = situation
        self.needs = needs = [need for need in situation.needs.values() if need.work]
        self._linked = {index: _tasks_of(n) for index, n in enumerate(needs) if n.sequence or n.together}
        self._trades: list[Collection[str]] = [need.work for need in needs]
        for index, tasks in self._linked.items():
            self._trades[index] = [trade for trade, _ in tasks]
        self._ends = np.cumsum([len(trades) for trades in self._trades], dtype=np.int64)
        self.task_reports = [need.id for need, own in zip(needs, self._trades, strict=True) for _ in own]
        self.task_trades = list(chain.from_iterable(self._trades))
        self.task_seats = [0] * len(self.task_trades)
        for index, tasks in self._linked.items():
            self.task_seats[self._ends[index] - len(tasks) : self._ends[index]] = [seat for _, seat in tasks]
        self._kinds = list(zip(self.task_trades, self.task_seats, strict=True))
        self._tasks: dict[tuple[str, int], dict[str, int]] = {kind: {} for kind in dict.fromkeys(self._kinds)}
        for task, (report, kind) in enumerate(zip(self.task_reports, self._kinds, strict=True)):
            self._tasks[kind][report] = task
        self.report_index = {need.id: index for index, need in enumerate(needs)}
        self.crew_index = {crew.id: index for index, crew in enumerate(situation.crews)}
        self.tour_length = len(self.task_trades) + len(situation.crews)
        self.origin = min((crew.ready for crew in situation.crews), default=0.0)
        self.places: list[Position] = [*(need.at for need in self.needs), *situation.ground.depots.values()]
        skills = [[trade in crew.trades for crew in situation.crews] for trade, _ in self._tasks]
        self._skills = np.array(skills, dtype=np.bool_).reshape(len(self._tasks), len(situation.crews))
        self._published = self._tour(situation.published)
        self.field = self._field()
        counts = np.bincount(self.field.tasks["trade"], minlength=len(self._tasks))
        self._longest_route = int((counts @ self._skills).max(initial=0))

    def schedule(self) -> Schedule:
        """Room for one plan."""
        crews, tasks = len(self.situation.crews), len(self.task_trades)
        stops = np.zeros(tasks, dtype=STOP)
        stops["crew"] = NONE
        return Schedule(
            route=np.empty((crews, self._longest_route + 1), dtype=np.int64),
            length=np.zeros(crews, dtype=np.int64),
            cursor=np.zeros(crews, dtype=np.int64),
            stops=stops,
            done=self.field.reports["others_finish"].copy(),
            stock=np.zeros((tasks + 1, self.field.spares.shape[1]), dtype=np.int64),
        )

    def tour(self, routes: Routes) -> Ints:
        """Routes may come from an earlier situation: work that is gone from this one is skipped."""
        return self._published if routes is self.situation.published else self._tour(routes)

    def routes(self, tour: Ints) -> Routes:
        tasks, reports, seats = iter(tour.tolist()), self.task_reports, self.task_seats
        return {
            crew.id: [
                (reports[task], *self._kinds[task]) if seats[task] or len(crew.trades) > 1 else reports[task]
                for task in iter(tasks.__next__, NONE)
            ]
            for crew in self.situation.crews
        }

    def travel(self, crew: str, report: str) -> float:
        """From the crew's start."""
        return float(
            self.field.travel[self.report_index[report], self.field.crews["start"][self.crew_index[crew]]]
        )

    def is_cut_off(self, crew: str) -> bool:
        """Whether there is work, and no way from the crew's start to any of it."""
        if not (self.situation.ground.ways and self.needs) or crew not in self.crew_index:
            return False
        return bool(
            self.field.travel[: len(self.needs), self.field.crews["start"][self.crew_index[crew]]].min() > FAR
        )

    def _find(self, crew: CrewStart, jobs: Iterable[Job]) -> list[int]:
        tasks, own = self._tasks, self._tasks.get((crew.trades[0], 0), {})
        found = [own.get(job) if isinstance(job, str) else tasks.get(job[1:], {}).get(job[0]) for job in jobs]
        return [task for task in found if task is not None]

    def _tour(self, routes: Routes) -> Ints:
        tour = []
        for crew in self.situation.crews:
            tour += [*self._find(crew, routes.get(crew.id, ())), NONE]
        if len(tour) > self.tour_length:
            # A stale plan may name a job that another crew has since set out for.
            first = {task: place for place, task in reversed(list(enumerate(tour)))}
            tour = [task for place, task in enumerate(tour) if task == NONE or first[task] == place]
        return np.array(tour + [NONE] * (self.tour_length - len(tour)), dtype=np.int64)

    def _clock(self, times: Sequence[float]) -> Floats:
        return np.clip(np.array(times, dtype=np.float64) - self.origin, -FAR, FAR)

    def _field(self) -> Field:
        ground, reports = self.situation.ground, self._reports()
        tasks, spares = self._task_records(reports), self._spares()
        crews, periods, travel = self._crews(tasks)
        linked = bool(reports["linked"].any())
        single = all(len(crew.shifts) <= 1 and not crew.breaks for crew in self.situation.crews)
        unbroken = single and not spares.size
        return Field(
            travel=travel,
            reports=reports,
            tasks=tasks,
            crews=crews,
            able=self._able(tasks),
            periods=periods,
            spares=spares,
            depots=len(ground.depots),
            restock=float(ground.restock),
            fatigue=float(ground.fatigue),
            mean_work=float(tasks["work"].sum()) / len(reports) if len(reports) else 1.0,
            linked=linked,
            unbroken=unbroken,
            plain=unbroken and not linked and not ground.fatigue,
        )

    def _reports(self) -> Records:
        needs, reports = self.needs, np.zeros(len(self.needs), dtype=REPORT)
        reports["release"] = self._clock([need.release for need in needs])
        reports["due"] = self._clock([need.due for need in needs])
        reports["limit"] = self._clock([need.limit for need in needs])
        reports["others_finish"] = self._clock([need.others_finish for need in needs])
        reports["importance"] = importance = np.array([need.importance for need in needs])
        reports["urgency"] = importance + LEAST_URGENCY * (importance.sum() / max(1, len(needs)) or 1.0)
        reports["pinned"] = [bool(need.pinned) for need in needs]
        reports["end"], reports["first"][1:] = self._ends, self._ends[:-1]
        reports["linked"][[index for index, tasks in self._linked.items() if len(tasks) > 1]] = True
        return reports

    def _task_records(self, reports: Records) -> Records:
        needs, tasks = self.needs, np.zeros(len(self.task_trades), dtype=TASK)
        tasks["report"] = owner = np.repeat(np.arange(len(needs)), reports["end"] - reports["first"])
        numbers = {kind: number for number, kind in enumerate(self._tasks)}
        tasks["trade"] = list(map(numbers.__getitem__, self._kinds))
        works = [need.work.values() for need in needs]
        for index in self._linked:
            works[index] = {task: needs[index].work[task[0]] for task in self._linked[index]}.values()
        tasks["work"] = np.fromiter(chain.from_iterable(works), np.float64, len(tasks))
        tasks["pause"] = self.situation.ground.best_pauses(tasks["work"])
        tasks["earliest"] = self._clock([need.earliest for need in needs])[owner]
        tasks["latest"] = self._clock([need.latest for need in needs])[owner]
        tasks["told"] = NONE
        told = self._published != NONE
        tasks["told"][self._published[told]] = np.cumsum(~told)[told]
        for index in self._linked:
            for task in range(reports["first"][index], reports["end"][index]):
                self._link(needs[index], self.task_trades[task], tasks[task])
        return tasks

    def _link(self, need: Need, trade: str, task: Records) -> None:
        """An appointment binds those who begin the work, and not those who have to wait for them."""
        task["joint"] = trade in dict(need.together)
        task["stage"] = need.sequence.index(trade) + 1 if trade in need.sequence else 0
        for earlier in need.sequence[: _waits_for(need, trade)]:
            task["earliest"] = max(task["earliest"], need.in_hand.get(earlier, -math.inf) - self.origin)
            task["latest"] = FAR

    def _crews(self, tasks: Records) -> tuple[Records, Floats, Floats]:
        """With their periods, and the travel times between all places."""
        crews, places = self.situation.crews, self.places
        bases = dict.fromkeys(crew.base for crew in crews if crew.base is not None)
        base_places = {base: place for place, base in enumerate(bases, len(places))}
        places += bases
        targets = len(places)
        places += [crew.at for crew in crews]
        travel = self.situation.ground.travels(places, places[:targets])
        periods: list[tuple[float, float]] = []
        rows = []
        for start, crew in enumerate(crews, targets):
            base = NONE if crew.base is None else base_places[crew.base]
            # A crew that is cut off from its base still works, and stays where it is.
            base = base if base != NONE and travel[base, start] < FAR else NONE
            heading = self._find(crew, [crew.heading.job] if crew.heading else [])
            if crew.heading and heading:
                left = working_time(crew.breaks, crew.ready, crew.heading.arrive)
                travel[tasks["report"][heading[0]], start] = left
            shifts = crew.shifts or ((-math.inf, -math.inf),)
            first, middle = len(periods), len(periods) + len(shifts)
            periods += [*shifts, *crew.breaks]
            times = max(crew.ready, shifts[0][0]), max(crew.last_finish, -FAR), shifts[-1][1]
            spans = first, middle, middle, len(periods)
            rows.append((*(time - self.origin for time in times), start, base, [*heading, NONE][0], *spans))
        return np.array(rows, dtype=CREW), np.array(periods).reshape(-1, 2) - self.origin, travel

    def _spares(self) -> Ints:
        crews, using = self.situation.crews, [need for need in self.needs if need.spares]
        parts = sorted({part for need in using for used in need.spares.values() for part in used})
        spares = np.zeros((len(self.task_trades) + 2 * len(crews), len(parts)), dtype=np.int64)
        for need in using:
            for trade, used in need.spares.items():
                if (task := self._tasks.get((trade, 0), {}).get(need.id)) is not None:
                    spares[task] = [used.get(part, 0) for part in parts]
        stocks = [*(crew.stock for crew in crews), *(crew.full_stock for crew in crews)] if parts else []
        for row, stock in enumerate(stocks, len(self.task_trades)):
            spares[row] = [stock.get(part, 0) for part in parts]
        return spares

    def _able(self, tasks: Records) -> Flags:
        crews = self.situation.crews
        able: Flags = self._skills[tasks["trade"]]
        for need, end, trades in zip(self.needs, self._ends.tolist(), self._trades, strict=True):
            if not (need.pinned or need.forbidden):
                continue
            for task in range(end - len(trades), end):
                allowed = {
                    crew.id for crew in candidates(need, self.task_trades[task], crews, self.task_seats[task])
                }
                able[task] = [crew.id in allowed for crew in crews]
        return able
