"""What may happen after a situation, and samples of it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from solvers.kernel import Flags, Floats, Ints
from solvers.transport.model import Situation

# Standard deviations: of the time until a vehicle is free, and of a trip's time, as shares of them.
_AVAILABLE_NOISE, _TRIP_NOISE = 0.2, 0.1


class Trips(NamedTuple):
    """N trips that unforeseen calls are like, in the terms of a `Situation`."""

    origin: Ints
    target: Ints
    loaded_time: Floats
    """[K, N]"""
    slack: Floats
    """From the call to its latest pickup."""
    weight: Floats


@dataclass(frozen=True, eq=False)
class Prospect:
    """Of a situation whose calls include E that are only expected. Their `release` is the likeliest."""

    expected: Ints
    """[E], their numbers."""
    chance: Floats
    deviation: Floats
    window: Floats
    """How long after its likeliest time a call is given up."""
    lead: Floats
    """How long before that time its vehicle is to be there."""
    rate: float
    """Of the calls that nobody foresees."""
    trips: Trips
    pace: float
    """How many times as long as the situation says a trip takes."""
    seed: int
    """The same futures for the same news, so that a repeated search does not change its mind by chance."""


class Futures(NamedTuple):
    """S futures, each with F unforeseen calls."""

    available: Floats
    """[S, V]"""
    release: Floats
    """[S, C]"""
    comes: Flags
    """[S, C]"""
    pace: Floats
    """[S, C + F]"""
    arrival: Floats
    """[S, F], rising."""
    trip: Ints
    """[S, F]"""


def sample(situation: Situation, prospect: Prospect, count: int, unforeseen: int) -> Futures:
    rng, expected, calls = np.random.default_rng(prospect.seed), prospect.expected, len(situation.calls)
    release, comes = np.tile(situation.release, (count, 1)), np.ones((count, calls), np.bool_)
    likeliest = situation.release[expected]
    # A call that is overdue has not come so far, so its time is drawn from what is left of the bell curve.
    over = np.minimum(ndtr(-likeliest / prospect.deviation), 0.999)
    shares = over + (1 - over) * rng.uniform(1e-6, 1 - 1e-6, (count, len(expected)))
    release[:, expected] = np.maximum(0.0, likeliest + prospect.deviation * ndtri(shares))
    chance = prospect.chance * (1 - over) / (1 - prospect.chance * over)
    comes[:, expected] = rng.random((count, len(expected))) < chance
    unforeseen *= prospect.rate > 0 and len(prospect.trips.origin) > 0
    delays = rng.lognormal(0.0, _AVAILABLE_NOISE, (count, len(situation.vehicles)))
    return Futures(
        situation.available * prospect.pace * delays,
        release,
        comes,
        prospect.pace * rng.lognormal(0.0, _TRIP_NOISE, (count, calls + unforeseen)),
        rng.exponential(1 / (prospect.rate or 1.0), (count, unforeseen)).cumsum(axis=1),
        rng.integers(len(prospect.trips.origin) or 1, size=(count, unforeseen)),
    )
