"""The plan in force: each vehicle's calls, and what has to be looked at again."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field

from daemon.core.fleet.calls.book import CallBook
from daemon.core.fleet.calls.call import CallRecord
from daemon.core.fleet.records import Archive
from daemon.core.fleet.tracking.tracker import Tracker
from daemon.core.fleet.tracking.vehicle import Vehicle
from daemon.core.traffic.model import Purpose

_USE_HALF_LIFE = 3600.0
# Both count open calls and vehicles.
_LARGE_SITE, _REVIEW_SECONDS_EACH = 400, 1e-4


@dataclass(frozen=True, slots=True)
class Outlook:
    """Where and when a vehicle has done what cannot be taken back."""

    node: str
    time: float
    overdue: float
    """If its next step is not reported by then, it is as much behind on all that follow."""


@dataclass(frozen=True, slots=True)
class Post:
    """Where a vehicle is to wait for a call that is only expected, and from when."""

    station: str
    time: float


@dataclass(slots=True)
class Work:
    in_hand: str | None = None
    """The call whose stop is released, or that is begun and has the vehicle to itself."""
    sole: bool = True
    """Whether the call that it took in hand last has it to itself. Otherwise each stop is planned anew."""
    queue: list[str] = field(default_factory=list)
    """A route of the solver's: a call stands at its pick, and again at a drop that does not follow at once.

    Each load that shares the vehicle stands at its drop.
    """
    expected: list[tuple[str, str | None]] = field(default_factory=list)
    """The expected calls in that route, each with the real one that comes next."""
    post: Post | None = None
    """Set while the route begins with an expected call."""
    sets_off: float | None = None
    """When it is time to leave for a load that is not ready yet."""
    leaves_for_post: float | None = None
    """When it is time for that."""
    posted: bool = False
    """It drives to its post, or waits there."""
    reached: Purpose | None = None
    """The stop at which it stays until it is sent elsewhere."""
    load_doubted: float | None = None
    """Since when its load sensor has disagreed with its work."""
    outlook: Outlook | None = None
    """Kept until its route changes, since a large fleet's are read at every new call."""
    use: tuple[float, float] = (0.0, 0.0)
    """How many calls it had lately begun, and when that was counted."""

    def used(self, now: float) -> float:
        count, then = self.use
        return float(count * 0.5 ** (max(0.0, now - then) / _USE_HALF_LIFE))

    @property
    def current(self) -> str | None:
        """The call that it carries or drives to."""
        return self.in_hand or (self.queue[0] if self.queue else None)

    @property
    def drops_next(self) -> bool:
        """No other call's stop comes before the drop of the current one."""
        return self.current not in self.queue[1:]


@dataclass
class Pending:
    """It is stored since the last stage of a batch may leave something for the next."""

    replan: bool = False
    redirect: list[str] = field(default_factory=list)
    review: float | None = None
    """When to replan at the latest."""


