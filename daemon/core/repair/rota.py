"""Each crew's shifts, breaks, base and stock: the site file's, unless the crew has said otherwise."""

import math
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, time, timedelta, tzinfo
from typing import NamedTuple, get_args

from daemon.core.repair.records import Crew
from schemas.repair import Position
from schemas.settings.repair import CrewSettings, Day, Hours
from solvers.repair.hours import ALWAYS, Periods, merged

DAYS_AHEAD = 14
"""For so long, shifts that come every day are planned with."""
_DAY = 86_400


class Duty(NamedTuple):
    shifts: Periods
    breaks: Periods


_ALWAYS_ON = Duty(ALWAYS, ())


class Rota:
    def __init__(self, crews: Sequence[CrewSettings], zone: tzinfo) -> None:
        self._entries, self._zone = {crew.id: crew for crew in crews}, zone
        self._known: dict[str, tuple[object, Duty]] = {}

    def base(self, crew: Crew) -> Position | None:
        entry = self._entries.get(crew.id)
        return entry.base if crew.base is None and entry else crew.base

    def full_stock(self, crew: Crew) -> Mapping[str, int]:
        entry = self._entries.get(crew.id)
        return entry.stock if entry else crew.full_stock

    def stock(self, crew: Crew) -> Mapping[str, int]:
        return self.full_stock(crew) if crew.stock is None else crew.stock

    def duty(self, crew: Crew, now: float) -> Duty:
        """The shifts and breaks that have not ended."""
        entry = self._entries.get(crew.id)
        if crew.until is None and not (entry and (entry.until is not None or entry.shifts or entry.breaks)):
            return _ALWAYS_ON
        source, known = (crew.until, now // _DAY), self._known.get(crew.id)
        if known is None or known[0] != source:
            known = self._known[crew.id] = source, self._around(crew, entry, now // _DAY * _DAY)
        return Duty(*(tuple(period for period in periods if period[1] > now) for periods in known[1]))

    def repeats(self, crew: str) -> bool:
        """Whether it has more shifts than are planned with."""
        entry = self._entries.get(crew)
        return bool(
            entry and entry.until is None and any(isinstance(each.since, str) for each in entry.shifts)
        )

    def on_duty(self, crew: Crew, now: float) -> bool:
        shifts = self.duty(crew, now).shifts
        return bool(shifts) and shifts[0][0] <= now

    def next_change(self, crew: Crew, now: float) -> float:
        """When a shift or a break next begins or ends."""
        edges = (edge for periods in self.duty(crew, now) for period in periods[:1] for edge in period)
        return min((edge for edge in edges if edge > now), default=math.inf)

    def _around(self, crew: Crew, entry: CrewSettings | None, day: float) -> Duty:
        breaks = merged(self._periods(entry.breaks, day)) if entry else ()
        if not entry or not entry.shifts:
            return Duty(
                merged(ALWAYS, crew.until[0] if crew.until else entry.until if entry else None), breaks
            )
        shifts = list(merged(self._periods(entry.shifts, day), entry.until))
        if crew.until:
            until, said = crew.until
            begun = [index for index, (start, _) in enumerate(shifts) if start <= said]
            if begun and until <= shifts[begun[-1]][1]:
                shifts[begun[-1]] = shifts[begun[-1]][0], until
            else:
                # Overtime, or a call-out between two shifts.
                shifts = [(start, min(end, until) if start < until else end) for start, end in shifts]
                shifts.append((said, until))
        return Duty(merged(shifts), breaks)

    def _periods(self, hours: Sequence[Hours], day: float) -> Iterator[tuple[float, float]]:
        today = datetime.combine(datetime.fromtimestamp(day, self._zone).date(), time(), self._zone)
        for each in hours:
            if not isinstance(each.since, str) and not isinstance(each.until, str):
                yield each.since, each.until
                continue
            start, end = (
                timedelta(hours=int(str(t)[:2]), minutes=int(str(t)[3:])) for t in (each.since, each.until)
            )
            for midnight in (today + timedelta(days) for days in range(-2, DAYS_AHEAD + 2)):
                if not each.days or get_args(Day)[midnight.weekday()] in each.days:
                    yield (
                        (midnight + start).timestamp(),
                        (midnight + end + timedelta(end <= start)).timestamp(),
                    )
