"""The plans that a search keeps, and which of them stay when a new one comes."""

from typing import NamedTuple

import numpy as np

from solvers.evolution.random import generator
from solvers.jobshop.construct import by_urgency, greedy
from solvers.jobshop.model import Genome, Shop
from solvers.jobshop.walk import begin
from solvers.kernel import Floats

_NO_CHANCE = generator(0)


class Member(NamedTuple):
    cost: float
    driven: float
    makespan: float
    genome: Genome
    starts: Floats
    """By operation."""
    ends: Floats
    """By job."""
    effort: float
    """The iterations of the longest round behind it."""


def measure(shop: Shop, genome: Genome, effort: float = 0.0) -> Member:
    walk = begin(shop, genome, _NO_CHANCE)
    cost, driven, makespan = (float(walk.status[0][name]) for name in ("cost", "driven", "makespan"))
    starts, ends = walk.steps["start"][1:-2:2].copy(), walk.trial["free"][: len(shop.jobs)].copy()
    return Member(cost, driven, makespan, genome, starts, ends, effort)


def first_member(shop: Shop, effort: float = 0.0) -> Member:
    """By the greedy rule. Where time in the shop counts, urgent or short jobs may also set off first."""
    first = measure(shop, greedy(shop), effort)
    if not (shop.prices.flow and len(shop.operations)):
        return first
    tries = ((share * first.makespan, dates) for share in (0.3, 0.8) for dates in (False, True))
    return min([first, *(measure(shop, by_urgency(shop, *each), effort) for each in tries)], key=rank)


def rank(member: Member) -> tuple[float, float]:
    return round(member.cost, 6), round(member.driven, 6)


def distance(one: Member, other: Member) -> float:
    """How far an operation moves on average, as a share of the makespan; another machine counts a tenth."""
    moved = np.abs(one.starts - other.starts).mean() / max(1e-9, one.makespan)
    return float(moved + 0.1 * (one.genome.choice[1::2] != other.genome.choice[1::2]).mean())


def fittest(members: list[Member], newcomer: Member, capacity: int) -> list[Member]:
    others = [member for member in members if rank(member) != rank(newcomer)]
    return sorted([newcomer, *others], key=rank)[:capacity]


def spread_out(members: list[Member], newcomer: Member, capacity: int, apart: float) -> list[Member]:
    """Of the closest two within `apart` of each other, the worse one leaves; or else the worst of all.

    Plans of one makespan are many, so it takes distance to keep the population from becoming one plan.
    """
    ranked = sorted([newcomer, *members], key=rank)
    if len(ranked) > capacity:
        pairs = ((distance(one, other), -n) for n, one in enumerate(ranked) for other in ranked[:n])
        closest, worse = min(pairs)
        del ranked[-worse if closest <= apart else -1]
    return ranked[:capacity]
