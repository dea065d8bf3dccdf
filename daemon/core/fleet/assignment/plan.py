"""The plan in force: each vehicle's calls, and what has to be looked at again."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from daemon.core.fleet.calls.book import CallBook
from daemon.core.fleet.calls.call import CallRecord
from daemon.core.fleet.records import Archive
from daemon.core.fleet.tracking.vehicle import Vehicle
from daemon.core.traffic.model import Purpose


@dataclass(frozen=True, slots=True)
class Outlook:
    """Where and when a vehicle has done what cannot be taken back."""

    node: str
    time: float
    overdue: float
    """If its next step is not reported by then, it is as much behind on all that follow."""


@dataclass(slots=True)
class Work:
    in_hand: str | None = None
    """The call whose pick is released or done."""
    queue: list[str] = field(default_factory=list)
    sets_off: float | None = None
    """When it is time to leave for a load that is not ready yet."""
    reached: Purpose | None = None
    """The stop at which it stays until it is sent elsewhere."""
    load_doubted: float | None = None
    """Since when its load sensor has disagreed with its work."""
    outlook: Outlook | None = None
    """Kept until its route changes, since a large fleet's are read at every new call."""

    @property
    def current(self) -> str | None:
        """The call that it carries or drives to."""
        return self.in_hand or (self.queue[0] if self.queue else None)


@dataclass
class Pending:
    """It is stored since the last stage of a batch may leave something for the next."""

    replan: bool = False
    redirect: list[str] = field(default_factory=list)


class Plan:
    def __init__(self, calls: CallBook, archive: Archive) -> None:
        self._calls = calls
        self.work = archive.per_vehicle("vehicle_work", Work)
        self._pending = archive.single("pending", Pending())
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

    def take_replan(self) -> bool:
        replan, self._pending.replan = self._pending.replan, False
        return replan

    def take_redirected(self) -> set[str]:
        names, self._pending.redirect = set(self._pending.redirect), []
        return names

    def forget_outlooks(self, vehicles: Iterable[str]) -> None:
        for work in filter(None, map(self.work.get, vehicles)):
            work.outlook = None

    def call_in_hand(self, vehicle: str) -> CallRecord | None:
        name = self.work[vehicle].in_hand
        return self._calls.open[name] if name else None

    def carrier(self, call: CallRecord) -> str | None:
        """The vehicle that has it in hand."""
        work = self.work.get(call.vehicle or "")
        return call.vehicle if work and work.in_hand == call.id else None

    def is_loaded(self, vehicle: Vehicle) -> bool:
        call = self.call_in_hand(vehicle.id)
        return call.state == "carrying" if call else vehicle.stray_load is not None

    def take_in_hand(self, vehicle: str, call: str) -> None:
        """A released pick cannot be taken back, so from then on the call stays with this vehicle."""
        work = self.work[vehicle]
        work.in_hand, work.queue = call, [each for each in work.queue if each != call]
        self.revision += 1
        self.work.save(vehicle)

    def let_go(self, vehicle: str) -> None:
        self.work[vehicle].in_hand = None
        self.redirect(vehicle)
        self.invalidate()

    def unqueue(self, call: CallRecord) -> None:
        work = self.work.get(call.vehicle or "")
        if call.vehicle and work and call.id in work.queue:
            work.queue.remove(call.id)
            self.redirect(call.vehicle)
