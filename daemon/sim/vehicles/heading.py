"""Which way a simulated vehicle faces. It turns on the spot, and along the bends of a lane."""

import math
from bisect import bisect_right
from collections.abc import Sequence

from daemon.sim.vehicles.traits import Traits
from schemas.layout import Lane, Layout

# Even a turn that takes no time sweeps the floor, so an outline's is spread over an instant.
_INSTANT = 1e-3
_KINK = 0.55  # radians that count as driving on, and not as a turn


class Heading:
    """Angles are not wrapped, so that the record shows which way it turned."""

    def __init__(self, layout: Layout, node: str, traits: Traits) -> None:
        self._traits = traits
        lanes = (lane for lane in layout.lanes.values() if lane.start == node and lane.rule(traits.type))
        first = next(lanes, None) if traits.outline else None
        self.record: list[tuple[float, float]] = [
            (0.0, _facing_along(layout, first, traits.type) if first else 0.0)
        ]
        """Time and angle. It runs on to the end of the move that is under way."""
        self.forbidden: list[tuple[float, str]] = []
        """When and where it was told to turn although the layout says that it must not."""
        self._came_by = "BOTH"

    def at(self, now: float) -> float:
        if now >= self.record[-1][0]:
            return self.record[-1][1]
        index = max(bisect_right(self.record, now, key=lambda entry: entry[0]), 1)
        if index == len(self.record):
            return self.record[-1][1]
        (start, before), (end, after) = self.record[index - 1 : index + 1]
        return before + (after - before) * max(0.0, now - start) / (end - start)

    def stop(self, now: float) -> None:
        angle, self._came_by = self.at(now), "BOTH"  # it has not come to the end of that lane
        while len(self.record) > 1 and self.record[-1][0] >= now:
            self.record.pop()
        self.record.append((now, angle))

    def set(self, angle: float, now: float) -> None:
        """Somebody turns it by hand."""
        self.stop(now)
        self._note(now, _INSTANT, math.remainder(angle - self.at(now), math.tau))

    def turn_into(self, lane: Lane | None, angle: float, now: float) -> float:
        """Before a drive. Returns the seconds that it takes."""
        if not (self._traits.record and self._traits.outline):
            del self.record[:-1]
        rule = lane and lane.rule(self._traits.type)
        limits = (self._came_by, rule.turns[0] if rule else "BOTH")
        self._came_by = rule.turns[1] if rule else "BOTH"
        return self._turn(angle, limits, lane.start if lane else "", now)

    def turn_on_arrival(self, node: str, angle: float, now: float) -> float:
        return self._turn(angle, (self._came_by,), node, now)

    def bend(self, angle: float, now: float) -> None:
        """Without slowing down."""
        self._note(now, _INSTANT, math.remainder(angle - self.record[-1][1], math.tau))

    def _turn(self, angle: float, limits: Sequence[str], node: str, now: float) -> float:
        turn = math.remainder(angle - self.record[-1][1], math.tau)
        if not turn:
            return 0.0
        ways = {way for way in ("CCW", "CW") if all(limit in ("BOTH", way) for limit in limits)}
        if abs(turn) > _KINK and not ways:
            self.forbidden.append((now, node))
        elif abs(turn) > _KINK and ("CCW" if turn > 0 else "CW") not in ways:
            turn -= math.copysign(math.tau, turn)
        seconds = abs(turn) / self._traits.turn_speed
        if self._traits.outline and abs(turn) > 1e-9:
            seconds = max(seconds, _INSTANT)
        self._note(now, seconds, turn)
        return seconds

    def _note(self, now: float, seconds: float, turn: float) -> None:
        if turn:
            last, angle = self.record[-1]
            self.record += [(max(now, last), angle), (max(now, last) + seconds, angle + turn)]


def _facing_along(layout: Layout, lane: Lane, vehicle_type: str) -> float:
    start, end, rule = layout.nodes[lane.start], layout.nodes[lane.end], lane.rule(vehicle_type)
    own, fields = start.rule(vehicle_type), rule.order_fields if rule else {}
    if own and own.theta is not None:
        return own.theta
    x, y = (*lane.bends, (end.x, end.y))[0]
    course = 0.0 if fields.get("orientationType") == "GLOBAL" else math.atan2(y - start.y, x - start.x)
    return float(course + fields.get("orientation", 0.0))
