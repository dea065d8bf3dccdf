"""A binary min-heap for kernels. The caller keeps its size."""

import numpy as np

from solvers.evolution.lean import inlined, part
from solvers.routing.graph import Rows

ENTRY = np.dtype([("key", "f8"), ("entry", "i8")])


@part
def push(heap: Rows, size: int, key: float, entry: int) -> None:
    at = size
    while at > 0 and heap[(at - 1) >> 1].key > key:
        heap[at] = heap[(at - 1) >> 1]
        at = (at - 1) >> 1
    heap[at].key, heap[at].entry = key, entry


@part
def pop(heap: Rows, size: int) -> int:
    """Takes out the entry with the least key. `size` is what remains after that."""
    least: int = heap[0].entry
    at, child = 0, 1
    while child < size:
        if child + 1 < size and heap[child + 1].key < heap[child].key:
            child += 1
        if heap[child].key >= heap[size].key:
            break
        heap[at] = heap[child]
        at, child = child, 2 * child + 1
    heap[at] = heap[size]
    return least


@inlined
def zero() -> int:
    """For a counter that is passed on: numba would compile each callee again for a literal 0."""
    return int(np.int64(0))
