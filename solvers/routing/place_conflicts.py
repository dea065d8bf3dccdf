"""From conflicts between shapes to those between the places that cover them, of which there are millions."""

from collections.abc import Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from solvers.kernel import Floats, Ints
from solvers.routing.graph import NEAR, Conflicts, Rows, grouped

Sparse = Any
"""A sparse matrix of ranks: the narrower the gap, the higher its rank, and 0 is no conflict."""

_PLACES_AT_ONCE = 8192


class Members(NamedTuple):
    """Which places stand for each shape."""

    shapes: Ints
    places: Ints


class Spread(NamedTuple):
    """Conflicts between shapes, each also listed the other way round, and the places that they apply to."""

    conflicts: Sequence[Conflicts]
    members: Members


def near_places(fixed: Spread, sized: Spread, ends: NDArray[Any]) -> tuple[Ints, Rows]:
    """A graph's `first_near` and `near`, with the least gap of each pair.

    `ends` are the layout's nodes at the start and at the end of each place. Places that share one of those
    exclude each other through it, and need no conflict of the `sized` ones.
    """
    count, blocks = ends.shape[1], []
    gaps = np.unique(np.concatenate([np.unique(each.gap) for each in (*fixed.conflicts, *sized.conflicts)]))
    always, by_size = (_Ranks(each, gaps, count) for each in (fixed, sized))
    for low in range(0, count, _PLACES_AT_ONCE):
        rows = slice(low, low + _PLACES_AT_ONCE)
        block = by_size.of_places(rows)
        source = np.repeat(np.arange(low, low + block.shape[0]), np.diff(block.indptr))
        block.data *= ~share(ends, source, block.indices)
        blocks.append(block.maximum(always.of_places(rows)).copy())  # a copy has no spare room
    first = np.cumsum(np.concatenate([[0], *(np.diff(block.indptr) for block in blocks)]), dtype=np.int64)
    near = np.zeros(first[-1], NEAR)
    for low in reversed(range(0, count, _PLACES_AT_ONCE)):
        block = blocks.pop()
        part = near[first[low] : first[low] + block.nnz]
        part["place"], part["gap"] = block.indices, gaps[len(gaps) - block.data]
    return first, near


def share(ends: NDArray[Any], one: Ints, other: Ints) -> NDArray[Any]:
    """Whether each pair has an end in common. `ends` has two rows."""
    (a, b), (c, d) = ends.take(one, axis=1), ends.take(other, axis=1)
    return np.asarray((a == c) | (a == d) | (b == c) | (b == d))


class _Ranks:
    def __init__(self, spread: Spread, gaps: Floats, places: int) -> None:
        source, target, gap = (np.concatenate(column) for column in zip(*spread.conflicts, strict=True))
        members = spread.members
        shapes = int(max(members.shapes.max(initial=0), source.max(initial=0))) + 1
        first, order = grouped(members.places, places)
        nth = np.arange(len(order)) - first[members.places[order]]
        self._shapes = np.full((int(nth.max(initial=0)) + 1, places), shapes, np.int32)
        """Each place's first shape, its second, and so on. The filler is a shape without conflicts."""
        self._shapes[nth, members.places[order]] = members.shapes[order]
        ranks = (len(gaps) - np.searchsorted(gaps, gap)).astype(np.min_scalar_type(len(gaps)))
        pairs, size = (source.astype(np.int32), target.astype(np.int32)), (shapes + 1, shapes + 1)
        between = csr_array((ranks, pairs), shape=size)
        if between.nnz < len(ranks):  # the ranks of a repeated pair have been added up
            order = np.argsort(gap, kind="stable")
            once = order[np.unique((source << 32 | target)[order], return_index=True)[1]]
            between = csr_array((ranks[once], (pairs[0][once], pairs[1][once])), shape=size)
        self._to_places = self._highest(between, slice(None)).T.tocsr()

    def of_places(self, rows: slice) -> Sparse:
        return self._highest(self._to_places, rows)

    def _highest(self, by_shape: Sparse, rows: slice) -> Sparse:
        """For each of these places, over the rows of its shapes."""
        return reduce(csr_array.maximum, (by_shape[each] for each in self._shapes[::-1, rows]))
