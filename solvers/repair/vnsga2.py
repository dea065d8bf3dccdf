"""VNSGA-II as Guo et al. (2023) give it, with the parameters of their section 4.1."""

from collections.abc import Sequence

import numpy as np

from solvers.evolution.budget import Meter
from solvers.evolution.random import below, shuffle, uniform
from solvers.evolution.ranking import best_first
from solvers.kernel import Floats, Ints
from solvers.repair.arrays import NONE, Schedule
from solvers.repair.evaluation import BROKEN_PINS, OBJECTIVES, SCORE_SIZE
from solvers.repair.genetics import INSERT, REVERSE, SWAP, cross, decode, disturb
from solvers.repair.situation import Routes
from solvers.repair.workspace import Workspace

_POPULATION = 100
_PARENTS = 40
_CROSSOVER = (0.9, 0.4)
_MUTATION = (0.6, 0.2)
_TRIES = 50
# The paper runs 500 generations, then 50 rounds of neighbourhood search.
_EVOLVING = 500 / 550


class _Breeder:
    def __init__(self, space: Workspace) -> None:
        self.space = space
        tasks, reports = space.field.tasks, len(space.field.reports)
        self.tasks = np.full((tasks["trade"].max() + 1, reports), NONE, dtype=np.int64)
        self.tasks[tasks["trade"], tasks["report"]] = np.arange(len(tasks))
        self.plan = space.model.schedule()
        self._taken = np.zeros(reports, dtype=np.bool_)

    def score(self, genes: Ints) -> Floats:
        score = np.zeros(SCORE_SIZE)
        decode(self.space.field, self.tasks, genes, self.plan, self.space.elite.entries, score)
        return score

    def random(self) -> Ints:
        genes = np.tile(np.arange(self.tasks.shape[1]), (len(self.tasks), 1))
        for row in genes:
            shuffle(self.space.rng, row)
        return genes

    def encode(self, routes: Routes) -> Ints:
        """Each trade's reports by their finish in these routes, and those left out after them."""
        plan = self.space.build(self.space.model.tour(routes), self.space.chosen_prices(), fill=False)
        finish = np.where(plan.stops["crew"] == NONE, np.inf, plan.stops["finish"])
        return np.argsort(np.where(self.tasks == NONE, np.inf, finish[self.tasks]), axis=1, kind="stable")

    def child(self, parents: Sequence[Ints], progress: float) -> Ints:
        """Both rates fall as the search goes on (equation 19)."""
        rng = self.space.rng
        mother, father = parents[below(rng, len(parents))], parents[below(rng, len(parents))]
        child = mother.copy()
        if uniform(rng) < _falling(_CROSSOVER, progress):
            cross(mother, father, child, self._taken, rng)
        if uniform(rng) < _falling(_MUTATION, progress):
            disturb(child, SWAP if uniform(rng) < 0.5 else REVERSE, rng)
        return child


def _falling(rates: tuple[float, float], progress: float) -> float:
    return rates[0] - (rates[0] - rates[1]) * progress


def search(space: Workspace, meter: Meter, population: Sequence[Routes], target: float | None) -> Schedule:
    """An iteration is a generation or, at the end, a round through the three neighbourhoods."""
    breeder = _Breeder(space)
    members = [breeder.encode(routes) for routes in population[: _POPULATION // 2]]
    members += [breeder.random() for _ in range(_POPULATION - len(members))]
    members, scores = _survivors(members, np.array([breeder.score(genes) for genes in members]))
    while not meter.spent and meter.progress < _EVOLVING and not space.reached(target):
        # The members are in order of merit, so the lesser index wins a tournament.
        draws = ((below(space.rng, _POPULATION), below(space.rng, _POPULATION)) for _ in range(_PARENTS))
        parents = [members[min(pair)] for pair in draws]
        children = [breeder.child(parents, meter.progress / _EVOLVING) for _ in range(_POPULATION)]
        members, scores = _survivors(members + children, np.vstack((scores, *map(breeder.score, children))))
        space.thin()
        meter.count()
    genes = members[int(np.argmin(scores @ np.array(space.chosen_prices())))]
    while not meter.spent and not space.reached(target):
        genes = _neighbourhoods(breeder, genes)
        meter.count()
    breeder.score(genes)
    return breeder.plan


def _survivors(members: list[Ints], scores: Floats) -> tuple[list[Ints], Floats]:
    order = best_first(scores[:, :OBJECTIVES])
    order = order[np.argsort(scores[order, BROKEN_PINS], kind="stable")][:_POPULATION]
    return [members[index] for index in order], scores[order]


def _neighbourhoods(breeder: _Breeder, genes: Ints) -> Ints:
    prices = np.array(breeder.space.chosen_prices())
    least = breeder.score(genes) @ prices
    for move in (INSERT, SWAP, REVERSE):
        for _ in range(_TRIES):
            neighbour = genes.copy()
            disturb(neighbour, move, breeder.space.rng)
            if (tried := breeder.score(neighbour) @ prices) < least:
                genes, least = neighbour, tried
    return genes
