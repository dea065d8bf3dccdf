"""A table's time columns as seconds, whether they hold amounts, clock times or dates."""

from collections.abc import Mapping
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from itertools import pairwise
from typing import Literal

from schemas.files.dates import Dated, date_order, dates_in
from schemas.files.tables import Row, Table
from schemas.files.text import file_error, remark, shown
from schemas.files.time_cells import Amount, Value, read_time_cells, time_format

Role = Literal["arrival", "past", "start", "deadline"]
"""A row's times lie in this order, which tells on which side of midnight a clock time falls."""
DATE = "date"
"""The column that gives the day of a row's clock times. `<name>.date` gives that of one column."""

_ROLES: tuple[Role, ...] = ("arrival", "past", "start", "deadline")
_Kind = Literal["a number of seconds", "a time of day", "a date"]
_DAY, _HALF_DAY = timedelta(days=1), timedelta(hours=12)
# A clock time this little before its row's start was missed, and is not the next day's.
_OVERDUE = timedelta(hours=3)
_ANY_DAY = date(2000, 1, 1)


def read_log_times(table: Table, roles: Mapping[str, Role], zone: tzinfo) -> list[dict[str, float]]:
    """Each row's times by column, in seconds from the start. `zone` is that of dates which name none."""
    reader = _Reader(table, roles, zone, None, unitless=True)
    rows = reader.read()
    if reader.kind in (None, "a number of seconds"):
        return rows
    firsts = [next(iter(row.values())) for row in rows if row]
    backwards = any(one - other > _HALF_DAY.total_seconds() for one, other in pairwise(firsts))
    if reader.kind == "a time of day" and backwards:
        raise file_error(
            table.source, "the times of day seem to run past midnight; write them with their dates"
        )
    start = min(firsts)
    return [{name: round(seconds - start, 6) for name, seconds in row.items()} for row in rows]


def read_instants(
    table: Table, roles: Mapping[str, Role], now: datetime, *, unitless: bool
) -> list[dict[str, float]]:
    """As Unix times. Amounts count from `now`; with `unitless`, a number without a unit is seconds."""
    return _Reader(table, roles, now.tzinfo or UTC, now, unitless).read()


