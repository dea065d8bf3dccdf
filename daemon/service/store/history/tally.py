"""What a stretch of time came to. Tallies add up, so any span is the sum of a few."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from daemon.service.store.history.tables import pack, unpack

WIDTHS = (60, 900, 3600, 86_400)
"""Seconds. Every tally is kept at each width, and the narrow ones are dropped first."""
_BIN_RATIO = 1.05


class Tally:
    def __init__(self) -> None:
        self.sums: defaultdict[str, dict[str, float]] = defaultdict(dict)
        self.peaks: dict[str, list[Any]] = {}
        """Each begins with the amount, and goes on with where and when that was."""

    @classmethod
    def read(cls, body: bytes) -> "Tally":
        tally = cls()
        sums, tally.peaks = unpack(body)
        tally.sums.update(sums)
        return tally

    def packed(self) -> bytes:
        sums = {
            group: {key: round(amount, 2) for key, amount in amounts.items()}
            for group, amounts in self.sums.items()
        }
        return pack([sums, self.peaks])

    def add(self, group: str, key: str, amount: float = 1) -> None:
        amounts = self.sums[group]
        amounts[key] = amounts.get(key, 0) + amount

    def peak(self, key: str, amount: float, *details: object) -> None:
        if key not in self.peaks or amount > self.peaks[key][0]:
            self.peaks[key] = [round(amount, 2), *details]

    def measure(self, name: str, seconds: float) -> None:
        """One value of a distribution."""
        self.add(name, "count")
        self.add(name, "sum", seconds)
        self.add(f"{name} bins", str(math.ceil(math.log1p(seconds) / math.log(_BIN_RATIO))))
        self.peak(name, seconds)

    def merge(self, other: "Tally") -> None:
        for group, added in other.sums.items():
            amounts = self.sums[group]
            for key, amount in added.items():
                amounts[key] = amounts.get(key, 0) + amount
        for key, peak in other.peaks.items():
            self.peak(key, *peak)

    def get(self, group: str, key: str) -> float:
        return self.sums.get(group, {}).get(key, 0)

    def groups(self, prefix: str) -> dict[str, Mapping[str, float]]:
        """By the rest of their name."""
        return {name[len(prefix) :]: each for name, each in self.sums.items() if name.startswith(prefix)}

    def mean(self, name: str) -> float | None:
        count = self.get(name, "count")
        return round(self.get(name, "sum") / count, 2) if count else None

    def percentile(self, name: str, share: float) -> float:
        """The middle of its bin, so it is off by at most 2.5% and a fortieth of a second."""
        left = share * (total := self.get(name, "count"))
        if left > total - 1:
            return float(self.peaks[name][0])
        for number, count in sorted((int(key), count) for key, count in self.sums[f"{name} bins"].items()):
            if (left := left - count) <= 1e-9:
                return round(min(max(0.0, float(_BIN_RATIO ** (number - 0.5)) - 1), self.peaks[name][0]), 2)
        return 0.0
