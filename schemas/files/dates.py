"""Dates and clock times as they are typed into cells. A column shows which part of its dates comes first."""

import re
import unicodedata
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import Literal, NamedTuple

from dateutil import parser

from schemas.files.text import loosely, shown

Order = Literal["day", "month", "year"]
ORDERS: tuple[Order, ...] = ("day", "month", "year")

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_WEEKDAY = re.compile(
    r"\(?(?:(?<![a-z])(mon|tue|wed|thu|fri|sat|sun)(?:day|s|sday|nesday|r|rs|rsday|urday)?(?![a-z])\.?"
    r"|(?:星期|周|礼拜)([一二三四五六日天]))\)?,?",
    re.IGNORECASE,
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[-+]\d\d:\d\d)?", re.ASCII)
_NUMERIC = re.compile(
    r"(?<![\d:])(\d{1,4})([-/.年]) ?(\d{1,2})(?:\2|月) ?(\d{4}|\d{1,2})(?![\d:])[日号]?", re.ASCII
)
_COMPACT = re.compile(r"((?:19|20)\d\d)()(\d\d)(\d\d)(?=$|[T _-]|\d{4}$|\d{6}$)", re.ASCII)
_ZONE = r"(?:Z|(?:UTC|GMT)? ?([-+])(\d\d?)(?::?([0-5]\d))?|UTC|GMT)"
_ZONED = re.compile(rf"(.*?) ?{_ZONE}", re.ASCII | re.IGNORECASE)
_CLOCK_IN_TEXT = re.compile(
    r"(?:(?<![\d.])\d\d?[:.h]\d\d(?:[:.]\d\d(?:\.\d+)?)?(?![\d.]) ?(?:[ap]\.?m\.?)?|\d\d? ?[ap]m)"
    rf"(?: ?{_ZONE})?",
    re.ASCII | re.IGNORECASE,
)
_HALVES = {"上午": "am", "早上": "am", "凌晨": "am", "中午": "noon", "下午": "pm", "晚上": "pm"}
_HALF = re.compile(rf"([ap])\.?m\.?$|{'|'.join(_HALVES)}", re.IGNORECASE)
_MARKED_CLOCK = re.compile(
    r"(\d{1,4}) ?[:h时点] ?([0-5]?\d)(?:[:m分]([0-5]?\d(?:[.,]\d+)?)[s秒]?|分)?", re.ASCII
)
_BARE_CLOCKS = (
    re.compile(r"(\d\d?)[.,-]([0-5]\d)(?:[.-]([0-5]\d(?:[.,]\d+)?))?", re.ASCII),
    re.compile(r"(\d\d?)([0-5]\d)()", re.ASCII),
    re.compile(r"(\d\d?)([0-5]\d)([0-5]\d(?:\.\d+)?)", re.ASCII),
)
_FORMAT = re.compile(r"(?:yy|mm|dd|hh|ss|h|[-/.:, t])+")
# Two unlike defaults show whether the text leaves part of the date out.
_DEFAULTS = (datetime(2000, 1, 1), datetime(2004, 3, 3))
_MOST_OF_A_YEAR = timedelta(days=300)


class Dated(NamedTuple):
    """A cell that holds a date."""

    text: str
    days: Mapping[Order, date]
    """The day under each order that gives one."""
    clock: timedelta | None
    zone: tzinfo | None

    def day(self, order: Order | None) -> date:
        """Raises ValueError for a spelling such as 01/02/2030 while the order is unknown."""
        days = [self.days[order]] if order and order in self.days else list(dict.fromkeys(self.days.values()))
        if len(days) > 1:
            raise ValueError(f"the date {shown(self.text)} is ambiguous: write {' or '.join(map(str, days))}")
        return days[0]


class Format(NamedTuple):
    """What a heading says of its times."""

    order: Order | None = None
    clock: Literal["hours", "minutes"] | None = None
    """What the first part of a clock time counts."""
    zone: tzinfo | None = None