class Plan:
    def __init__(self, calls: CallBook, tracker: Tracker, archive: Archive) -> None:
        self._calls, self.vehicles = calls, tracker.vehicles
        self.work = archive.per_vehicle("vehicle_work", Work)
        self._pending = archive.single("pending", Pending())
        self.outdated: set[str] = set()
        """The vehicles whose rows in the roster no longer hold."""
        self.revision = 0
        """Counts what the optimiser should hear of."""

    @property
    def unsettled(self) -> bool:
        return self._pending.replan or bool(self._pending.redirect)

    def invalidate(self, news: bool = True) -> None:
        """Some call needs a place in the plan, or some place no longer holds."""
        self._pending.replan = True
        self.revision += news

    def redirect(self, vehicle: str) -> None:
        """Its stops may have changed."""
        self._pending.redirect.append(vehicle)
        self.work.save(vehicle)

    @property
    def next_wake(self) -> float:
        return self._pending.review or math.inf

    def take_replan(self, now: float) -> bool:
        if self._pending.review and (self._pending.replan or now >= self._pending.review):
            self._pending.review = None
            self.invalidate()
        replan, self._pending.replan = self._pending.replan, False
        return replan

    def take_redirected(self) -> set[str]:
        names, self._pending.redirect = set(self._pending.redirect), []
        return names

    def forget_outlooks(self, vehicles: Collection[str]) -> None:
        self.outdated.update(vehicles)
        for work in filter(None, map(self.work.get, vehicles)):
            work.outlook = None

    def call_in_hand(self, vehicle: str) -> CallRecord | None:
        name = self.work[vehicle].in_hand
        return self._calls.open[name] if name else None

    def call_begun(self, vehicle: Vehicle) -> CallRecord | None:
        """The one in hand, or else the one on board that it is to drop first."""
        work = self.work[vehicle.id]
        if work.in_hand or not vehicle.loads:
            return self.call_in_hand(vehicle.id)
        return next(iter(self.planned_drops(vehicle.id)), None)

    def calls_on(self, vehicle: str) -> list[CallRecord]:
        """All that it has begun, or has in hand."""
        names = dict.fromkeys(filter(None, [*self.sharing(vehicle), self.work[vehicle].in_hand]))
        return [self._calls.open[name] for name in names]

    def planned_drops(self, vehicle: str) -> list[CallRecord]:
        """The calls of the loads that share the vehicle, in the order in which it is to drop them."""
        work = self.work[vehicle]
        return [] if work.sole else [call for name in work.queue if (call := self._calls.open[name]).begun]

    def carrier(self, call: CallRecord) -> str | None:
        """The vehicle that has begun it, or has it in hand."""
        work = self.work.get(call.vehicle or "")
        return call.vehicle if work and (work.in_hand == call.id or call.begun) else None

    def is_loaded(self, vehicle: Vehicle) -> bool:
        return bool(vehicle.loads)

    def sharing(self, vehicle: str) -> list[str]:
        """The calls whose drops are left to plan after its released stop, in the order of loading."""
        work = self.work[vehicle]
        if work.sole:
            return []
        names = [load.call for load in self.vehicles[vehicle].loads if not load.stray]
        if work.in_hand in names:
            return [name for name in names if name != work.in_hand]
        return [*names, work.in_hand] if work.in_hand else names

    def take_in_hand(self, vehicle: str, call: CallRecord, sole: bool, now: float) -> None:
        """A released stop cannot be taken back, so the call stays with this vehicle."""
        work = self.work[vehicle]
        work.in_hand, work.sole = call.id, sole
        if sole or call.begun:
            work.queue = [each for each in work.queue if each != call.id]
        elif work.queue.count(call.id) > 1:
            work.queue.remove(call.id)
        if not call.begun:
            work.use = (work.used(now) + 1, now)
        self.revision += 1
        self.work.save(vehicle)

    def hand_back(self, vehicle: str) -> None:
        """A load that shares the vehicle has no released stop any more, so its drop can be planned."""
        work = self.work[vehicle]
        if work.in_hand and not work.sole:
            work.queue = work.queue if work.in_hand in work.queue else [work.in_hand, *work.queue]
            work.in_hand = None
            self.redirect(vehicle)
            self.invalidate()

    def let_go(self, call: CallRecord, done_at: float | None = None) -> None:
        """Takes it from its vehicle, if it has one."""
        size = len(self._calls.open) + len(self.vehicles)
        # The plan holds without a call that is done, so a large site repairs it once for several of them.
        if done_at is not None and size > _LARGE_SITE:
            self._pending.review = self._pending.review or done_at + _REVIEW_SECONDS_EACH * size
        else:
            self.invalidate()
        if call.vehicle and (work := self.work.get(call.vehicle)):
            work.in_hand = None if work.in_hand == call.id else work.in_hand
            work.queue = [each for each in work.queue if each != call.id]
            self.redirect(call.vehicle)
