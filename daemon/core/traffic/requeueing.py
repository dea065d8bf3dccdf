"""Puts routes that were stored at different times back into their old order."""

from bisect import bisect_right
from collections.abc import Mapping
from graphlib import TopologicalSorter
from typing import NamedTuple

from daemon.core.traffic.state import State
from solvers.routing.graph import NONE

_Step = tuple[int, int]
"""A vehicle's slot and a step's number."""


class Precedents(NamedTuple):
    stamp: int
    rows: list[list[int]]
    """From this step on, the route goes after that vehicle's steps up to that number."""


class _Order:
    """Of two routes, the one that was stored later knows which comes first."""

    def __init__(self, stored: Mapping[int, Precedents]) -> None:
        self._stored = stored
        self._rows: dict[tuple[int, int], list[tuple[int, int]]] = {}
        for slot, precedents in stored.items():
            for number, other, until in precedents.rows:
                self._rows.setdefault((slot, other), []).append((number, until))

    def follows(self, slot: int, claim: tuple[int, int], other: int, other_claim: tuple[int, int]) -> bool:
        """Each claim is the number of the step that makes it, and of the one that clears it."""
        if (self._stored[slot].stamp, slot) < (self._stored[other].stamp, other):
            return not self.follows(other, other_claim, slot, claim)
        rows = self._rows.get((slot, other), [])
        known = bisect_right(rows, claim[0], key=lambda row: row[0])
        return known > 0 and other_claim[1] <= rows[known - 1][1]


def requeue(state: State, stored: Mapping[int, Precedents]) -> None:
    router, order = state.router, _Order(stored)
    needs: dict[_Step, set[_Step]] = {}
    base_end = {slot: int(router.first[slot] + router.released[slot]) for slot in stored}
    for slot in sorted(stored):
        radius = state.slots[slot].profile.radius
        for number, (node, lane, *_) in enumerate(router.tail(slot).tolist(), base_end[slot] + 1):
            needs[slot, number] = {(slot, number - 1)}
            for place, until in (
                () if lane == NONE else ((node, number + 1), (state.floor.size + lane, number))
            ):
                for _, _, room, other, *claim in router.marks(place).tolist():
                    if other == slot or room >= radius:
                        continue
                    if claim[0] <= base_end[other] or order.follows(
                        slot, (number, until), other, (claim[0], claim[1])
                    ):
                        needs[slot, number].add((other, claim[1]))
    steps = router.table.steps
    for rank, (slot, number) in enumerate(TopologicalSorter(needs).static_order()):
        if (slot, number) in needs:
            index = number - router.first[slot]
            steps["begin"][slot, index], steps["end"][slot, index] = 2 * rank, 2 * rank + 1
    for slot in stored:
        router.mark_again(slot)
    router.retime(state.now)
