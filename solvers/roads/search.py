"""Dijkstra's search from a target outwards. It can stop and go on, so no caller waits for all of it."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.evolution.lean import inlined, lean_kernel
from solvers.kernel import Ints

Seconds = NDArray[np.float32]


class Queue(NamedTuple):
    """A binary heap. An entry holds the bits of its seconds above its junction, so whole numbers sort it."""

    entries: Ints
    size: Ints
    """One number."""


@inlined
def _push(entries: Ints, size: int, entry: int) -> None:
    while size > 0 and entries[(size - 1) >> 1] > entry:
        entries[size] = entries[(size - 1) >> 1]
        size = (size - 1) >> 1
    entries[size] = entry


@inlined
def _pop(entries: Ints, size: int) -> None:
    """`size` is that afterwards. The gap sinks to a leaf without a branch to mispredict."""
    gap, child = 0, 1
    while child < size:
        child += entries[child + 1] < entries[child]
        entries[gap] = entries[child]
        gap, child = child, 2 * child + 1
    _push(entries, gap, entries[size])


def queue_for(seconds: Seconds, junctions: list[int], room: int) -> Queue:
    entries = np.empty(room + len(junctions) + 1, dtype=np.int64)
    entries[: len(junctions)] = sorted(int(seconds.view(np.int32)[each]) << 32 | each for each in junctions)
    return Queue(entries, np.array([len(junctions)], dtype=np.int64))


@lean_kernel
def spread(
    first: Ints, other: Any, weights: Seconds, seconds: Seconds, bits: Any, queue: Queue, most: int
) -> int:
    """Settles up to `most` junctions, and returns how many. `bits` is `seconds` viewed as whole numbers."""
    entries, size, settled = queue.entries, queue.size[0], 0
    while size > 0 and settled < most:
        entry = entries[0]
        size -= 1
        _pop(entries, size)
        junction = entry & 0xFFFFFFFF
        if entry >> 32 != bits[junction]:
            continue
        settled += 1
        for arc in range(first[junction], first[junction + 1]):
            reached = seconds[junction] + weights[arc]
            if reached < seconds[other[arc]]:
                seconds[other[arc]] = reached
                _push(entries, size, np.int64(bits[other[arc]]) << 32 | other[arc])
                size += 1
    queue.size[0] = size
    return settled


@lean_kernel
def descend(first: Ints, other: Any, weights: Seconds, seconds: Seconds, junction: int, arcs: Ints) -> int:
    """Fills `arcs` with the way from a junction to the one where the search began. Returns how many."""
    for count in range(len(arcs)):
        best = -1
        for arc in range(first[junction], first[junction + 1]):
            if seconds[other[arc]] < seconds[junction] == seconds[other[arc]] + weights[arc]:
                best = arc
        if best < 0:
            return count
        arcs[count], junction = best, other[best]
    return len(arcs)
