"""Repair problems to measure on: the best known front of the paper's, and random ones in its style."""

import random
from collections.abc import Mapping

from schemas.repair import Plan, Problem
from schemas.result import Result

_TRADES = {"comms": 1, "firepower": 3, "power": 3, "chassis": 2, "control": 1}
PARTS = {f"{trade}-{index}": trade for trade, parts in _TRADES.items() for index in range(parts)}
# Importance, count and lateness, the last to two decimals.
FIELD_12_FRONT = (
    (4.8, 8, 0),
    (5.3, 9, 3.55),
    (5.7, 10, 15.23),
    (5.8, 10, 28.67),
    (6.2, 11, 41.2),
    (6.7, 12, 347.77),
)


def covered(result: Result[Plan]) -> int:
    """How many points of `FIELD_12_FRONT` the result matches or beats."""
    found = [plan.objectives for plan in result.plans]
    return sum(
        any(
            each["importance"] >= importance and each["count"] >= count and each["lateness"] <= late + 0.005
            for each in found
        )
        for importance, count, late in FIELD_12_FRONT
    )


def generated(
    reports: int, crews: int, seed: int, arriving: float, end: float, window: float = 120
) -> Problem:
    """Reports come over the first `arriving` minutes, and are due up to `window` minutes after."""
    draw, trades = random.Random(seed), list(_TRADES)
    entries = []
    for index, reported in enumerate(sorted(draw.uniform(0, arriving) for _ in range(reports))):
        entries.append(
            {
                "id": f"R{index}",
                "reported": round(reported),
                "at": [round(draw.uniform(-5, 5), 1), round(draw.uniform(1, 11), 1)],
                "importance": draw.choice((0.4, 0.5, 0.6, 0.8)),
                "due": round(reported + draw.uniform(50, window)),
                "damage": {
                    part: 5 * draw.randint(2, 6) for part in draw.sample(list(PARTS), draw.randint(2, 5))
                },
            }
        )
    return Problem(
        kind="repair",
        start=30,
        end=end,
        speed=0.5,
        terrain=0.2,
        fatigue=2,
        parts=PARTS,
        crews=[{"id": f"crew-{index}", "trade": trades[index % 5], "at": [0, 0]} for index in range(crews)],
        reports=entries,
    )


def backlog(reports: int, crews: int) -> Problem:
    """All are reported by the start. At 200 reports to 30 crews there is a little more work than time."""
    return generated(reports, crews, seed=1, arriving=30, end=600, window=570)


def value(objectives: Mapping[str, float]) -> float:
    return objectives["importance"] + 0.1 * objectives["count"] - 0.04 * objectives["lateness"]
