"""A plan with its times, in ids and on the situation's own clock."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from schemas.repair import BASE, Position
from solvers.kernel import Floats
from solvers.repair.arrays import NONE, Schedule
from solvers.repair.edits import save
from solvers.repair.hours import after, before, first_gap
from solvers.repair.model import Model
from solvers.repair.situation import CrewStart, Routes


class Restock(NamedTuple):
    depot: str
    at: Position
    arrive: float
    leave: float


class Times(NamedTuple):
    report: str
    trade: str
    seat: int
    origin: Position
    depart: float
    arrive: float
    begin: float
    finish: float
    restock: Restock | None
    shift: int
    """Counted from the crew's first."""


class Timetable:
    """A crew leaves as soon as it may, unless it would wait for an appointment or for another crew."""

    def __init__(self, model: Model, plan: Schedule) -> None:
        self.model, self.plan = model, plan
        self._index = model.crew_index

    @cached_property
    def routes(self) -> Routes:
        tour = np.zeros(self.model.tour_length, dtype=np.int64)
        save(self.plan, tour)
        return self.model.routes(tour)

    @cached_property
    def completions(self) -> dict[str, float]:
        """When each report is completed, of those whose work is all in hand or in the plan."""
        model = self.model
        missing = np.bincount(model.field.tasks["report"], self.plan.stops["crew"] == NONE, len(model.needs))
        rows = zip(model.needs, (self.plan.done + model.origin).tolist(), missing.tolist(), strict=True)
        planned = {need.id: done for need, done, lacks in rows if not lacks and not need.partial}
        needs = model.situation.needs.values()
        return planned | {need.id: need.others_finish for need in needs if not (need.work or need.partial)}

    @cached_property
    def crews(self) -> dict[str, list[str | None]]:
        """By report: the crew of each of its tasks."""
        names: list[str | None] = [*self._index, None]
        crews, reports = [names[crew] for crew in self.plan.stops["crew"].tolist()], self.model.field.reports
        spans = zip(self.model.needs, reports["first"].tolist(), reports["end"].tolist(), strict=True)
        return {need.id: crews[first:end] for need, first, end in spans}

    def posts(self, report: str) -> list[tuple[str, int, str]]:
        """The trade, the seat and the crew of the report's planned tasks."""
        if (crews := self.crews.get(report)) is None:
            return []
        model = self.model
        tasks = enumerate(crews, model.field.reports["first"].item(model.report_index[report]))
        return [(model.task_trades[task], model.task_seats[task], crew) for task, crew in tasks if crew]

    def signature(self, crew: str) -> bytes:
        """Changes when the times of that crew's route do."""
        if (index := self._index.get(crew)) is None:
            return b""
        return self._clock[self.plan.route[index, : self.plan.length[index]]].tobytes()

    def starts_later(self, crew: str) -> bool:
        """Whether the crew's first stop has to wait for another shift, or for stocking up."""
        field, index = self.model.field, self._index[crew]
        if field.unbroken:
            return False
        stop = self.plan.stops[self.plan.route[index, 0]]
        return bool(stop["depot"] != NONE or stop["shift"] != field.crews["first_shift"][index])

    @cached_property
    def _clock(self) -> Floats:
        stops = self.plan.stops
        return np.column_stack(
            (stops["begin"] + self.model.origin, stops["finish"] + self.model.origin, stops["depot"])
        )

    def of(self, name: str, most: int | None = None) -> list[Times]:
        """The crew's first stops, or all of them; none if it is not in the situation."""
        if (index := self._index.get(name)) is None:
            return []
        model, crew = self.model, self.model.situation.crews[index]
        field, origin = model.field, model.origin
        tasks = self.plan.route[index, : self.plan.length[index]][:most]
        own, stops, jobs = field.crews[index], self.plan.stops[tasks], field.tasks[tasks]
        place, base, first_shift = int(own["start"]), int(own["base"]), int(own["first_shift"])
        opens = np.maximum(stops["hold"], jobs["earliest"])
        columns = (tasks, jobs["report"], opens, *(stops[key] for key in _COLUMNS))
        route, last_shift = [], first_shift
        for task, report, wait, shift, depot, depart, begin, finish in zip(
            *(column.tolist() for column in columns), strict=True
        ):
            place = base if shift != last_shift and base != NONE else place
            first_leg = field.travel.item(report if depot == NONE else depot, place)
            way = first_leg if depot == NONE else first_leg + field.restock + field.travel.item(report, depot)
            leave, begin = depart + origin, begin + origin
            if wait > depart + way:
                leave = max(leave, before(crew.breaks, wait + origin, way))
            leave = min(first_gap(crew.breaks, leave, 0.0), begin)
            arrive = min(after(crew.breaks, leave, way), begin)
            restock = None if depot == NONE else self._restock(crew, depot, leave, first_leg)
            times = leave, arrive, begin, finish + origin
            job = model.task_reports[task], model.task_trades[task], model.task_seats[task]
            route.append(Times(*job, model.places[place], *times, restock, shift - first_shift))
            place, last_shift = report, shift
        return route

    def _restock(self, crew: CrewStart, depot: int, leave: float, way: float) -> Restock:
        ground = self.model.situation.ground
        name = [*ground.depots, BASE][min(depot - len(self.model.needs), len(ground.depots))]
        arrive = after(crew.breaks, leave, way)
        return Restock(name, self.model.places[depot], arrive, after(crew.breaks, arrive, ground.restock))


_COLUMNS = ("shift", "depot", "depart", "begin", "finish")
