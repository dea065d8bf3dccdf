"""A simulated vehicle that reads its `path` topic and writes its `position` topic."""

import math
from collections import deque
from collections.abc import Sequence

from daemon.sim.actors import SITE, Message
from daemon.sim.vehicles.base import Vehicle
from daemon.sim.vehicles.traits import Traits
from schemas.base import Json
from schemas.layout import Layout
from schemas.topics import Topics


class PlainVehicle(Vehicle):
    def __init__(
        self,
        name: str,
        layout: Layout,
        node: str,
        traits: Traits | None = None,
        seed: int = 0,
        site: str = SITE,
    ) -> None:
        super().__init__(name, layout, node, traits or Traits(), seed)
        self._path_topic = Topics(site).build("vehicles", name, "path")
        self._position_topic = Topics(site).build("vehicles", name, "position")
        self._lanes = {(lane.start, lane.end): lane for lane in layout.lanes.values()}
        self._step: int | None = None
        self._base: deque[Json] = deque()
        self._current: Json | None = None

    @property
    def subscriptions(self) -> Sequence[str]:
        return (self._path_topic,)

    def _hear(self, message: Message, now: float) -> None:
        released = message.payload["nodes"][: message.payload["released"]]
        done = self._current["step"] if self._current else self._step
        if done is None:
            # A path that starts elsewhere was planned before the vehicle was moved.
            if not released or released[0]["node"] != self.chassis.node:
                return
            done = self._step = released[0]["step"]
        self._base = deque(step for step in released if step["step"] > done)

    def _has_work(self) -> bool:
        return bool(self._current or self._base)

    def _begin(self, now: float) -> None:
        step = self._current = self._current or self._base.popleft()
        chassis = self.chassis
        if step["node"] != chassis.node or chassis.between_nodes:
            lane = self._lanes.get((chassis.node, step["node"]))
            rule = lane.rule(self.traits.type) if lane else None
            limit = rule.max_speed if rule else math.inf
            self._busy_until = chassis.depart(chassis.place(step["node"]), lane, limit, now)
        else:
            self._busy_until = chassis.begin_handling(now) if step.get("action") in ("pick", "drop") else now

    def _arrived(self, now: float) -> None:
        if self._current and not self._current.get("action"):
            self._step, self._current = self._current["step"], None

    def _handled(self, now: float) -> None:
        assert self._current
        action = self._current.get("action")
        if action == "charge":
            self.chassis.set_charging(True, now)
        elif action and self._try_handling(
            action, now, str(self._current["step"]), self._current.get("load", "")
        ):
            # The protocol has no word for a failure, so the vehicle tries again.
            return
        self._step, self._current = self._current["step"], None

    def _forget_order(self) -> None:
        self._step, self._base, self._current = None, deque(), None

    def _report(self, now: float) -> Message:
        chassis = self.chassis
        _, x, y, _ = chassis.pose(now)
        position = {
            "node": chassis.node,
            "step": self._step,
            "x": x,
            "y": y,
            "loaded": chassis.loaded if self.traits.load_sensor else None,
            "loads": list(self.loads) if self.traits.load_sensor and self.loads and all(self.loads) else None,
            "battery": self._gauge(now),
            "charging": chassis.charging,
            "manual": self.manual,
            "error": self.error,
        }
        return Message(self._position_topic, {k: v for k, v in position.items() if v is not None})
