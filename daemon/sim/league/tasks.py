"""The league's open tasks, and who heads for which. A vehicle keeps a task from its first errand on."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.optimize import linear_sum_assignment

from solvers.kernel import Ints
from solvers.routing.graph import NONE, Graph
from solvers.routing.window.moves import Turning, moves_of
from solvers.routing.window.togo import NEVER, Tables

# Every open task has to be done some day, so its own length counts for less than the way to it.
_LENGTH_SHARE = 0.3
_SWITCH_PRICE = 2.0
_MATCHED_AT_ONCE = 200
_UNREACHABLE = 1e9


class Tasks:
    def __init__(self, graph: Graph, listed: Sequence[Sequence[int]], known: int, fleet: int) -> None:
        self._listed, self._revealed, self._turn = listed, 0, 0
        moves = moves_of(graph, Turning.FREE)
        self._tables, self._steps = Tables(moves, known + 1), np.ones(len(moves.actions), np.uint16)
        self.number, self._table, self._length = (np.zeros(known, np.int64) for _ in range(3))
        """By slot. A task that is finished leaves its slot to the next."""
        self._holder = np.full(known, NONE)
        self.slot, self.done = np.full(fleet, NONE), np.zeros(fleet, np.int64)
        """By vehicle: its task, and how many of its errands are done."""
        for slot in range(known):
            self._reveal(slot)

    def errands_left(self, vehicle: int) -> Sequence[int]:
        slot = self.slot.item(vehicle)
        return () if slot == NONE else self._errands(slot)[self.done.item(vehicle) :]

    def impossible(self, nodes: Ints) -> list[int]:
        """The open tasks with an errand that no vehicle can reach."""
        slots = np.flatnonzero(self._holder == NONE).tolist()
        togo = self._tables.togo
        return sorted(
            self.number.item(slot)
            for slot in slots
            if self._length[slot] >= NEVER or togo[self._table[slot], nodes].min() == NEVER
        )

    def finish(self, vehicle: int) -> None:
        slot = self.slot.item(vehicle)
        self.slot[vehicle], self.done[vehicle], self._holder[slot] = NONE, 0, NONE
        self._tables.give_back(self._table.item(slot))
        self._reveal(slot)

    def match(self, nodes: Ints) -> list[int]:
        """Returns the vehicles with another task. A large fleet takes turns at being matched anew."""
        before, free = self.slot.copy(), np.flatnonzero(self.slot == NONE)
        heading = np.flatnonzero((self.slot != NONE) & (self.done == 0))
        self._turn += _MATCHED_AT_ONCE // 2
        vehicles = np.append(free, np.roll(heading, -self._turn)[: _MATCHED_AT_ONCE // 2])
        for first in range(0, len(vehicles), _MATCHED_AT_ONCE):
            self._match(vehicles[first : first + _MATCHED_AT_ONCE], nodes)
        changed: list[int] = np.flatnonzero(self.slot != before).tolist()
        return changed

    def _match(self, vehicles: Ints, nodes: Ints) -> None:
        held = self.slot[vehicles]
        self._holder[held[held != NONE]], self.slot[vehicles] = NONE, NONE
        slots = np.flatnonzero(self._holder == NONE)
        tables, which = np.unique(self._table[slots], return_inverse=True)
        ways = self._tables.togo[tables[None, :], nodes[vehicles, None]][:, which]
        costs = ways + _LENGTH_SHARE * self._length[slots] + _SWITCH_PRICE * (slots != held[:, None])
        costs[(ways == NEVER) | (self._length[slots] >= NEVER)] = _UNREACHABLE
        rows, columns = linear_sum_assignment(costs)
        possible = costs[rows, columns] < _UNREACHABLE
        vehicles, slots = vehicles[rows[possible]], slots[columns[possible]]
        self.slot[vehicles], self._holder[slots] = slots, vehicles

    def _errands(self, slot: int) -> Sequence[int]:
        return self._listed[self.number.item(slot) % len(self._listed)]

    def _reveal(self, slot: int) -> None:
        self.number[slot], self._revealed = self._revealed, self._revealed + 1
        errands, length = self._errands(slot), 0
        self._table[slot] = self._take(errands[0])
        # Ways on a grid are as long in both directions, so two errands need only the first one's table.
        for start, end in pairwise(errands):
            table = self._take(start)
            length += self._tables.togo.item(table, end)
            self._tables.give_back(table)
        self._length[slot] = length

    def _take(self, node: int) -> int:
        known, table = node in self._tables, self._tables.take(node)
        if not known:
            self._tables.fill(table, self._steps, np.array([node]))
        return table
