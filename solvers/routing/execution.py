"""Plan with times, execute by order: a move is released when those ahead of it have been reported clear.

The queues are an action dependency graph (Hönig et al., 2019). Times only say who is ahead of whom.
"""

import math

from solvers.evolution.lean import inlined, lean_kernel
from solvers.kernel import Floats, Ints
from solvers.routing.graph import NONE, Rows
from solvers.routing.heap import pop, push, zero
from solvers.routing.timetable import (
    Timetable,
    bars,
    held,
    held_count,
    lane_place,
    mark_steps,
    queue,
    span,
    unmark_steps,
)

# A vehicle that is overdue is expected to need this share of its delay again.
_FURTHER_DELAY = 0.5
SHUT, SHUT_ASTRIDE = 1, 2
"""A lane, or the stops on a node, may not be released. With the second, nor may one that is astride it."""


@inlined
def _first_ahead(table: Timetable, vehicle: int, index: int) -> int:
    """The vehicle that a move has to wait for, or NONE."""
    radius, blocker, latest = table.vehicles[vehicle].radius, NONE, -math.inf
    for which in range(2):
        start = span(table, vehicle, index, which > 0)[0]
        for slot in queue(table, held(table, vehicle, index, which)):
            mark = table.marks[slot]
            if mark.start >= start:
                break
            if bars(mark, vehicle, radius) and (blocker == NONE or mark.end < latest):
                blocker, latest = mark.owner, mark.end
    return blocker


@inlined
def _extend_base(table: Timetable, vehicle: int, now: float, base: tuple[float, float], shut: Ints) -> int:
    """The index up to which the vehicle may go. If it stands, notes the vehicle that it waits for."""
    state, steps, ahead = table.vehicles[vehicle], table.steps[vehicle], 0.0
    by_clock, index = table.graph.headway > 0, state.released
    for place in table.astride[vehicle]:
        if place != NONE and shut[place] == SHUT_ASTRIDE:
            return int(index)
    for at in range(2, index + 1):
        ahead += steps[at].seconds
    enough = base[0] if index > 0 and ahead >= base[0] else base[1]
    while (
        index + 1 < state.count and index < state.longest_base and (index == 0 or steps[index].lane != NONE)
    ):
        step = steps[index + 1]
        if step.lane == NONE:
            if step.not_before > (max(now, steps[index].end) if by_clock else now):
                break
        elif by_clock and step.begin <= now:
            pass
        elif index > 0 and (by_clock or ahead >= enough):
            break
        else:
            blocker = _first_ahead(table, vehicle, index + 1)
            if blocker != NONE or by_clock:
                state.blocker = blocker if index == 0 else NONE
                break
        if shut[step.node if step.lane == NONE else lane_place(table.graph, step.lane)]:
            break
        index += 1
        ahead += step.seconds if index > 1 else 0.0
    return int(index)


@lean_kernel
def release(table: Timetable, now: float, base: tuple[float, float], shut: Ints, changed: Ints) -> int:
    """Extends every base that can be. Lists the vehicles with a new base or blocker; returns their count.

    `base` is in seconds of driving: a base shorter than the first is topped up to the second.
    """
    count = 0
    for vehicle in range(len(table.vehicles)):
        state = table.vehicles[vehicle]
        before, blocker = state.released, state.blocker
        state.blocker = NONE
        if state.released + 1 < state.count and not state.frozen:
            last = _extend_base(table, vehicle, now, base, shut)
            if last > before:
                state.moved_at = now if before == 0 else state.moved_at
                unmark_steps(table, vehicle, before + 1, last + 1)
                state.released = last
                mark_steps(table, vehicle, before + 1, last + 1)
        if state.released != before or state.blocker != blocker:
            changed[count] = vehicle
            count += 1
    return count


@lean_kernel
def pass_step(table: Timetable, vehicle: int, index: int, now: float) -> float:
    """The vehicle has finished this step, which becomes its first. Returns how late it was."""
    state, steps = table.vehicles[vehicle], table.steps[vehicle]
    late: float = now - steps[index].end
    unmark_steps(table, vehicle, zero(), index + 1)
    for at in range(state.count - index):
        steps[at] = steps[at + index]
    for at in range(table.astride.shape[1]):
        table.astride[vehicle, at] = NONE
    state.first, state.count, state.released = (
        state.first + index,
        state.count - index,
        state.released - index,
    )
    state.moved_at = now
    if table.graph.headway == 0:
        steps[0].begin, steps[0].end = min(steps[0].begin, now), now
    mark_steps(table, vehicle, zero(), zero() + 1)
    return late


@inlined
def retime_base(table: Timetable, vehicle: int, now: float) -> None:
    state, steps = table.vehicles[vehicle], table.steps[vehicle]
    for index in range(1, state.released + 1):
        step = steps[index]
        step.begin = state.moved_at if index == 1 else steps[index - 1].end
        step.end = step.begin + step.seconds
        if step.end < now:
            step.end = now + _FURTHER_DELAY * (now - step.end)


