"""The front as arrays, so that a kernel can offer it every plan that it tries."""

from typing import NamedTuple

import numpy as np

from solvers.evolution.lean import inlined, lean_kernel
from solvers.evolution.ranking import crowding
from solvers.kernel import Floats, Ints
from solvers.repair.arrays import Schedule
from solvers.repair.edits import save
from solvers.repair.evaluation import BROKEN_PINS, OBJECTIVES, SCORE_SIZE

_TOLERANCE = 1e-7


class Elite(NamedTuple):
    tours: Ints
    scores: Floats
    size: Ints
    """One number: how many rows are in use."""


def empty(capacity: int, tour_length: int) -> Elite:
    tours = np.zeros((capacity, tour_length), dtype=np.int64)
    return Elite(tours, np.zeros((capacity, SCORE_SIZE)), np.zeros(1, dtype=np.int64))


def thin(elite: Elite, size: int, prices: Floats) -> None:
    """Leaves the `size` least crowded plans, and always the cheapest at `prices`."""
    kept = np.arange(elite.size[0])
    while len(kept) > size:
        costs = elite.scores[kept, :OBJECTIVES]
        room = np.minimum(crowding(costs), np.finfo(np.float64).max)
        room[np.argmin(costs @ prices)] = np.inf
        # A few at a time, since each that goes gives its neighbours room.
        kept = np.delete(kept, np.argsort(room, kind="stable")[: (len(kept) - size + 3) // 4])
    elite.tours[: len(kept)], elite.scores[: len(kept)] = elite.tours[kept], elite.scores[kept]
    elite.size[0] = len(kept)


@inlined
def _covers(first: Floats, second: Floats) -> bool:
    if first[BROKEN_PINS] != second[BROKEN_PINS]:
        return bool(first[BROKEN_PINS] < second[BROKEN_PINS])
    covers = True
    for column in range(OBJECTIVES):
        covers &= first[column] <= second[column] + _TOLERANCE
    return covers


@lean_kernel
def offer(elite: Elite, plan: Schedule, score: Floats) -> None:
    size = elite.size[0]
    for row in range(size):
        if _covers(elite.scores[row], score):
            return
    for row in range(size - 1, -1, -1):
        if _covers(score, elite.scores[row]):
            size -= 1
            for column in range(SCORE_SIZE):
                elite.scores[row, column] = elite.scores[size, column]
            for index in range(elite.tours.shape[1]):
                elite.tours[row, index] = elite.tours[size, index]
    if size < len(elite.scores):
        save(plan, elite.tours[size])
        for column in range(SCORE_SIZE):
            elite.scores[size, column] = score[column]
        size += 1
    elite.size[0] = size
