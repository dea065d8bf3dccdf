"""The results of a sizing study: estimates for each fleet size, and a recommendation."""

import math
from collections.abc import Sequence
from statistics import fmean, stdev

from scipy.special import stdtrit

from schemas.base import Model

MEASURES = ("wait_mean", "wait_median", "wait_p95", "wait_max", "utilisation", "throughput")
_CONFIDENCE = 0.95
# With no limit on waiting, a fleet may wait this much longer than the best one: a share, or seconds.
_NEAR_SHARE, _NEAR_SECONDS = 0.25, 10.0
_LEAST_DONE = 0.99


class Goal(Model):
    max_wait: float | None = None
    """Seconds, for the 95th percentile."""
    max_utilisation: float = 0.85


class Trial(Model):
    """One run of the simulator."""

    vehicles: int
    seed: int
    figures: dict[str, int | float]
    sound: bool
    """It did not stall, and no vehicles overlapped."""
    undone: dict[str, str] = {}
    """The first few calls that were not done, and why."""


class Estimate(Model):
    """The mean over seeds, and its 95% confidence interval."""

    mean: float
    low: float
    high: float


class Fleet(Model):
    vehicles: int
    estimates: dict[str, Estimate]
    done: float
    """The share of calls that were done."""
    sound: bool


class Study(Model):
    layout: str
    goal: Goal
    fleets: list[Fleet]
    recommended: int | None
    reason: str
    trials: list[Trial]


def estimate(values: Sequence[float], most: float = math.inf) -> Estimate:
    """By Student's t, from two or more values that cannot be negative."""
    mean, count = fmean(values), len(values)
    margin = float(stdtrit(count - 1, (1 + _CONFIDENCE) / 2)) * stdev(values) / math.sqrt(count)
    return Estimate(
        mean=round(mean, 4), low=round(max(0.0, mean - margin), 4), high=round(min(most, mean + margin), 4)
    )


def conclude(layout: str, trials: list[Trial], goal: Goal) -> Study:
    sizes = sorted({trial.vehicles for trial in trials})
    fleets = [_fleet([trial for trial in trials if trial.vehicles == size]) for size in sizes]
    recommended, reason = _recommend(fleets, goal)
    return Study(
        layout=layout, goal=goal, fleets=fleets, recommended=recommended, reason=reason, trials=trials
    )


def _fleet(trials: Sequence[Trial]) -> Fleet:
    def column(name: str) -> list[float]:
        return [trial.figures[name] for trial in trials]

    return Fleet(
        vehicles=trials[0].vehicles,
        estimates={
            name: estimate(column(name), 1 if name == "utilisation" else math.inf) for name in MEASURES
        },
        done=sum(column("done")) / sum(column("calls")),
        sound=all(trial.sound for trial in trials),
    )


def _recommend(fleets: Sequence[Fleet], goal: Goal) -> tuple[int | None, str]:
    # Waits cover only the calls that were done, so a fleet that does few would look too good.
    most_done = max(fleet.done for fleet in fleets)
    able = [fleet for fleet in fleets if fleet.sound and 0 < fleet.done >= _LEAST_DONE * most_done]
    if not able:
        return None, "No fleet got through the calls."
    quickest = min(able, key=lambda fleet: fleet.estimates["wait_p95"].mean)
    least = quickest.estimates["wait_p95"].mean
    if goal.max_wait is None:
        limit = least + max(_NEAR_SHARE * least, _NEAR_SECONDS)
        quick = [fleet for fleet in able if fleet.estimates["wait_p95"].mean <= limit]
        waiting = f"keeps the 95th percentile of waiting near the best of the study ({least:,.0f} s)"
    else:
        quick = [fleet for fleet in able if fleet.estimates["wait_p95"].high <= goal.max_wait]
        waiting = f"keeps the 95th percentile of waiting, with its whole interval, within {goal.max_wait:g} s"
    wanted = f"{waiting} at a utilisation of {goal.max_utilisation:.0%} or less"
    fit = [fleet for fleet in quick if fleet.estimates["utilisation"].mean <= goal.max_utilisation]
    if fit:
        reason = f"It is the smallest fleet tried that {wanted}."
        if goal.max_wait is None and fit[0] is fleets[-1]:
            reason += " It is also the largest tried, so try larger ones."
        return fit[0].vehicles, reason
    if goal.max_wait is not None and not quick and least <= goal.max_wait:
        advice = f"A fleet of {quickest.vehicles} does on average; more seeds would narrow its interval."
    elif quick or quickest is fleets[-1]:
        advice = "Try larger fleets."
    else:
        advice = f"Waiting is shortest with {quickest.vehicles} ({least:,.0f} s); more vehicles did not help."
    return None, f"No fleet tried {wanted}. {advice}"
