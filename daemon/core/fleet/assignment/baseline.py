"""A re-implementation of openTCS's dispatch rule, tuned to pick the cheapest way to the pickup."""

from collections.abc import Collection

import numpy as np

from solvers.transport.live import Routes, Situation


def opentcs_rule(situation: Situation, routes: Routes, busy: Collection[str]) -> Routes:
    """One call for each idle vehicle, no look-ahead, and an assigned call stays with its vehicle."""
    kinds = situation.kind[:, None]
    seconds = situation.empty_time[kinds, situation.start[:, None], situation.origin[None, :]]
    seconds = np.where(np.isfinite(situation.loaded_time[situation.kind]), seconds, np.inf)
    if situation.allowed is not None:
        seconds[~situation.allowed] = np.inf
    elsewhere = np.arange(len(situation.vehicles))[:, None] != situation.holder
    seconds[elsewhere & np.isinf(situation.switch_price)] = np.inf
    numbers = {call: number for number, call in enumerate(situation.calls)}
    result = {
        vehicle: [
            call
            for call in routes.get(vehicle, [])
            if call in numbers and seconds[row, numbers[call]] < np.inf
        ]
        for row, vehicle in enumerate(situation.vehicles)
    }
    taken = {call for route in result.values() for call in route}
    idle = [
        row for row, vehicle in enumerate(situation.vehicles) if not result[vehicle] and vehicle not in busy
    ]
    waiting = [
        numbers[call]
        for call in situation.calls
        if call not in taken and situation.release[numbers[call]] <= 0
    ]
    waiting.sort(key=lambda call: situation.due[call])
    by_vehicle = len(idle) < len(waiting)
    choosers, chosen, costs = (idle, waiting, seconds) if by_vehicle else (waiting, idle, seconds.T)
    for chooser in choosers:
        if chosen and costs[chooser, chosen].min() < np.inf:
            other = chosen.pop(int(costs[chooser, chosen].argmin()))
            row, call = (chooser, other) if by_vehicle else (other, chooser)
            result[situation.vehicles[row]] = [situation.calls[call]]
    return result