@lru_cache(maxsize=256)
def read_format(note: str) -> Format | None:
    """Of a note such as `dd/mm/yy`, `hh.mm`, `mm:ss` or `UTC+8`."""
    note = loosely(note)
    if note in ("local", "local time", "当地时间", "iso", "iso 8601", "24h", "unix", "epoch"):
        return Format()
    with suppress(ValueError):
        if (zoned := _ZONED.fullmatch("+8" if note == "北京时间" else note)) and not zoned[1]:
            return Format(zone=_zone(zoned))
    if not _FORMAT.fullmatch(note) or not re.search("dd|mm", note):
        return None
    order = next((order for order in ORDERS if "dd" in note and note[0] == order[0]), None)
    return Format(order, "hours" if "h" in note else "minutes" if "ss" in note else None)


def parse_clock(text: str, *, bare: bool = False) -> timedelta | None:
    """A time such as 8:30, 8h30 or 下午3点; with `bare` also 8.30, 08-30 or 0830. None for anything else."""
    text = unicodedata.normalize("NFKC", text).strip()
    text = re.sub("[点时][整钟]?$", ":00", text.replace("点半", ":30"))
    half = None
    if found := _HALF.search(text):
        half = f"{found[1].lower()}m" if found[1] else _HALVES[found[0]]
        text = _HALF.sub("", text).strip()
        text += ":00" if re.fullmatch(r"\d\d?", text) else ""
    match = _MARKED_CLOCK.fullmatch(text)
    if not match and (bare or half):
        match = next(filter(None, (clock.fullmatch(text) for clock in _BARE_CLOCKS)), None)
        match = match if match and (int(match[1]), int(match[2])) <= (24, 0) else None
    if not match:
        return None
    hours = int(match[1])
    if found and found[0] == "晚上" and hours < 5:
        # It may be the night before its date or the one after.
        return None
    if half and hours <= 12:
        evening = found and found[0] == "晚上" and hours == 12
        hours = (
            24 if evening else hours % 12 + (0 if half == "am" or (half == "noon" and hours == 11) else 12)
        )
    return timedelta(hours=hours, minutes=int(match[2]), seconds=float((match[3] or "0").replace(",", ".")))


def parse_date(text: str) -> Dated:
    """Raises ValueError."""
    try:
        dated, weekday = _parse(text)
    except (ValueError, ArithmeticError, Warning):
        raise ValueError(f"{shown(text)} is not a date; write it like 2030-01-31 08:00:00") from None
    days = {order: day for order, day in dated.days.items() if 1970 <= day.year < 3000}
    if not days:
        raise ValueError(f"the year of {shown(text)} must lie between 1970 and 2999")
    if fitting := {order: day for order, day in days.items() if weekday in (None, day.weekday())}:
        return dated._replace(days=fitting)
    day = next(iter(days.values()))
    raise ValueError(f"the weekday of {shown(text)} is wrong: {day} is a {_WEEKDAYS[day.weekday()].title()}")


def dates_in(text: str) -> Iterator[Dated]:
    """Those in figures that a text such as a title holds."""
    for match in _NUMERIC.finditer(unicodedata.normalize("NFKC", text)):
        with suppress(ValueError):
            yield parse_date(match[0])


def date_order(cells: Iterable[Dated], today: date | None = None) -> Order | None:
    """The one order that fits all cells. With `today`, they are taken to be about the present."""
    readings = [cell.days for cell in cells]
    fitting = {
        order: [days[order] for days in readings]
        for order in ORDERS
        if all(order in days for days in readings)
    }
    if "year" in fitting and readings:
        # A year of two digits: the wrong end of the date, taken for it, makes days into years.
        spans = {order: [*days, today] if today else days for order, days in fitting.items()}
        close = {order for order, days in spans.items() if max(days) - min(days) < _MOST_OF_A_YEAR}
        fitting = {order: days for order, days in fitting.items() if order in close} or fitting
        if today is None and len(fitting) > 1 and all(len(set(days)) == 1 for days in fitting.values()):
            # A log of one day plays the same under either reading.
            fitting.pop("year", None)
    return next(iter(fitting)) if len(set(map(tuple, fitting.values()))) == 1 else None


