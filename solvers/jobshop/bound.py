"""A cost that no plan can beat, so that a search may stop when it gets there."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from solvers.jobshop.model import Shop, legs
from solvers.kernel import Floats


class _Span(NamedTuple):
    """An operation's least time before it, in it and after it."""

    head: float
    work: float
    tail: float


_Layer = dict[int, float]
"""A time for each place where an operation can be done."""


def lower_bound(shop: Shop) -> float:
    """The greatest of the bounds from each job alone, each set of machines, and the fleet."""
    drive, times, free = legs(shop), _times(shop), shop.start["free"].tolist()
    resources = shop.options["resource"][shop.operations["first"]].tolist()
    groups: dict[frozenset[int], list[_Span]] = defaultdict(list)
    makespan = lateness = flow = loaded = 0.0
    for job, (due, weight, first, stop, place) in enumerate(shop.jobs.tolist()):
        layers = times[first // 2 : stop // 2]
        heads = _heads(drive, layers, place, free[job])
        tails = _tails(drive, layers)
        finish = free[job]
        for number, (layer, head, tail) in enumerate(zip(layers, heads, tails, strict=True), first // 2):
            finish = min(head[at] + layer[at] + tail[at] for at in layer)
            if resources[number] >= len(shop.jobs):
                groups[frozenset(layer)].append(_Span(*(min(each.values()) for each in (head, layer, tail))))
        makespan, lateness = max(makespan, finish), lateness + weight * max(0.0, finish - due)
        flow += weight * (finish - free[job])
        if layers:
            loaded += min(
                _heads(drive, [dict.fromkeys(layer, 0.0) for layer in layers], place, 0.0)[-1].values()
            )
    for machines in groups:
        spans = [span for others, each in groups.items() if others <= machines for span in each]
        makespan = max(makespan, _machine_bound(spans, [free[len(shop.jobs) + at] for at in machines]))
    makespan = max(makespan, loaded / max(1, len(free) - shop.first_vehicle))
    given = (drive, shop.travel, shop.options["duration"], shop.start["free"])
    if not shop.constrained and not any((times % 1).any() for times in given):
        makespan = math.ceil(makespan - 1e-9)
    return shop.prices.lateness * lateness + shop.prices.flow * flow + shop.prices.makespan * makespan


def option_tails(shop: Shop) -> Floats:
    """By option: the least time from its end to the end of its job."""
    drive, times, tails = legs(shop), _times(shop), []
    for _, _, first, stop, _ in shop.jobs.tolist():
        tails += [time for layer in _tails(drive, times[first // 2 : stop // 2]) for time in layer.values()]
    return np.array(tails, float)


def _times(shop: Shop) -> list[_Layer]:
    options = shop.options.tolist()
    return [
        {place: duration for duration, _, _, place in options[first : first + count]}
        for _, first, count in shop.operations.tolist()
    ]


def _tails(drive: Floats, layers: list[_Layer]) -> list[_Layer]:
    return _heads(drive.T, layers[::-1], None, 0.0)[::-1]


def _heads(drive: Floats, layers: list[_Layer], place: int | None, ready: float) -> list[_Layer]:
    """When a job that has the shop to itself can begin each operation at each place."""
    heads = []
    ends = None if place is None else {place: ready}
    for layer in layers:
        head = {
            at: min(end + drive.item(was, at) for was, end in ends.items()) if ends else 0.0 for at in layer
        }
        ends = {at: head[at] + layer[at] for at in layer}
        heads.append(head)
    return heads


def _machine_bound(spans: list[_Span], free: list[float]) -> float:
    """The operations that begin after some time take their work, shared out, and the least tail."""
    bound, work, tail = 0.0, 0.0, np.inf
    for span in sorted(spans, reverse=True):
        work, tail = work + span.work, min(tail, span.tail)
        bound = max(bound, max(span.head, min(free)) + work / len(free) + tail)
    return bound
