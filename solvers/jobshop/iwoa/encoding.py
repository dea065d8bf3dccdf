"""A whale is three rows of real numbers: the order of operations, their machines and their vehicles."""

import numpy as np

from solvers.jobshop.model import Shop
from solvers.kernel import Floats, Ints

ORDER, MACHINE, VEHICLE = range(3)


class Encoding:
    """Between whales and their discrete genes (2.2.2), both by whale, part and operation.

    Discrete genes are a job for each turn, and for each operation a rank among its machines and vehicles.
    """

    def __init__(self, shop: Shop, bound: float) -> None:
        self.bound = bound
        self._jobs = shop.operations["job"].astype(np.int64)
        vehicles = np.full(len(self._jobs), len(shop.start) - shop.first_vehicle)
        self._highest = np.array([shop.operations["count"], vehicles], np.int64) - 1

    def genes(self, whales: Floats) -> Ints:
        """The largest position value goes first, and equation 23 gives the ranks."""
        genes = np.empty(whales.shape, np.int64)
        genes[:, ORDER] = self._jobs[np.argsort(-whales[:, ORDER], kind="stable")]
        genes[:, MACHINE:] = np.rint((whales[:, MACHINE:] + self.bound) / (2 * self.bound) * self._highest)
        return genes

    def whales(self, genes: Ints, like: Floats) -> Floats:
        """The inverse. It keeps as many of the numbers of `like` as it can."""
        whales = like.copy()
        turns = np.argsort(genes[:, ORDER], kind="stable")
        whales[:, ORDER] = np.take_along_axis(-np.sort(-like[:, ORDER]), turns, axis=1)
        exact = genes[:, MACHINE:] / np.maximum(self._highest, 1) * 2 * self.bound - self.bound
        same = self.genes(like)[:, MACHINE:] == genes[:, MACHINE:]
        whales[:, MACHINE:] = np.where(same, like[:, MACHINE:], exact)
        return whales

    def confine(self, whales: Floats, rng: np.random.Generator) -> Floats:
        """Equation 24: what leaves the bounds comes back near them, not onto them, so whales stay unlike."""
        near = np.sign(whales) * self.bound * (1 - 0.05 * rng.random(whales.shape))
        return np.where(np.abs(whales) > self.bound, near, whales)
