"""Runs of one fleet under several policies with the same calls, and how they compare over the seeds."""

from collections.abc import Sequence
from functools import partial
from typing import Literal, NamedTuple
from unittest.mock import patch

import numpy as np

from benchmarks.plants import Plant
from daemon.sim.floor import Run
from schemas.call_log import LoggedCall
from schemas.settings.fleet import FleetSettings
from schemas.settings.site import Settings
from solvers.transport import live

Policy = Literal["rule", "one plan", "ours"]
ITERATIONS = 20
DELAYS = 0.1
METHOD = (
    f"Every policy gets the same calls and traffic control, default prices and {DELAYS:.0%} delays; a search "
    f"has {ITERATIONS} iterations. The rule is our re-implementation of openTCS's, tuned to take the nearest "
    "pickup. Brackets hold 95% intervals, by bootstrap over the seeds. No run had an overlap or left a call."
)


class Played(NamedTuple):
    wait: float
    wait_p95: float
    empty_metres: float
    changes: float
    """Of the vehicle that a call's status names, for each call."""
    returns: float
    """Those to a vehicle that it had named before."""


def play(plant: Plant, calls: Sequence[LoggedCall], policy: Policy, seed: int) -> Played:
    settings = Settings(fleet=FleetSettings(policy="opentcs" if policy == "rule" else "optimise"))
    with patch.object(live, "WarmSearch", partial(live.WarmSearch, remember=policy == "ours")):
        run = Run(plant.layout, calls, plant.vehicles, settings, seed, delays=DELAYS, iterations=ITERATIONS)
    named: dict[str, list[str]] = {call.id: [] for call in calls}

    def watch(_events, effects, _now):
        for topic, status, _ in effects.publications:
            if topic[0] == "calls" and status and named[topic[1]][-1:] != [status.get("vehicle")]:
                named[topic[1]] += filter(None, [status.get("vehicle")])

    run.loop.observers.append(watch)
    run.play()
    outcome = run.outcome()
    assert outcome.sound and not outcome.undone, outcome
    changes = np.mean([(len(each) - 1, len(each) - len(set(each))) for each in named.values()], axis=0)
    return Played(outcome.figures.wait_mean, outcome.figures.wait_p95, outcome.figures.empty_metres, *changes)


def mean(runs: Sequence[Played], figure: str) -> float:
    return float(np.mean([getattr(each, figure) for each in runs]))


def change(old: Sequence[Played], new: Sequence[Played], figure: str) -> str:
    """Of the mean over the seeds, with its interval."""
    before, after = (np.array([getattr(each, figure) for each in runs]) for runs in (old, new))
    drawn = np.random.default_rng(0).integers(len(before), size=(4000, len(before)))
    low, high = np.percentile(after[drawn].sum(axis=1) / before[drawn].sum(axis=1) - 1, [2.5, 97.5])
    return f"{after.sum() / before.sum() - 1:+.0%} ({low:+.0%} to {high:+.0%})"
