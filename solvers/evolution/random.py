"""Random numbers for kernels (SplitMix64). The state is explicit, so threads cannot disturb each other."""

import math

import numpy as np
from numpy.typing import NDArray

from solvers.kernel import Ints, kernel

Rng = NDArray[np.uint64]

_STEP = np.uint64(0x9E3779B97F4A7C15)
_FIRST = np.uint64(0xBF58476D1CE4E5B9)
_SECOND = np.uint64(0x94D049BB133111EB)


def generator(seed: int, stream: int = 0) -> Rng:
    """A fresh state. Streams of one seed are independent: give each thread its own."""
    return np.random.SeedSequence([seed % 2**64, stream]).generate_state(1, np.uint64).astype(np.uint64)


@kernel
def bits(rng: Rng) -> np.uint64:
    rng[0] += _STEP
    mixed: np.uint64 = rng[0]
    mixed = (mixed ^ (mixed >> np.uint64(30))) * _FIRST
    mixed = (mixed ^ (mixed >> np.uint64(27))) * _SECOND
    return mixed ^ (mixed >> np.uint64(31))


@kernel
def uniform(rng: Rng) -> float:
    """From 0 up to, but not including, 1."""
    return float(np.int64(bits(rng) >> np.uint64(11))) * 2.0**-53


@kernel
def below(rng: Rng, limit: int) -> int:
    """From 0 up to, but not including, `limit`, which is less than 2**31."""
    return int(np.int64(bits(rng) >> np.uint64(32)) * limit >> 32)


@kernel
def exponential(rng: Rng) -> float:
    """With mean 1. Times a temperature, it is the worsening that annealing accepts."""
    return -math.log(1.0 - uniform(rng))


@kernel
def shuffle(rng: Rng, values: Ints) -> None:
    for last in range(len(values) - 1, 0, -1):
        other = below(rng, last + 1)
        values[last], values[other] = values[other], values[last]