@inlined
def _note_cleared(table: Timetable, vehicle: int, index: int, cleared: Floats) -> None:
    """Writes a step's end into `cleared`, for the places it leaves that were barred whatever the radius."""
    graph, left = table.graph, held_count(table, index - 1) if index == 1 else 1
    for which in range(left + 1):
        place = held(table, vehicle, index - 1 if which < left else index, which if which < left else 1)
        if place != NONE:
            for at in range(graph.first_near[place], graph.first_near[place + 1]):
                near = graph.near[at]
                if near.gap == -math.inf:
                    cleared[near.place] = max(cleared[near.place], table.steps[vehicle, index].end)


@inlined
def _cleared_at(table: Timetable, vehicle: int, index: int, cleared: Floats) -> float:
    """When the vehicles ahead of a move will have gone. The old times say who is ahead, the new ones when."""
    graph, latest = table.graph, -math.inf
    radius, old = table.vehicles[vehicle].radius, table.steps[vehicle, index].begin
    for which in range(2):
        place, sized = held(table, vehicle, index, which), False
        latest = max(latest, cleared[place])
        for at in range(graph.first_near[place], graph.first_near[place + 1]):
            sized |= graph.near[at].gap > -math.inf
        if not sized:
            continue
        for slot in queue(table, place):
            mark = table.marks[slot]
            if mark.start >= old:
                break
            if mark.end < math.inf and mark.room > -math.inf and bars(mark, vehicle, radius):
                until = mark.until - table.vehicles[mark.owner].first
                latest = max(latest, table.steps[mark.owner, until].end)
    return latest


@inlined
def _refresh_marks(table: Timetable) -> None:
    spare = table.marks[len(table.marks) - 1]
    for stretch in table.queues:
        marks = table.marks[stretch.first : stretch.first + stretch.count]
        for at in range(len(marks)):
            mark = marks[at]
            index = mark.step - table.vehicles[mark.owner].first
            mark.start, mark.end = span(table, mark.owner, index, mark.until == mark.step)
            if at > 0 and marks[at - 1].start > mark.start:
                table.marks[len(table.marks) - 1] = mark
                to = at
                while to > 0 and marks[to - 1].start > spare.start:
                    marks[to] = marks[to - 1]
                    to -= 1
                marks[to] = spare


@lean_kernel
def retime(table: Timetable, now: float, heap: Rows, cleared: Floats) -> None:
    """Gives every step the earliest time that the reports and the queues allow. For the safe model.

    `cleared` is by place, and starts at minus infinity.
    """
    size, width = zero(), table.steps.shape[1]
    for vehicle in range(len(table.vehicles)):
        state = table.vehicles[vehicle]
        retime_base(table, vehicle, now)
        for index in range(1, 0 if state.frozen else state.released + 1):
            _note_cleared(table, vehicle, index, cleared)
        if state.released + 1 < state.count:
            push(
                heap,
                size,
                table.steps[vehicle, state.released + 1].begin,
                vehicle * width + state.released + 1,
            )
            size += 1
    # In the order of the old times, everything that a step waits for is retimed before it.
    while size:
        size -= 1
        entry = pop(heap, size)
        vehicle, index = entry // width, entry % width
        step = table.steps[vehicle, index]
        free = step.not_before if step.lane == NONE else _cleared_at(table, vehicle, index, cleared)
        step.begin = max(now, free, table.steps[vehicle, index - 1].end)
        step.end = step.begin + step.seconds
        _note_cleared(table, vehicle, index, cleared)
        if index + 1 < table.vehicles[vehicle].count:
            push(heap, size, table.steps[vehicle, index + 1].begin, entry + 1)
            size += 1
    _refresh_marks(table)


@lean_kernel
def precedents(table: Timetable, vehicle: int, latest: Ints, found: Ints) -> int:
    """The route's place in the queues, in a form that no retiming changes. Returns the count of rows.

    A row of `found` is (step, other vehicle, its step): ours begins only after the other's has ended.
    """
    state, count = table.vehicles[vehicle], 0
    for other in range(len(latest)):
        latest[other] = NONE
    for index in range(state.released + 1, state.count):
        step, fresh = table.steps[vehicle, index], count
        for which in range(0 if step.lane == NONE else 2):
            for slot in queue(table, held(table, vehicle, index, which)):
                mark = table.marks[slot]
                if mark.start >= step.begin:
                    break
                if mark.until > latest[mark.owner] and bars(mark, vehicle, state.radius):
                    latest[mark.owner], at = mark.until, fresh
                    while at < count and found[at, 1] != mark.owner:
                        at += 1
                    if at == len(found):
                        return NONE
                    found[at, 0], found[at, 1], found[at, 2] = state.first + index, mark.owner, mark.until
                    count = max(count, at + 1)
    return count
