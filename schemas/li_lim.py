"""Li and Lim's text format for pickups and deliveries with time windows."""

import math
import re
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from schemas.base import Json, parse
from schemas.errors import InputError
from schemas.files.text import file_error, read_text, remark, shown
from schemas.transport import Problem

_HEADING = "vehicles capacity speed"
_ROW = "index x y demand earliest latest service pickup delivery"
# The table of distances grows with the square of the stops.
_MOST_STOPS = 5001
_MOST_TITLES = 5

_Line = tuple[int, list[str]]
"""Its number and its words."""


class _Stop(NamedTuple):
    line: int
    number: float
    x: float
    y: float
    demand: float
    earliest: float
    latest: float
    service: float
    pickup: float
    delivery: float

    @property
    def name(self) -> str:
        return f"{self.number:.0f}"


def is_li_lim(path: Path) -> bool:
    """Whether a file has a heading of two or three numbers, and then a depot: a row that begins with 0."""
    lines = _lines(path)[1]
    if len(lines) < 2 or len(lines[0][1]) not in (2, 3):
        return False
    (_, heading), (_, depot) = lines[:2]
    # A job shop's first row may begin with machine 0, but then has pairs of numbers.
    shop = len(heading) == 2 and len(depot) % 2 == 0
    numbers = all(math.isfinite(_number(word)) for word in heading)
    if numbers and _number(depot[0]) == 0 and len(depot) > 3 and not shop:
        return True
    # The reader names a stray line before the depot, where other formats' readers would only be puzzled.
    stray = math.isnan(_number(depot[0]))
    return (
        numbers
        and stray
        and any(words[0] == "0" and len(words) == len(_ROW.split()) for _, words in lines[2:4])
    )


def read_li_lim(path: Path) -> Problem:
    """A call's id is the index of its pickup, and a location's the index of its stop."""
    titles, ((first, heading), *rows) = _lines(path)
    if titles:
        remark(path, f"the text before line {first} is ignored")
    fleet, capacity, *speed = _numbers(path, first, heading)
    if fleet < 1 or fleet % 1 or capacity < 0:
        raise file_error(
            path, f"expected `{_HEADING}`, with 1 or more whole vehicles and no negative capacity", first
        )
    # Some of the published files say 0.
    if speed and speed[0] not in (0, 1):
        remark(path, f"the speed of {speed[0]:g} is ignored; in this format it is always 1")
    if len(rows) > _MOST_STOPS:
        raise file_error(path, f"there are {len(rows)} rows; {_MOST_STOPS} is the most")
    stops: dict[float, _Stop] = {}
    for line, words in rows:
        stop = _stop(path, line, words)
        if stops.setdefault(stop.number, stop) is not stop:
            raise file_error(path, f"stop {stop.name} is in line {stops[stop.number].line} too", line)
    depot = stops.pop(0)
    calls = [_call(stop, other) for stop in stops.values() if (other := _partner(path, stop, stops)).pickup]
    vehicle = {
        "at": "0",
        "base": "0",
        "available": depot.earliest,
        "until": depot.latest,
        "capacity": capacity,
    }
    points = [(stop.x, stop.y) for stop in (depot, *stops.values())]
    problem = {
        "name": path.stem,
        "speed": 1,
        "hard_windows": True,
        "locations": [stop.name for stop in (depot, *stops.values())],
        "distance": [[math.dist(one, other) for other in points] for one in points],
        "vehicles": [vehicle | {"id": f"V{number + 1}"} for number in range(min(int(fleet), _MOST_STOPS))],
        "calls": calls,
    }
    try:
        return parse(Problem, problem)
    except InputError as error:
        raise file_error(path, str(error)) from None


def _lines(path: Path) -> tuple[list[_Line], list[_Line]]:
    """The titles, and the lines from the first number on. A spreadsheet may have added its own marks."""
    texts = [text.partition("#")[0].replace('"', " ").strip("\x1a`") for text in read_text(path).split("\n")]
    # Where blanks or semicolons part the numbers, a comma is within a number and must not be split at.
    commas = not any(re.search(r"\d[\s;]+[-\d]", text) for text in texts if text.lstrip()[:1].isdigit())
    words = (re.findall(r"[^\s,]+" if commas else r"[^\s;]+", text) for text in texts)
    lines = [(number, found) for number, found in enumerate(words, 1) if found]
    titles = list(takewhile(lambda line: math.isnan(_number(line[1][0])), lines[:_MOST_TITLES]))
    return titles, lines[len(titles) :]


def _number(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        return math.nan


def _numbers(path: Path, line: int, words: list[str]) -> list[float]:
    for word in words:
        if not math.isfinite(_number(word)):
            raise file_error(path, f"expected a number such as 12 or 12.5, found {shown(word)}", line)
    return [float(word) for word in words]


def _stop(path: Path, line: int, words: list[str]) -> _Stop:
    numbers = _numbers(path, line, words)
    if len(numbers) != len(_ROW.split()):
        raise file_error(path, f"expected the 9 numbers `{_ROW}`, found {len(numbers)}", line)
    stop = _Stop(line, *numbers)
    if stop.number % 1 or stop.number < 0:
        raise file_error(path, f"expected a whole index of 0 or more, found {shown(words[0])}", line)
    if stop.latest < stop.earliest:
        raise file_error(path, f"the window of stop {stop.name} ends before it begins", line)
    if stop.service < 0:
        raise file_error(path, f"the service time of stop {stop.name} is negative", line)
    if not stop.number and (stop.demand or stop.service or stop.pickup or stop.delivery):
        remark(path, "the depot's demand, service time, pickup and delivery are ignored")
    return stop


def _partner(path: Path, stop: _Stop, stops: dict[float, _Stop]) -> _Stop:
    """A pickup's delivery, or a delivery's pickup."""

    def error(cause: str) -> InputError:
        return file_error(path, f"stop {stop.name} {cause}", stop.line)

    if bool(stop.pickup) == bool(stop.delivery):
        raise error("has to name either its pickup or its delivery")
    if (other := stops.get(stop.pickup or stop.delivery)) is None:
        raise error(f"names stop {stop.pickup or stop.delivery:g}, which is not in the file")
    if (other.delivery if stop.pickup else other.pickup) != stop.number:
        raise error(f"names stop {other.name}, which does not name it in turn")
    if stop.delivery and (stop.demand < 0 or other.demand != -stop.demand):
        raise error(f"has a demand of {stop.demand:g} and its delivery {other.demand:g}; expected N and -N")
    return other


def _call(pickup: _Stop, delivery: _Stop) -> Json:
    return {
        "id": pickup.name,
        "from": pickup.name,
        "to": delivery.name,
        "size": pickup.demand,
        "release": pickup.earliest,
        "latest_pickup": pickup.latest,
        "pick_time": pickup.service,
        "earliest_drop": delivery.earliest,
        "latest_drop": delivery.latest,
        "drop_time": delivery.service,
    }
