"""Weekly hours as people write them: `Mon-Fri 06:00-14:00`, `Sat,Sun 22:00-06:00`, or `12:00-12:30` daily."""

import re
from collections.abc import Iterable
from typing import TypeVar

T = TypeVar("T", int, float)
DAY, WEEK = 1440, 10_080
"""In minutes."""
_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_HOURS = re.compile(r"(\D*)(\d\d?):([0-5]\d)\s*-\s*(\d\d?):([0-5]\d)")


def weekly_spans(text: str) -> list[tuple[int, int]]:
    """In minutes from Monday's midnight. A span that does not end later in its day ends in the next."""
    found = _HOURS.fullmatch(text.strip().replace("\N{EN DASH}", "-"))
    if not found:
        raise ValueError(f"expected hours such as 'Mon-Fri 06:00-14:00', found {text!r}")
    start, end = (60 * int(found[group]) + int(found[group + 1]) for group in (2, 4))
    if start >= DAY or end > DAY:
        raise ValueError(f"{text!r} has a time after 24:00; a night shift is written 22:00-06:00")
    return [(day * DAY + start, day * DAY + end + DAY * (end <= start)) for day in _days(found[1])]


def _days(text: str) -> list[int]:
    days = []
    for part in text.split(",") if text.strip() else ["mon-sun"]:
        first, dash, last = part.partition("-")
        one, other = _day(first), _day(last if dash else first)
        days += [(one + step) % 7 for step in range((other - one) % 7 + 1)]
    return days


def _day(word: str) -> int:
    for number, name in enumerate(_DAYS):
        if len(word.strip()) >= 2 and name.startswith(word.strip().lower()):
            return number
    raise ValueError(f"{word.strip()!r} is no day; expected Mon, Tue, Wed, Thu, Fri, Sat or Sun")


def spans_of(hours: Iterable[str]) -> list[tuple[int, int]]:
    return [span for text in hours for span in weekly_spans(text)]


def open_minutes(shifts: list[str] | None, breaks: list[str] | None) -> list[tuple[int, int]]:
    """Over three weeks, so that a span through the end of a week is whole."""
    work, rest = (
        [(start + week * WEEK, end + week * WEEK) for week in weeks for start, end in spans_of(hours)]
        for hours, weeks in ((shifts or ["00:00-24:00"], range(3)), (breaks or [], range(-1, 4)))
    )
    return gaps([*gaps(work, 0, 4 * WEEK), *rest], 0, 4 * WEEK)


def gaps(spans: Iterable[tuple[T, T]], start: T, end: T) -> list[tuple[T, T]]:
    """What the spans, which may overlap, leave of the time from `start` to `end`."""
    left: list[tuple[T, T]] = []
    for opens, closes in sorted(spans):
        if start < min(opens, end):
            left.append((start, min(opens, end)))
        start = max(start, closes)
    if start < end:
        left.append((start, end))
    return left