def _parse(original: str) -> tuple[Dated, int | None]:
    if _ISO.fullmatch(original):
        moment = datetime.fromisoformat(original)
        since_midnight = moment - datetime.combine(moment, time(), moment.tzinfo)
        return Dated(original, dict.fromkeys(ORDERS, moment.date()), since_midnight, moment.tzinfo), None
    if len(original) > 80:
        raise ValueError("too long")
    text, weekday = unicodedata.normalize("NFKC", original), None
    if named := _WEEKDAY.search(text):
        english = [day[:3] for day in _WEEKDAYS]
        weekday = english.index(named[1].lower()) if named[1] else min(6, "一二三四五六日天".index(named[2]))
        text = _without(text, named)
    text = text.strip()
    if not re.search("[A-Za-z]{3}", re.sub("UTC|GMT", "", text)) and (
        match := _COMPACT.match(text) or _NUMERIC.search(text)
    ):
        days, rest = _numeric_days(match), _without(text, match)
    else:
        found = _CLOCK_IN_TEXT.search(text)
        days = dict.fromkeys(ORDERS, _named_day(_without(text, found) if found else text))
        rest = found[0] if found else ""
    return Dated(original, days, *_clock_and_zone(rest.strip(" ,_-T."))), weekday


def _without(text: str, match: re.Match[str]) -> str:
    return f"{text[: match.start()]} {text[match.end() :]}"


def _numeric_days(match: re.Match[str]) -> dict[Order, date]:
    first, mark, middle, last = match.groups()
    parts: dict[Order, tuple[str, str, str]] = {
        "day": (last, middle, first),
        "month": (last, first, middle),
        "year": (first, middle, last),
    }
    if len(first) == 4 or mark == "年":
        parts = dict.fromkeys(ORDERS, parts["year"])
    days = {}
    for order, (year, month, day) in parts.items():
        century = 0 if len(year) == 4 else 1900 if int(year) >= 70 else 2000
        with suppress(ValueError):
            if len(year) in (2, 4):
                days[order] = date(century + int(year), int(month), int(day))
    # No country writes the month first with points.
    if mark == "." and len(first) < 4 and ("day" in days or len(last) < 4):
        days.pop("month", None)
    if not days:
        raise ValueError("no such day")
    return days


def _named_day(text: str) -> date:
    """Of a date that spells its month."""
    if not re.search("[A-Za-z]{3}", text) or re.search(r"\d ?[A-Z]{3,5}\s*$|[:+]", text):
        raise ValueError("no month, or a zone's abbreviation, which is ambiguous")
    if len(re.findall(r"\d+", text)) != 2:
        raise ValueError("a day and a year are wanted")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        one, other = (parser.parse(text, default=default, dayfirst=True) for default in _DEFAULTS)
    if one != other or one.time() != time():
        raise ValueError("the date is incomplete")
    return date(one.year, one.month, one.day)


def _clock_and_zone(text: str) -> tuple[timedelta | None, tzinfo | None]:
    if not text:
        return None, None
    zone = None
    if parse_clock(text, bare=True) is None and (zoned := _ZONED.fullmatch(text)):
        text, zone = zoned[1], _zone(zoned)
    clock = parse_clock(f"{text}:00" if re.fullmatch(r"\d\d?", text) else text or "0:00", bare=True)
    if clock is None or clock > timedelta(days=1):
        raise ValueError("no clock time")
    return clock, zone


def _zone(match: re.Match[str]) -> tzinfo:
    if not match[2]:
        return UTC
    offset = timedelta(hours=int(match[3]), minutes=int(match[4] or 0))
    return timezone(offset if match[2] == "+" else -offset)
