"""The algorithm's loop (2.9). One iteration is one generation."""

import math
from dataclasses import dataclass

import numpy as np

from schemas.jobshop import Plan
from solvers.evolution.budget import Meter
from solvers.evolution.random import generator
from solvers.jobshop.iwoa.decoding import BY_ARRIVAL, BY_NUMBER, decode, schedule_of
from solvers.jobshop.iwoa.encoding import MACHINE, VEHICLE, Encoding
from solvers.jobshop.iwoa.local import begin_descent, descend, evaluate, relieve
from solvers.jobshop.iwoa.start import first_whales
from solvers.jobshop.model import Model
from solvers.jobshop.plans import Times, to_plan
from solvers.jobshop.roads import Floor, crowded
from solvers.kernel import Floats, Ints

_LEADERS = 3
_SHAKES = 5
_LATE = 0.5
"""From this share of the run on, every whale flies."""
_BETA = 1.5
# Mantegna's scale, which equation 31 abridges.
_SIGMA = (
    math.gamma(1 + _BETA)
    * math.sin(math.pi * _BETA / 2)
    / (math.gamma((1 + _BETA) / 2) * _BETA * 2 ** ((_BETA - 1) / 2))
) ** (1 / _BETA)


@dataclass(frozen=True)
class Settings:
    """The paper's, for its standard instances (3.1), where it runs 100 generations."""

    population: int = 80
    bound: float = 3.0
    restart_threshold: int = 20
    """Generations without a better plan, after which the worse half is replaced."""
    listing: int = BY_ARRIVAL
    """The order of the list from which a vehicle gene picks. The paper gives none."""
    tries: int = 20
    """Random neighbours that fail before a neighbourhood is left. The paper's step 4 reads as one."""


class Population:
    """The whales, the best first."""

    def __init__(self, model: Model, seed: int, settings: Settings | None = None) -> None:
        self._model, self._settings = model, settings or Settings()
        self._floor = Floor(model, model.problem.network) if model.problem.network else None
        self._schedule = schedule_of(model.shop)
        self._decoder = model.shop, self._floor.roads if self._floor else None, self._schedule
        self._encoding = Encoding(model.shop, self._settings.bound)
        self._rng, self._array_rng = generator(seed), np.random.default_rng(generator(seed, 1))
        self.whales, self.costs = np.zeros((0, 3, len(model.keys))), np.zeros(0)
        whales = first_whales(model.shop, self._encoding, self._settings.population, self._array_rng)
        genes = self._encoding.genes(whales)
        for each in genes:
            self._relist(each, BY_NUMBER, self._settings.listing)
        self._join(self._encoding.whales(genes, whales))

    def run(self, meter: Meter, floor: float) -> Plan:
        convergence, stale = [(0, float(self.costs[0]))], 0
        while not meter.spent and self.costs[0] > floor + 1e-7:
            if stale >= self._settings.restart_threshold:
                self.restart()
                stale = 0
            self._generation(meter)
            meter.count()
            stale += 1
            if self.costs[0] < convergence[-1][1]:
                convergence.append((meter.iterations, float(self.costs[0])))
                stale = 0
        return self._plan().model_copy(update={"convergence": convergence})

    def restart(self) -> None:
        """The threshold restart (2.4)."""
        half, bound = (len(self.whales) + 1) // 2, self._settings.bound
        fresh = self._array_rng.uniform(-bound, bound, self.whales[half:].shape)
        self.whales, self.costs = self.whales[:half], self.costs[:half]
        self._join(fresh)

    def _generation(self, meter: Meter) -> None:
        moved = swim(self.whales, meter.progress, self._array_rng)
        self._join(self._encoding.confine(moved, self._array_rng))
        genes = self._encoding.genes(self.whales[:_LEADERS])
        for leader in genes:
            self.search_locally(leader, meter)
        self._join(self._encoding.whales(genes, self.whales[:_LEADERS]))

    def search_locally(self, genes: Ints, meter: Meter) -> None:
        """Both searches of 2.5. Each shake goes on from the last descent, even if that lost (step 5)."""
        listing = self._settings.listing
        for _ in range(_SHAKES):
            descent = begin_descent(self._model.shop, genes, listing, self._settings.tries, self._rng)
            while not descend(*self._decoder, descent, self._rng):
                if meter.spent:
                    return
        self._relist(genes, listing, BY_NUMBER)
        relieve(*self._decoder, genes, self._rng)
        self._relist(genes, BY_NUMBER, listing)

    def _relist(self, genes: Ints, old: int, new: int) -> None:
        """Rewrites the vehicle genes so that they pick the same vehicles from another listing."""
        if old != new and decode(*self._decoder, genes, old) < math.inf:
            genes[VEHICLE] = self._schedule.vehicle_genes[new]

    def _join(self, whales: Floats) -> None:
        """The best stay (step 8). Of equal whales the newest leads, so the population can cross a plateau.

        The others of that cost go to the back, or copies of one whale would soon take every place.
        """
        costs = np.zeros(len(whales))
        evaluate(*self._decoder, self._encoding.genes(whales), self._settings.listing, costs)
        costs = np.concatenate([costs, self.costs])
        order = np.argsort(costs, kind="stable")
        repeats = np.append(False, costs[order[1:]] == costs[order[:-1]])
        kept = order[np.argsort(repeats, kind="stable")][: self._settings.population]
        self.whales, self.costs = np.concatenate([whales, self.whales])[kept], costs[kept]

    def _plan(self) -> Plan:
        schedule = self._schedule
        if (
            decode(*self._decoder, self._encoding.genes(self.whales[:1])[0], self._settings.listing)
            == math.inf
        ):
            raise crowded()
        paths = self._floor.paths() if self._floor else None
        return to_plan(self._model, schedule.genome, Times(schedule.start, schedule.end), paths)


def swim(whales: Floats, progress: float, rng: np.random.Generator) -> Floats:
    """Equations 16 to 22, then a Lévy flight (27) for whales that explore, and late in the run for all."""
    reach_draws, pull_draws, spiral_draws, turn = rng.random((4, len(whales), 1, 1))
    reach = (2 - 2 * progress) * (2 * reach_draws - 1)
    explores = np.abs(reach) > 1
    prey = np.where(explores, whales[rng.integers(len(whales), size=len(whales))], whales[0])
    distance = np.abs(2 * pull_draws * prey - whales)
    spirals = ~explores & (spiral_draws >= 0.5)
    moved = prey + distance * np.where(spirals, np.exp(turn) * np.cos(2 * np.pi * turn), -reach)
    flight = levy(whales.shape, rng)
    # Only the differences between order genes count, so each flies alone; the other parts fly as one.
    flight[:, MACHINE:] = flight[:, MACHINE:, :1]
    return np.asarray(moved + flight * (explores | (progress >= _LATE)), float)


def levy(shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
    """Equations 28 to 31. The steps are as often negative as positive, which is the sign of equation 27."""
    return np.asarray(rng.normal(0, _SIGMA, shape) / np.abs(rng.normal(0, 1, shape)) ** (1 / _BETA), float)
