"""Lenient access to the objects of other programs' exports, with errors that say where."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from schemas.errors import InputError
from schemas.files.numbers import parse_number
from schemas.files.text import shown

_NOTHING = ("", "none", "null", "nan")
_TRUTHS = {"true": True, "1": True, "yes": True, "false": False, "0": False, "no": False}


class Record:
    """Keys match in any letter case, and numbers and flags may be written as text.

    Each getter takes the names that a field has in different versions of a format.
    """

    def __init__(self, data: object, where: str) -> None:
        if not isinstance(data, Mapping):
            raise InputError(f"expected an object, not {shown(data)}", where)
        self._data = {key.strip().lower(): value for key, value in data.items() if value is not None}
        self._keys: Iterable[str] = data
        self._asked: set[str] = set()
        self.where = where

    def unread(self) -> list[str]:
        """The keys that say something, and that no getter has asked for."""
        said = (
            key.strip() for key in self._keys if self._data.get(key.strip().lower(), "") not in ("", [], {})
        )
        return [key for key in said if key.lower() not in self._asked]

    def error(self, key: str, cause: str) -> InputError:
        return InputError(f"{key} {cause}", self.where)

    def raw(self, *keys: str) -> Any:
        names = [key.lower() for key in keys]
        self._asked.update(names)
        for name in names:
            if (value := self._data.get(name)) is not None:
                return value
        return None

    def text(self, *keys: str) -> str | None:
        value = self.raw(*keys)
        return None if value is None else self._as_text(keys[0], value)

    def required_text(self, key: str) -> str:
        if not (text := self.text(key)):
            raise self.error(key, "is missing")
        return text

    def identify(self, key: str, what: str) -> str:
        """The object's id, by which errors name it from here on."""
        name = self.required_text(key)
        self.where = f"{what} {shown(name)}"
        return name

    def number(self, *keys: str) -> float | None:
        return self._as_number(keys[0], self.raw(*keys))

    def required_number(self, *keys: str) -> float:
        if (number := self.number(*keys)) is None:
            raise self.error(keys[0], "is missing, or is not a number")
        return number

    def flag(self, *keys: str) -> bool | None:
        value = self.raw(*keys)
        if (word := str(value).strip().lower()) in _NOTHING:
            return None
        if word not in _TRUTHS:
            raise self.error(keys[0], f"must be true or false, not {shown(value)}")
        return _TRUTHS[word]

    def child(self, key: str) -> "Record":
        return Record(self.raw(key) or {}, f"{self.where}, {key}")

    def children(self, *keys: str) -> list["Record"]:
        prefix = f"{self.where}, " if self.where else ""
        return [Record(item, f"{prefix}{keys[0]}[{place}]") for place, item in enumerate(self.items(*keys))]

    def texts(self, *keys: str) -> list[str]:
        return [self._as_text(keys[0], item) for item in self.items(*keys)]

    def numbers(self, *keys: str) -> list[float]:
        return [
            number for item in self.items(*keys) if (number := self._as_number(keys[0], item)) is not None
        ]

    def items(self, *keys: str) -> list[Any]:
        """Some exports write a list of one as its item."""
        value = self.raw(*keys)
        if isinstance(value, list):
            return value
        return [] if value in (None, "", {}) else [value]

    def _as_text(self, key: str, value: object) -> str:
        if isinstance(value, bool) or not isinstance(value, str | int | float):
            raise self.error(key, f"must be text, not {shown(value)}")
        return str(int(value) if isinstance(value, float) and value.is_integer() else value)

    def _as_number(self, key: str, value: object) -> float | None:
        if value is None or (isinstance(value, str) and value.strip().lower() in _NOTHING):
            return None
        if isinstance(value, bool) or not isinstance(value, str | int | float):
            raise self.error(key, f"must be a number, not {shown(value)}")
        try:
            number = (
                parse_number(value, "." if "," not in value else None) if isinstance(value, str) else value
            )
        except ValueError as error:
            raise InputError(f"{key}: {error}", self.where) from None
        if not math.isfinite(number):
            raise self.error(key, "is not a finite number")
        return float(number)
