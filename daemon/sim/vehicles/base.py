"""What simulated vehicles share whatever they speak: a body, a radio link, and things that go wrong."""

import math
import random
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Sequence

from daemon.sim.actors import Message
from daemon.sim.vehicles.chassis import Chassis
from daemon.sim.vehicles.traits import Traits
from schemas.layout import Layout


class Vehicle(ABC):
    """An `Actor`. The methods that cause a fault take effect at the next instant of its loop."""

    def __init__(self, name: str, layout: Layout, node: str, traits: Traits, seed: int) -> None:
        self.name = name
        self.traits = traits
        self.chassis = Chassis(layout, node, traits, random.Random(f"{seed} {name} body"))
        self.manual = self.halted = self.silent = self.gone = False
        self.error: str | None = None
        self._radio = random.Random(f"{seed} {name} radio")
        self._loss = 0.0
        self._failures: Counter[str] = Counter()
        self._due: list[Callable[[float], None]] = [lambda now: self.chassis.put(node, now), self._greet]
        self._outbox: list[Message] = []
        self._changed = False
        self._busy_until = self._alarm = self._report_at = math.inf

    @property
    def next_wake(self) -> float:
        if self.gone:
            return math.inf
        return -math.inf if self._due else min(self._busy_until, self._alarm, self._report_at)

    def receive(self, message: Message, now: float) -> Sequence[Message]:
        if self.silent or self.gone or self._lost():
            return ()
        self._catch_up(now)
        if not (self.silent or self.gone):
            self._hear(message, now)
        return self.wake(now)

    def wake(self, now: float) -> Sequence[Message]:
        self._catch_up(now)
        self._proceed(now)
        if not self.gone and (self._changed or now >= self._report_at):
            self._changed, self._report_at = False, now + self.traits.state_seconds
            report = self._report(now)
            if not self.silent and not self._lost():
                self._outbox.append(report)
        said, self._outbox = self._outbox, []
        return said

    def go_silent(self) -> None:
        """It neither hears nor speaks, and drives on to the end of its base."""
        self.silent = True

    def come_back(self) -> None:
        """Only its reports resume."""
        self._soon(lambda _: setattr(self, "silent", False))

    def lose_messages(self, share: float) -> None:
        """In both directions."""
        self._loss = share

    def fail_next(self, action: str, times: int = 1) -> None:
        """`pick` or `drop`."""
        self._failures[action] += times

    def drain_faster(self, factor: float) -> None:
        self.chassis.drain = factor

    def set_manual(self, manual: bool = True) -> None:
        """Entering or leaving manual mode wipes its order."""
        self._soon(lambda _: setattr(self, "manual", manual), self._wipe)

    def push_to(self, node: str) -> None:
        """Somebody moves it by hand, which wipes its order."""
        self._soon(self._wipe, lambda now: self.chassis.put(node, now))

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

    def _finish(self, now: float) -> None:
        self._busy_until, self._changed = math.inf, True
        if self.chassis.moving:
            self.chassis.arrive(now)
            if self.chassis.battery <= 0:
                self.error = "the battery is empty"
            self._arrived(now)
        else:
            self._handled(now)

    def _proceed(self, now: float) -> None:
        while self._busy_until == math.inf and not (self.manual or self.halted or self.error or self.gone):
            if not self._begin(now):
                return
            if self._busy_until <= now:
                self._finish(now)

    def _brake(self, now: float) -> None:
        if self.chassis.moving:
            self.chassis.halt(now)
            self._busy_until = math.inf

    def _wipe(self, now: float) -> None:
        self.chassis.halt(now)
        self._busy_until = math.inf
        self._forget_order()

    def _try_handling(self, action: str, now: float) -> str | None:
        """Picks or drops, or says why not."""
        if self._failures[action]:
            self._failures[action] -= 1
            return f"the {action} failed"
        if self.chassis.loaded == (action == "pick"):
            return "already loaded" if self.chassis.loaded else "no load to drop"
        self.chassis.handle(action, now)
        return None

    def _lost(self) -> bool:
        return self._loss > 0 and self._radio.random() < self._loss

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
    def _begin(self, now: float) -> bool:
        """Starts the next thing that it may do, setting `_busy_until` if that takes time."""

    @abstractmethod
    def _arrived(self, now: float) -> None: ...

    @abstractmethod
    def _handled(self, now: float) -> None: ...

    @abstractmethod
    def _forget_order(self) -> None: ...

    @abstractmethod
    def _report(self, now: float) -> Message: ...
