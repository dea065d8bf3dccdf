"""Checks that the validators of several models share."""

from collections import Counter
from collections.abc import Iterable


def expect(condition: object, cause: str) -> None:
    if not condition:
        raise ValueError(cause)


def check_distinct(names: Iterable[str], field: str) -> None:
    for name, count in Counter(names).items():
        expect(count == 1, f"{field}: {name!r} appears {count} times")
