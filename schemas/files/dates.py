"""Dates and times as they are typed into cells. A column shows whether day or month comes first."""

import re
import unicodedata
import warnings
from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Literal

from dateutil import parser

from schemas.files.text import shown

Order = Literal["day", "month"]

_YEAR_LAST = re.compile(r"(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d{2})(?!\d)", re.ASCII)
_CLOCK = re.compile(r"(\d{1,4}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))? ?([ap]m)?", re.ASCII | re.IGNORECASE)
_CHINESE = str.maketrans({"年": "-", "月": "-", "日": " ", "时": ":", "点": ":", "分": ":", "秒": ""})
# Two unlike defaults show whether the text leaves part of the date out.
_DEFAULTS = (datetime(2000, 1, 1), datetime(2004, 3, 3))


def _tidy(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).translate(_CHINESE).strip().rstrip(":")
    for word, half in (("上午", "AM"), ("下午", "PM")):
        if word in text:
            text = f"{text.replace(word, ' ').strip()} {half}"
    return re.sub(r"(:\d\d:\d\d),(\d)", r"\1.\2", text)


def date_order(cells: Iterable[str]) -> Order | None:
    """The order that the cells prove with a day above 12, if they agree on one."""
    proved: set[Order] = set()
    for match in filter(None, (_YEAR_LAST.match(_tidy(cell)) for cell in cells)):
        if int(match[1]) > 12:
            proved.add("day")
        elif int(match[3]) > 12:
            proved.add("month")
    return proved.pop() if len(proved) == 1 else None


def parse_clock(text: str) -> timedelta | None:
    """A time with no date, such as 8:30 or 08:30:15 PM; None for anything else."""
    if not (match := _CLOCK.fullmatch(_tidy(text))):
        return None
    hours = int(match[1])
    if match[4]:
        hours = hours % 12 + (12 if match[4].lower() == "pm" else 0)
    return timedelta(hours=hours, minutes=int(match[2]), seconds=float(match[3] or 0))


def parse_date(text: str, order: Order | None = None) -> datetime:
    """Raises ValueError, also for a spelling such as 01/02/2030 while the order is unknown."""
    tidy = _tidy(text)
    if match := _YEAR_LAST.match(tidy):
        tidy = _year_first(match, order, text) + tidy[match.end() :]
    try:
        moment = _parse(tidy)
        moment.utcoffset()
    except (ValueError, ArithmeticError, Warning):
        raise ValueError(f"{shown(text)} is not a date; write it like 2030-01-31 08:00:00") from None
    if not 1970 <= moment.year < 3000:
        raise ValueError(f"the year of {shown(text)} must lie between 1970 and 2999")
    return moment


def _year_first(match: re.Match[str], order: Order | None, text: str) -> str:
    first, second, year = int(match[1]), int(match[3]), int(match[4])
    if year < 100 and match[2] == "-":
        raise ValueError(f"the year of {shown(text)} is ambiguous; write all four digits")
    year += 2000 if year < 100 else 0
    # No country writes the month first with points.
    if first > 12 or first == second or (second <= 12 and (order == "day" or match[2] == ".")):
        return f"{year}-{second:02}-{first:02}"
    if second > 12 or order == "month":
        return f"{year}-{first:02}-{second:02}"
    either = f"{year}-{second:02}-{first:02} or {year}-{first:02}-{second:02}"
    raise ValueError(f"the date {shown(text)} is ambiguous: write {either}")


def _parse(text: str) -> datetime:
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        # Without a month's name, only a leading year fixes the order of the parts.
        if len(text) > 60 or not re.search(r"^\d{4}|[A-Za-z]{3}.*\d|\d.*[A-Za-z]{3}", text):
            raise
    # dateutil reads "GMT+8" the POSIX way, as eight hours behind.
    text = re.sub(r"(?:GMT|UTC) ?(?=[-+]\d)", "", text)
    if re.search(r"\d ?(?!UTC|GMT|[AP]M)[A-Z]{3,5}$", text):
        raise ValueError("a zone's abbreviation is ambiguous")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        one: datetime = parser.parse(text, default=_DEFAULTS[0])
        if one != parser.parse(text, default=_DEFAULTS[1]):
            raise ValueError("the date is incomplete")
    return one
