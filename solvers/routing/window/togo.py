"""The cost to go from every state, at two bytes each, and only for the goals that are in use."""

from collections import OrderedDict
from collections.abc import Hashable

import numpy as np
from numpy.typing import NDArray

from solvers.evolution.lean import lean_kernel
from solvers.kernel import Ints
from solvers.routing.graph import NONE
from solvers.routing.window.moves import Moves, Numbers

Costs = NDArray[np.uint16]
NEVER = 65535
"""The cost of a state with no way to the goal, and of an action that is forbidden."""
_SPARE_BYTES = 64 * 2**20


class Tables:
    """A table that nobody uses is kept for its goal's next user until its room is needed."""

    def __init__(self, moves: Moves, most_in_use: int) -> None:
        states = len(moves.node)
        spare = min(_SPARE_BYTES // (2 * states + 1), 4_000) + 2
        # The system hands out pages when they are first written, so unused rows cost no memory.
        self.togo: Costs = np.empty((most_in_use + spare, states), np.uint16)
        self._moves, self._spare = moves, spare
        self._numbers: dict[Hashable, int] = {}
        self.keys: list[Hashable] = []
        self._users: list[int] = []
        self._unused: OrderedDict[int, None] = OrderedDict()
        self._heads = np.full(NEVER + 1, NONE, np.int32)
        self._entries = np.zeros((len(moves.actions) + states, 2), np.int32)

    def __contains__(self, key: Hashable) -> bool:
        return key in self._numbers

    def take(self, key: Hashable) -> int:
        """The table's row in `togo`, until it is given back. For a new key it has yet to be filled."""
        number = self._numbers.get(key)
        if number is not None:
            self._unused.pop(number, None)
        elif len(self._unused) >= self._spare:
            number = self._unused.popitem(last=False)[0]
            del self._numbers[self.keys[number]]
        else:
            number = len(self.keys)
            self.keys.append(key)
            self._users.append(0)
        self._numbers[key], self.keys[number] = number, key
        self._users[number] += 1
        return number

    def give_back(self, number: int) -> None:
        self._users[number] -= 1
        if not self._users[number]:
            self._unused[number] = None

    def fill(self, number: int, costs: Costs, goals: Ints, prices: Costs | None = None) -> bool:
        """Ending on a goal costs its price. False if some way is too long for two bytes."""
        togo = self.togo[number]
        togo.fill(NEVER)
        togo[goals] = 0 if prices is None else prices
        return _settle(self._moves, costs, goals, togo, self._heads, self._entries)


@lean_kernel
def _settle(moves: Moves, costs: Costs, goals: Ints, togo: Costs, heads: Numbers, entries: Numbers) -> bool:
    """Dial's algorithm, backwards from the goals: a list of states for each cost takes the heap's place."""
    made, done, cost, fits = 0, 0, 0, True
    for goal in goals:
        entries[made, 0], entries[made, 1], heads[togo[goal]] = goal, heads[togo[goal]], made
        made += 1
    while done < made:
        entry, heads[cost] = heads[cost], NONE
        while entry != NONE:
            state, entry = entries[entry, 0], entries[entry, 1]
            done += 1
            if togo[state] != cost:
                continue
            for at in range(moves.first_in[state], moves.first_in[state + 1]):
                way = moves.into[at]
                total = cost + np.int64(costs[way.action])
                if total < togo[way.start]:
                    togo[way.start] = total
                    entries[made, 0], entries[made, 1], heads[total] = way.start, heads[total], made
                    made += 1
                elif total >= NEVER and costs[way.action] != NEVER:
                    fits = False
        cost += 1
    return fits
