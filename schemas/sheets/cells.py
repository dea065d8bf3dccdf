"""One cell as the value of a message's field. The functions raise ValueError."""

import re
import unicodedata
from collections.abc import Iterator
from typing import Any

from schemas.errors import InputError
from schemas.files.dates import parse_clock, read_format
from schemas.files.documents import parse_json
from schemas.files.numbers import is_number, parse_quantity
from schemas.files.sheet import Cell, cell_text
from schemas.files.text import loosely, shown
from schemas.files.units import SECOND, find_unit
from schemas.sheets.fields import Field

_FLAGS = dict.fromkeys(("yes", "y", "true", "1", "x", "是", "√", "✓", "ja", "wahr", "oui", "vrai"), True)
_FLAGS |= dict.fromkeys(("no", "n", "false", "0", "否", "nein", "falsch", "non", "faux"), False)
_STEP_BREAK = re.compile(r"[;；\n→]|->|>|(?<=[)）])\s*-")
_LISTING = re.compile(r"[、，]|,(?!\d)|(?<!\d),")
_HOURS_AND_MINUTES = re.compile(r"(\d+) ?(?:h|小时) ?([0-5]?\d) ?(?:min|m|分钟?)?")
# A comma parts entries unless it stands between digits.
_ENTRY_BREAK = re.compile(r"[;；\n|、，]|,(?!\d)|(?<!\d),| or |或|(?<=[\d)])\s*/")
_ENTRY = re.compile(r"(.+?)\s*(?:[:：=]\s*(.+)|[(（](.+)[)）])|(.+?)\s+(\d.*)|(.*[^\x00-\x7f])(\d.*)")
_COMPASS = re.compile(r"(?:([NSEW])\s*)?([-+\d.,]+)\s*°?\s*([NSEW])?", re.IGNORECASE)


class CellReader:
    """`note` is that of the column's heading, and `mark` the table's decimal mark."""

    def __init__(self, field: Field, note: str, mark: str | None) -> None:
        self._field, self._mark = field, mark
        self._unit, self._format = find_unit(note), read_format(note)

    def value(self, cell: Cell) -> Any:
        shape, text = self._field.shape, cell_text(cell)
        if shape == "text":
            return text
        if shape == "number":
            return self.number(cell)
        if shape == "flag":
            if loosely(text) not in _FLAGS:
                raise ValueError(f"expected yes or no, not {shown(text)}")
            return _FLAGS[loosely(text)]
        if shape == "position" and not text.startswith("{"):
            return self._position(text)
        if self._field.name == "stops" and not text.startswith("["):
            return [stop_from_text(part) for part in _parts(_STEP_BREAK, text)]
        if shape == "json" or text.startswith(("[", "{")):
            return _json(text)
        if shape in ("names", "name or names"):
            names = _parts(re.compile(r"[,，;；\n|、→]|->|>"), text)
            return names[0] if shape != "names" and len(names) == 1 else names
        if shape == "amounts":
            return self.amounts(text)
        steps = _parts(_STEP_BREAK, text)
        if len(steps) == 1 and _LISTING.search(text):
            raise ValueError(
                "a comma may mean either: write > between steps, and 'or' between a step's machines"
            )
        return [self.amounts(step) for step in steps]

    def number(self, cell: Cell) -> float:
        unit = self._field.unit
        if isinstance(cell, str) and (both := _HOURS_AND_MINUTES.fullmatch(cell)):
            cell = f"{60 * int(both[1]) + int(both[2])} min"
        if self._field.name == "priority" and isinstance(cell, str) and not is_number(cell):
            raise ValueError(f"expected a number from 1 to 4, the most urgent, not {shown(cell)}")
        if isinstance(cell, str) and unit and unit.measure == "time" and ":" in cell:
            return parse_quantity(self._duration(cell), None, unit, SECOND)
        if isinstance(cell, str) and unit and unit.measure == "angle":
            return self._degrees(cell)[0]
        number = parse_quantity(cell, self._mark, unit, self._unit)
        return int(number) if number % 1 == 0 else number

    def amounts(self, text: str) -> dict[str, float]:
        """`engine: 20; radio: 1 h`"""
        amounts: dict[str, float] = {}
        for key, amount in _entries(text):
            add_amount(amounts, key, self.number(amount))
        return amounts

    def _duration(self, text: str) -> float:
        leading = self._format and self._format.clock
        if (clock := parse_clock(text)) is None or not (leading or text.count(":") == 2):
            raise ValueError(
                f"{shown(text)} is no plain duration; write 90 min, or add (hh:mm) to the heading"
            )
        return clock.total_seconds() / (60 if leading == "minutes" and text.count(":") == 1 else 1)

    def _degrees(self, text: str) -> tuple[float, str]:
        """With the letter of its direction, if it has one."""
        if not (match := _COMPASS.fullmatch(unicodedata.normalize("NFKC", text).replace("−", "-"))):
            raise ValueError(f"expected decimal degrees such as 48.137, not {shown(text)}")
        letter = (match[1] or match[3] or "").upper()
        # No angle has thousands.
        number = parse_quantity(match[2].replace(",", "."), ".", None)
        return -number if letter in ("S", "W") else number, letter

    def _position(self, text: str) -> Any:
        bare = unicodedata.normalize("NFKC", text).strip("()[] ")
        splits = (
            _parts(re.compile(mark), bare) for mark in (r"[;/|]|,\s", r"(?<=[\dNSEW])\s+(?=[-+\d])", ",")
        )
        if not (pair := next((parts for parts in splits if len(parts) == 2), None)):
            raise ValueError(f"expected a position such as 3.5, 8 or 48.1N, 11.6E, not {shown(text)}")
        if not re.search("[NSEW°]", bare):
            return [parse_quantity(part, self._mark, self._field.unit, self._unit) for part in pair]
        angles = {
            "lat" if letter in ("N", "S") else "lon" if letter else "": number
            for number, letter in map(self._degrees, pair)
        }
        if set(angles) != {"lat", "lon"}:
            raise ValueError(f"degrees need N or S, and E or W, unlike {shown(text)}")
        return angles


def stop_from_text(text: str) -> Any:
    """`STATION` or `@NODE`, then perhaps `:ACTION` and `:confirm`. Or the stop in JSON."""
    if text.startswith("{"):
        return _json(text)
    place, *rest = map(str.strip, re.split("[:：]", text))
    confirm = rest[-1:] == ["confirm"]
    if len(rest) > 1 + confirm or not all((place.removeprefix("@"), *rest)):
        raise ValueError(f"expected a stop such as A:pick, B:confirm or @node, not {shown(text)}")
    stop: dict[str, Any] = {"node": place[1:]} if place.startswith("@") else {"station": place}
    if len(rest) > confirm:
        stop["action"] = rest[0]
    return stop | {"confirm": True} if confirm else stop


def add_amount(amounts: dict[str, float], key: str, amount: float) -> None:
    if key in amounts:
        raise ValueError(f"{shown(key)} is given twice")
    amounts[key] = amount


def _entries(text: str) -> Iterator[tuple[str, str]]:
    for entry in _parts(_ENTRY_BREAK, text):
        if not (match := _ENTRY.fullmatch(entry)):
            raise ValueError(f"expected a name and a number, as in A: 20, not {shown(entry)}")
        key, amount = filter(None, match.groups())
        yield key, amount


def _parts(separator: re.Pattern[str], text: str) -> list[str]:
    return [part for part in map(str.strip, separator.split(text)) if part]


def _json(text: str) -> Any:
    try:
        return parse_json(text, "")
    except InputError as error:
        raise ValueError(f"expected JSON: {error.cause}") from None
