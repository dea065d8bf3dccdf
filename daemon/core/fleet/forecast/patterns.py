"""Finds a rhythm in a series of times, or another series that it follows. Pure functions of the times."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean, median

import numpy as np

REMEMBERED = 16
"""Times in a series."""
_LONGEST_LAG = 7200.0
# Standard deviations as shares of the period: what is assumed before any is seen, and the most of a rhythm.
_USUAL_JITTER, _MOST_JITTER = 0.06, 0.2
_LEAST_DEVIATION = 0.5
_OUTLIERS = 0.1
_FOLLOWING_SHARE, _FEWEST_FOLLOWERS, _FALSE_ALARMS = 0.7, 6, 0.01


@dataclass(frozen=True, slots=True)
class Pattern:
    """A call comes `lag` seconds after each event of the series `cause`, which for a rhythm is its own."""

    cause: str
    lag: float
    deviation: float
    evidence: float
    """The logarithm of how much likelier the times are with the pattern than by chance."""


def rhythm(name: str, times: Sequence[float]) -> Pattern | None:
    """The period that best explains the latest gaps, so that a new takt soon outweighs an old one."""
    gaps = [later - earlier for earlier, later in pairwise(times)]
    lengths = sorted({min(length, len(gaps)) for length in (1, 2, 3, 5, 8, REMEMBERED)} - {0})
    fits = filter(None, (_fit(name, gaps[-length:]) for length in lengths))
    return max(fits, key=lambda each: each.evidence, default=None)


def _fit(name: str, gaps: list[float]) -> Pattern | None:
    middle = median(gaps)
    usual = [gap for gap in gaps if abs(gap - middle) <= 2 * _MOST_JITTER * middle]
    if not usual or not 0 < middle <= _LONGEST_LAG:
        return None
    period = fmean(usual)
    squares = sum((gap - period) ** 2 for gap in usual) + (_USUAL_JITTER * period) ** 2
    deviation = max(_LEAST_DEVIATION, math.sqrt(squares / len(usual)))
    if deviation > _MOST_JITTER * period:
        return None

    def support(gap: float) -> float:
        # The ratio of a normal density to that of Poisson arrivals at the same rate.
        exponent = gap / period - ((gap - period) / deviation) ** 2 / 2
        ratio = period / (deviation * math.sqrt(math.tau)) * math.exp(exponent)
        return math.log(_OUTLIERS + (1 - _OUTLIERS) * ratio)

    # Any one gap fits a period that was made from it, so it is no evidence.
    return Pattern(name, period, deviation, sum(map(support, gaps)) - support(period))


def follower(times: Sequence[float], causes: Mapping[str, Sequence[float]]) -> Pattern | None:
    """The cause after which most of the times came at about the same lag, if that is unlikely to be chance.

    Every difference counts, and not only that to the latest cause: several parts may be under way at once.
    """
    causes = {name: each for name, each in causes.items() if len(each) >= _FEWEST_FOLLOWERS}
    hits = max(_FEWEST_FOLLOWERS, math.ceil(_FOLLOWING_SHARE * len(times)))
    if len(times) < hits or not causes:
        return None
    table = np.full((len(causes), REMEMBERED), np.nan)
    for row, each in zip(table, causes.values(), strict=True):
        row[: len(each)] = each
    lags = (np.array(times)[:, None] - table[:, None, :]).reshape(len(causes), -1)
    lags[(lags <= 0) | (lags > _LONGEST_LAG)] = np.nan
    lags.sort(axis=1)
    widths = np.nan_to_num(lags[:, hits - 1 :] - lags[:, : 1 - hits], nan=np.inf)
    gaps = np.array([(each[-1] - each[0]) / (len(each) - 1) for each in causes.values()])
    # How many differences chance would put into the narrowest window of each cause.
    by_chance = len(times) * np.maximum(widths.min(axis=1), _LEAST_DEVIATION) / np.maximum(gaps, 1e-9)
    best = int(by_chance.argmin())
    windows = max(1, int(np.count_nonzero(widths < np.inf)))
    evidence = math.lgamma(hits) - (hits - 1) * math.log(by_chance[best]) - math.log(windows)
    if evidence < -math.log(_FALSE_ALARMS):
        return None
    first = int(widths[best].argmin())
    lag, width = float(lags[best, first : first + hits].mean()), float(widths[best, first])
    # The narrowest 70% of a normal sample span two standard deviations, and fewer if the sample is small.
    return Pattern(list(causes)[best], lag, max(_LEAST_DEVIATION, 0.7 * width), evidence)
