"""What simulated vehicles share whatever they speak: a body, a radio link, and things that go wrong."""

import math
import random
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Mapping, Sequence

from daemon.sim.actors import Message
from daemon.sim.vehicles.chassis import Chassis, Handling, Point
from daemon.sim.vehicles.radio import Channel
from daemon.sim.vehicles.traits import Traits
from schemas.layout import Layout

_EMPTY_BATTERY = "the battery is empty"
_STEERED_STATE_SECONDS = 1.0


class Vehicle(ABC):
    """An `Actor`. The methods that cause a fault take effect at the next instant of its loop."""

    def __init__(self, name: str, layout: Layout, node: str, traits: Traits, seed: int) -> None:
        self.name = name
        self.traits = traits
        self.chassis = Chassis(layout, node, traits, random.Random(f"{seed} {name} body"))
        self.manual = self.halted = self.silent = self.gone = False
        self.error: str | None = None
        self.gauge_noise = traits.gauge_noise
        self._rng = random.Random(f"{seed} {name} radio")
        self.uplink, self.downlink = Channel(self._rng), Channel(self._rng)
        """From the vehicle, and to it."""
        self.load_ids: dict[Handling, str] = {}
        """Of the load that each of its picks and drops has moved, if it was told one."""
        self.impossible: list[str] = []
        """Why it could not pick or drop as it was told: it was full, or could not get at the load."""
        self.sizes: Mapping[str, float] = {}
        """By id, the room that a load takes if that is not 1. No order tells it."""
        self._loads: list[str] = []
        self._failures: Counter[str] = Counter()
        self._due: list[Callable[[float], None]] = [lambda now: self.chassis.put(node, now), self._greet]
        self._changed = False
        self._busy_until = self._alarm = self._report_at = math.inf

    @property
    def next_wake(self) -> float:
        if self.gone:
            return self.uplink.next_due
        if self._due:
            return -math.inf
        return min(
            self._busy_until, self._alarm, self._report_at, self.uplink.next_due, self.downlink.next_due
        )

    @property
    def loads(self) -> list[str]:
        """The ids of those on board, in the order of loading. Empty for one of which it knows none."""
        if self.chassis.loaded != bool(self._loads):
            self._loads = [""] * self.chassis.loaded
        return self._loads

    def receive(self, message: Message, now: float) -> Sequence[Message]:
        if self.silent or self.gone:
            return ()
        self._catch_up(now)
        self.downlink.send(message, now)
        return self.wake(now)

    def wake(self, now: float) -> Sequence[Message]:
        self._catch_up(now)
        for message in self.downlink.arrivals(now):
            if not (self.silent or self.gone):
                self._hear(message, now)
        self._proceed(now)
        if not self.gone and (self._changed or now >= self._report_at):
            pause = _STEERED_STATE_SECONDS if self.chassis.off_route else self.traits.state_seconds
            self._changed, self._report_at = False, now + pause
            self._publish(self._report(now), now)
        return self.uplink.arrivals(now)

    def go_silent(self) -> None:
        """It neither hears nor speaks, and drives on to the end of its base."""
        self.silent = True

    def come_back(self) -> None:
        """Only its reports resume."""
        self._soon(lambda _: setattr(self, "silent", False))

    def lose_messages(self, share: float) -> None:
        """In both directions."""
        self.uplink.loss = self.downlink.loss = share

    def fail_next(self, action: str, times: int = 1) -> None:
        """`pick`, `drop`, or another type of action."""
        self._failures[action] += times

    def drain_faster(self, factor: float) -> None:
        self.chassis.drain = factor

    def drain_on_standby(self, per_hour: float) -> None:
        self._soon(lambda now: self.chassis.set_standby_drain(per_hour, now))

    def unload(self, name: str | None = None) -> None:
        """Somebody takes that load off, or all of them."""
        self._soon(lambda _: self._set_loads([each for each in self.loads if name not in (None, each)]))

    def load(self, name: str = "") -> None:
        """Somebody puts a load on."""
        self._soon(lambda _: self._set_loads([*self.loads, name]))

    def set_manual(self, manual: bool = True) -> None:
        """Entering or leaving manual mode wipes its order."""
        self._soon(lambda _: setattr(self, "manual", manual), self._wipe)

    def push_to(self, node: str) -> None:
        """Somebody moves it by hand, which wipes its order."""
        self._soon(self._wipe, lambda now: self.chassis.put(node, now))

    def steer_to(self, x: float, y: float) -> None:
        """Somebody walks it there, in whatever mode it is. It keeps its last node.

        If it still has its order, it returns to where it left its route before it goes on.
        """
        self._soon(lambda now: self._steer((x, y), now))

    def break_down(self, cause: str = "drive fault") -> None:
        """A fatal error: it stops at once, and keeps its order."""
        self._soon(lambda _: setattr(self, "error", cause), self._brake)

    def repair(self) -> None:
        self._soon(lambda _: setattr(self, "error", None))

    def emergency_stop(self, pressed: bool = True) -> None:
        self._soon(lambda _: setattr(self, "halted", pressed), self._brake)

    def leave(self) -> None:
        """It signs off and is taken from the floor."""
        self._soon(self._wipe, self.chassis.vanish, self._sign_off, lambda _: setattr(self, "gone", True))

    def _soon(self, *steps: Callable[[float], None]) -> None:
        self._due += steps

    def _catch_up(self, now: float) -> None:
        if now >= self._busy_until:
            self._finish(now)
        while self._due:
            self._due.pop(0)(now)
            self._changed = True
        if self.chassis.standby_drain and not self.chassis.moving:
            self._check_battery(now)

    def _finish(self, now: float) -> None:
        self._busy_until, self._changed = math.inf, True
        if self.chassis.off_route:
            self.chassis.arrive(now)
            if self.chassis.left_route_at == (self.chassis.x, self.chassis.y):
                self.chassis.left_route_at = None
        elif self.chassis.moving:
            self.chassis.arrive(now)
            self._check_battery(now)
            self._arrived(now)
        else:
            self._handled(now)

    def _proceed(self, now: float) -> None:
        while self._busy_until == math.inf and not (self.manual or self.halted or self.error or self.gone):
            if not self._has_work():
                return
            if self.chassis.left_route_at:
                self._busy_until = self.chassis.move_off_route(self.chassis.left_route_at, now)
                self._changed = True
            else:
                self._begin(now)
            if self._busy_until <= now:
                self._finish(now)

    def _steer(self, goal: Point, now: float) -> None:
        chassis = self.chassis
        chassis.halt(now)
        chassis.left_route_at = chassis.left_route_at or (chassis.x, chassis.y)
        self._busy_until = chassis.move_off_route(goal, now)

    def _check_battery(self, now: float) -> None:
        if not self.error and not self.chassis.charging and self.chassis.level(now) <= 0:
            self.error, self._changed = _EMPTY_BATTERY, True

    def _gauge(self, now: float) -> float:
        if not self.gauge_noise:
            return self.chassis.level(now)
        noise = self._rng.uniform(-self.gauge_noise, self.gauge_noise)
        return min(100.0, max(0.0, self.chassis.level(now) + noise))

    def _publish(self, message: Message, now: float) -> None:
        if not self.silent:
            self.uplink.send(message, now)

    def _brake(self, now: float) -> None:
        if self.chassis.moving:
            self.chassis.halt(now)
            self._busy_until = math.inf

    def _wipe(self, now: float) -> None:
        self.chassis.halt(now)
        self.chassis.left_route_at = None
        self._busy_until = math.inf
        self._forget_order()

    def _set_loads(self, loads: list[str]) -> None:
        self._loads, self.chassis.loaded = loads, bool(loads)

    def _fails(self, action: str) -> bool:
        failing = self._failures[action] > 0
        self._failures[action] -= failing
        return failing

    def _cannot(self, why: str) -> str:
        self.impossible += [why] * self.traits.record
        return why

    def _try_handling(self, action: str, now: float, key: str = "", name: str = "") -> str | None:
        """Picks or drops, or says why not. `name` is the load's id."""
        if self._fails(action):
            return f"the {action} failed"
        loads, last_first = list(self.loads), self.traits.last_in_first_out
        room = sum(self.sizes.get(each, 1.0) for each in (*loads, name))
        if action == "pick" and round(room, 6) > self.traits.capacity:
            return self._cannot("already loaded")
        if action == "pick":
            loads.append(name)
        else:
            within_reach = list(enumerate(loads))[-1 if last_first else 0 :]
            meant = name if name in loads else ""
            if not (places := [place for place, each in within_reach if not name or each == meant]):
                return self._cannot(f"{name} is beneath another load" if meant else "no load to drop")
            name = loads.pop(places[0])
        self.chassis.handle(action, now, key)
        self._set_loads(loads)
        if name and self.traits.record:
            self.load_ids[self.chassis.history.handlings[-1]] = name
        return None

    def _greet(self, now: float) -> None:  # noqa: B027
        """Its first words."""

    def _sign_off(self, now: float) -> None:  # noqa: B027
        """Its last words."""

    @property
    @abstractmethod
    def subscriptions(self) -> Sequence[str]: ...

    @abstractmethod
    def _hear(self, message: Message, now: float) -> None: ...

    @abstractmethod
    def _has_work(self) -> bool:
        """Whether it has a released move or action to begin."""

    @abstractmethod
    def _begin(self, now: float) -> None:
        """Begins it, and sets `_busy_until`."""

    @abstractmethod
    def _arrived(self, now: float) -> None: ...

    @abstractmethod
    def _handled(self, now: float) -> None: ...

    @abstractmethod
    def _forget_order(self) -> None: ...

    @abstractmethod
    def _report(self, now: float) -> Message: ...