class _Reader:
    def __init__(
        self, table: Table, roles: Mapping[str, Role], zone: tzinfo, now: datetime | None, unitless: bool
    ) -> None:
        self.kind: _Kind | None = None
        """Of a log's times, which all count from one origin."""
        self._table, self._zone, self._now, self._unitless = table, zone, now, unitless
        self._roles = dict(sorted(roles.items(), key=lambda item: _ROLES.index(item[1])))
        days = [name for name in (DATE, *(f"{name}.date" for name in roles)) if name in table.headings]
        self._values = read_time_cells(
            table, [name for name in roles if name in table.headings], days, unitless=unitless
        )
        dates = [value for row in self._values for value in row.values() if isinstance(value, Dated)]
        self._order = date_order(dates, now and now.date())
        self._days_above: dict[str, Dated] = {}
        self._unused_days = {name for row in self._values for name in days if name in row}
        self._title_days = [set(day.days.values()) for title in table.titles for day in dates_in(title)]
        self._first = ""
        self._guesses: dict[str, str] = {}

    def read(self) -> list[dict[str, float]]:
        rows = [self._row(row, values) for row, values in zip(self._table.rows, self._values, strict=True)]
        for name in sorted(self._unused_days):
            self._guesses[name] = f"column not used: {shown(self._table.headings[name].text)}"
        for guess in self._guesses.values():
            remark(self._table.source, guess)
        return rows

    def _row(self, row: Row, values: Mapping[str, Value]) -> dict[str, float]:
        times: dict[str, float] = {}
        anchor: tuple[datetime, _Kind] | None = None
        self._days_above |= {
            name: day for name, day in values.items() if isinstance(day, Dated) and name.endswith(DATE)
        }
        # The row's date stands for the time of its call only if it dates no other start.
        starts = any(name in values for name, role in self._roles.items() if role == "start")
        for name, role in self._roles.items():
            sources = (name, f"{name}.date", *([DATE] if role == "arrival" and not starts else []))
            if not (source := next((each for each in sources if each in values), None)):
                continue
            with row.reading(name):
                value = values[source]
                if isinstance(value, Amount) and anchor and not value.has_unit:
                    cell = shown(row.cells[source])
                    raise ValueError(
                        f"{cell} is a number of seconds, but the row begins with {anchor[1]}; give it a unit"
                    )
                if isinstance(value, Amount) and not anchor:
                    times[name] = self._from_origin(value, shown(row.cells[source]))
                    continue
                if isinstance(value, Amount) and anchor:
                    moment, kind = anchor[0].astimezone(UTC) + timedelta(seconds=value.seconds), anchor[1]
                elif isinstance(value, Dated):
                    moment, kind = self._dated(value, name, source), "a date"
                elif isinstance(value, timedelta):
                    moment, kind = self._clocked(value, name, values, anchor)
                self._agree(kind, shown(row.cells[source]))
                if moment.utcoffset() != moment.replace(fold=1).utcoffset():
                    self._guess("shift", f"the clocks change at {moment:%F %R}, which is read as before that")
                times[name] = moment.timestamp()
                if not anchor or (role == "start" and moment > anchor[0]):
                    anchor = moment, kind
        return times

    def _from_origin(self, amount: Amount, cell: str) -> float:
        if not (amount.has_unit or self._unitless):
            raise ValueError(f"{cell} has no unit; write a date or a clock time, or add (min) to the heading")
        self._agree("a number of seconds", cell)
        return amount.seconds + (self._now.timestamp() if self._now else 0)

    def _agree(self, kind: _Kind, cell: str) -> None:
        """In a log, the kinds have no common origin."""
        if self.kind is None:
            self.kind, self._first = kind, cell
        elif kind != self.kind and self._now is None:
            raise ValueError(f"{cell} is {kind}, but {self._first} before it is {self.kind}")

    def _dated(self, value: Dated, name: str, source: str) -> datetime:
        midnight = self._midnight(value, source, name)
        if value.clock is None and self._roles[name] == "deadline":
            self._guess(
                f"{name} day", f"{name} {shown(value.text)} has no time, and is taken as the end of that day"
            )
            return midnight + _DAY
        return midnight + (value.clock or timedelta())

    def _midnight(self, value: Dated, source: str, name: str) -> datetime:
        self._unused_days.discard(source)
        stated = time_format(self._table, source).order
        day = value.day(stated or self._order)
        if stated and stated not in value.days:
            raise ValueError(f"{shown(value.text)} does not have the {stated} first, as its heading says")
        if not stated and "year" in value.days and len(set(value.days.values())) > 1:
            self._guess(
                "order", f"{shown(value.text)} is read as {day}; a heading may say (dd/mm/yy) or (yy/mm/dd)"
            )
        return datetime.combine(day, time(), value.zone or self._zone_of(name, source) or self._zone)

    def _zone_of(self, *names: str) -> tzinfo | None:
        zones = (time_format(self._table, name).zone for name in names if name in self._table.headings)
        return next(filter(None, zones), None)

    def _clocked(
        self, clock: timedelta, name: str, values: Mapping[str, Value], anchor: tuple[datetime, _Kind] | None
    ) -> tuple[datetime, _Kind]:
        """A clock time gets its day from its own date column, the row's start, or the row's date."""
        zone = self._zone_of(name)
        if isinstance(day := values.get(f"{name}.date"), Dated):
            return self._midnight(day, f"{name}.date", name) + clock, "a date"
        if anchor:
            start = anchor[0].astimezone(zone) if zone else anchor[0]
            moment = datetime.combine(start, time(), start.tzinfo) + clock
            if start - moment > (_OVERDUE if self._roles[name] == "deadline" else _HALF_DAY):
                self._guess(
                    f"{name} next", f"{name} {moment:%R} after {start:%R} is taken as on the next day"
                )
                moment += _DAY
            return moment, anchor[1]
        for source in (DATE, f"{name}.date"):
            if day := self._days_above.get(source):
                if source not in values:
                    self._guess("above", "a row without a date has that of the row above it")
                return self._midnight(day, source, name) + clock, "a date"
        if self._now is None:
            return datetime.combine(_ANY_DAY, time(), UTC) + clock, "a time of day"
        return self._near(self._now.astimezone(zone) if zone else self._now, clock, name), "a time of day"

    def _near(self, now: datetime, clock: timedelta, name: str) -> datetime:
        today = datetime.combine(now, time(), now.tzinfo) + clock
        moment = today
        if self._roles[name] == "past":
            moment = next((each for each in (today + _DAY, today) if each < now + _OVERDUE), today - _DAY)
        elif today < now - _OVERDUE:
            moment = today + _DAY
            if moment > now + _HALF_DAY:
                raise ValueError(f"{today:%R} may be today's, which is past, or tomorrow's; give its date")
        if any(min(days) > moment.date() for days in self._title_days):
            raise ValueError(f"{moment:%R} has no date, and a title names a later day; add a column of dates")
        self._guess(f"near {moment:%F}", f"{name} {moment:%R} has no date, and is taken as on {moment:%F}")
        return moment

    def _guess(self, about: str, text: str) -> None:
        """Each kind is told once, by its first case."""
        self._guesses.setdefault(about, text)
