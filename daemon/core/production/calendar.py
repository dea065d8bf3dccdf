"""When a machine works: its shifts in the site's time zone, less breaks, holidays and maintenance."""

import math
from collections.abc import Iterable, Iterator
from datetime import date, datetime, time, timedelta, tzinfo
from functools import lru_cache

from schemas.settings.hours import DAY, gaps, spans_of
from schemas.settings.production import MachineRules

Span = tuple[float, float]
WEEK_SECONDS = 7 * 86_400.0
FURTHEST = 53 * WEEK_SECONDS
"""Further ahead than this, a machine is taken to be always open."""
_EPSILON = 1e-3


class Shifts:
    """The part of a calendar that the site file gives."""

    def __init__(self, rules: MachineRules, zone: tzinfo) -> None:
        self.always = not (rules.shifts or rules.breaks or rules.holidays)
        self._work, self._rest = spans_of(rules.shifts or ["00:00-24:00"]), spans_of(rules.breaks or [])
        self._holidays, self._zone = set(rules.holidays or ()), zone
        self.closed_in_week = lru_cache(128)(self._closed_in_week)

    def _closed_in_week(self, week: int) -> list[Span]:
        """Weeks count from the epoch."""
        start, end = week * WEEK_SECONDS, (week + 1) * WEEK_SECONDS
        days = [datetime.fromtimestamp(start, self._zone).date() + timedelta(day) for day in range(-1, 9)]
        work = [span for day in days if day not in self._holidays for span in self._on(day, self._work)]
        return [*gaps(work, start, end), *(span for day in days for span in self._on(day, self._rest))]

    def _on(self, day: date, minutes: list[tuple[int, int]]) -> Iterator[Span]:
        """By the wall clock, so a night in which the clocks change has a longer or a shorter shift."""
        monday = datetime.combine(day - timedelta(day.weekday()), time(), self._zone)
        for span in minutes:
            if span[0] // DAY == day.weekday():
                start, end = ((monday + timedelta(minutes=each)).timestamp() for each in span)
                yield start, end


class Calendar:
    def __init__(self, shifts: Shifts, maintenance: Iterable[Span] = ()) -> None:
        self._shifts, self._maintenance = shifts, list(maintenance)

    def open(self, start: float, end: float) -> list[Span]:
        weeks = range(int(start // WEEK_SECONDS), int(end // WEEK_SECONDS) + 1)
        shut = (
            []
            if self._shifts.always
            else [each for week in weeks for each in self._shifts.closed_in_week(week)]
        )
        return gaps([*shut, *self._maintenance], start, end)

    def closed(self, start: float, end: float) -> list[Span]:
        return gaps(self.open(start, end), start, end)

    def next_open(self, now: float) -> Span:
        """The span of work that `now` lies in, from `now`, or else the next. It may have no end."""
        if self._shifts.always and not self._maintenance:
            return now, math.inf
        for end in (now + WEEK_SECONDS, now + FURTHEST):
            if (spans := self.open(now, end)) and spans[0][1] < end:
                return spans[0]
        return spans[0][0] if spans else end, math.inf

    def after(self, start: float, seconds: float) -> float:
        """When it has been open for so long."""
        limit = start + FURTHEST
        while seconds > 0 and start < limit:
            opens, closes = self.next_open(start)
            if opens + seconds <= closes + _EPSILON:
                return opens + seconds
            start, seconds = closes, seconds - (closes - opens)
        return start + seconds

    def before(self, end: float, seconds: float, earliest: float) -> float:
        """The last moment, not before `earliest`, from which it is open for so long until `end`."""
        for opens, closes in reversed(self.open(max(earliest, end - FURTHEST), end)):
            if seconds <= closes - opens + _EPSILON:
                return max(opens, closes - seconds)
            seconds -= closes - opens
        return earliest

    def open_seconds(self, start: float, end: float) -> float:
        return sum(closes - opens for opens, closes in self.open(start, min(end, start + FURTHEST)))
