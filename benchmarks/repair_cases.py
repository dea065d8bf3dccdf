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


def with_conditions(reports: int, crews: int, seed: int, fatigue: float = 0.0) -> Problem:
    """Three days of shifts, with appointments, crews of two trades, linked work and spares."""
    draw, parts = random.Random(seed), {"line": "power", "tree": "forestry", "pole": "civil"}
    trades = list(parts.values())

    def somewhere() -> list[float]:
        return [round(draw.uniform(-15, 15), 1), round(draw.uniform(-15, 15), 1)]

    def team(index: int) -> dict[str, object]:
        starts = [1440 * day + 60 * (index % 2) for day in range(3)]
        return {
            "id": f"crew-{index}",
            "trades": [trades[index % 3], *([trades[(index + 1) % 3]] if index % 2 else [])],
            "at": somewhere(),
            "base": somewhere() if index % 4 else None,
            "shifts": [{"from": start, "until": start + 480} for start in starts],
            "breaks": [{"from": start + 240, "until": start + 270} for start in starts],
            "stock": {part: draw.randint(0, 3) for part in parts},
        }

    def entry(index: int) -> dict[str, object]:
        damage = {part: 10 * draw.randint(1, 8) for part in draw.sample(list(parts), draw.randint(1, 3))}
        needed, reported = [parts[part] for part in damage], draw.choice([0, draw.randint(0, 2000)])
        opens = 1440 * (reported // 1440 + 1) + draw.randint(60, 300)
        conditions = [
            {"earliest": opens, "latest": opens + 60},
            {"sequence": needed[:2] if len(needed) > 1 else []},
            {"together": needed[1:] if len(needed) > 2 else [needed[0]] * 2},
            {"spares": {part: draw.randint(1, 2) for part in damage}},
        ]
        return {
            "id": f"R{index}",
            "reported": reported,
            "at": somewhere(),
            "importance": draw.choice((0.1, 0.5, 1.0)),
            "due": reported + draw.randint(60, 1500),
            "damage": damage,
        } | {name: value for each in conditions if draw.random() < 0.35 for name, value in each.items()}

    return Problem(
        kind="repair",
        end=3 * 1440,
        speed=0.7,
        fatigue=fatigue,
        parts=parts,
        crews=list(map(team, range(crews))),
        reports=list(map(entry, range(reports))),
        depots=[{"id": "yard", "at": somewhere()}],
        restock=10,
    )


def backlog(reports: int, crews: int) -> Problem:
    """All are reported by the start. At 200 reports to 30 crews there is a little more work than time."""
    return generated(reports, crews, seed=1, arriving=30, end=600, window=570)


def value(objectives: Mapping[str, float]) -> float:
    return objectives["importance"] + 0.1 * objectives["count"] - 0.04 * objectives["lateness"]
