"""The queue of events for the core. Work keeps its order; each vehicle's reports are coalesced."""

import asyncio
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import islice

from daemon.core.effects import Reply
from daemon.core.events import Event, Received
from schemas.vehicles import Sighting, VehicleState

_ENTRIES_PER_BATCH = 1000
_PER_VEHICLE = 8
_FEWEST_VEHICLES_PER_BATCH, _MOST_BATCHES_PER_ROUND = 100, 8
_MAX_ENTRIES = 100_000
_MAX_BYTES = 64_000_000
_ENDS = ("FINISHED", "FAILED", "RETRIABLE")
_MILESTONES = ("node", "step", "loaded", "manual", "error")


@dataclass(slots=True)
class Entry:
    event: Event | None
    """None for a message that needs only its acknowledgement, which must keep its turn."""
    acknowledge: Callable[[], None] | None = None
    answer: asyncio.Future[Reply] | None = None
    vehicle: str = ""
    size: int = 0
    since: float = field(default_factory=time.perf_counter)


@dataclass(slots=True)
class _Round:
    """The vehicles that were waiting at one moment. A large fleet's are spread over several batches."""

    left: int
    share: int
    receipts: list[Entry]
    """They go with the last batch, so that no message is acknowledged before it is stored."""


class Inbox:
    def __init__(self, max_vehicles: int) -> None:
        self.wake = asyncio.Event()
        self.urgent = asyncio.Event()
        """As `wake`, but for work alone."""
        self.coalesced = 0
        self._max_vehicles = max_vehicles
        self._work: deque[Entry] = deque()
        self._bytes = 0
        self._vehicles: dict[str, list[Entry]] = {}
        """In the order in which they began to wait."""
        self._receipts: list[Entry] = []
        self._round = _Round(0, 0, [])

    def __len__(self) -> int:
        return len(self._work) + len(self._vehicles) + len(self._receipts) + len(self._round.receipts)

    @property
    def behind(self) -> bool:
        """The last batch had to leave some vehicles' reports for the next."""
        return self._round.left > 0

    @property
    def work(self) -> int:
        return len(self._work)

    @property
    def full(self) -> bool:
        return len(self) >= _MAX_ENTRIES or self._bytes >= _MAX_BYTES

    def put_work(self, entry: Entry) -> None:
        self._work.append(entry)
        self._bytes += entry.size
        self.wake.set()
        self.urgent.set()

    def put_receipt(self, acknowledge: Callable[[], None]) -> None:
        """For a vehicle's message: acknowledged once it or its successor is stored."""
        self._receipts.append(Entry(None, acknowledge))
        self.wake.set()

    def put_report(self, vehicle: str, event: Event) -> None:
        if vehicle not in self._vehicles and len(self._vehicles) >= self._max_vehicles:
            return
        waiting = self._vehicles.setdefault(vehicle, [])
        if waiting and _supersedes(event, waiting[-1].event):
            waiting[-1].event = event
            self.coalesced += 1
            return
        waiting.append(Entry(event, vehicle=vehicle))
        if len(waiting) > _PER_VEHICLE:
            _shorten(waiting)
            self.coalesced += 1
        self.wake.set()

    def take(self, max_work: int) -> list[Entry]:
        """The next batch: the vehicles first, so that work is planned on where they are now."""
        batch, events = self._take_reports(), 0
        for _ in range(min(len(self._work), _ENTRIES_PER_BATCH)):
            batch.append(entry := self._work.popleft())
            self._bytes -= entry.size
            events += entry.event is not None
            if events == max_work:
                break
        return batch

    def awaited(self) -> list[Entry]:
        return [entry for entry in self._work if entry.answer]

    def _take_reports(self) -> list[Entry]:
        if not self.behind:
            share = max(_FEWEST_VEHICLES_PER_BATCH, -(-len(self._vehicles) // _MOST_BATCHES_PER_ROUND))
            self._round, self._receipts = _Round(len(self._vehicles), share, self._receipts), []
        turn = self._round
        names = list(islice(self._vehicles, min(turn.left, turn.share)))
        batch = [entry for name in names for entry in self._vehicles.pop(name)]
        turn.left -= len(names)
        if not turn.left:
            batch, turn.receipts = batch + turn.receipts, []
        return batch


def _supersedes(new: Event, old: Event | None) -> bool:
    """Whether the core loses nothing by never hearing `old`."""
    if isinstance(new, Received) and isinstance(old, Received):
        return all(new.data.get(name) == old.data.get(name) for name in _MILESTONES)
    if isinstance(new, Sighting) and isinstance(old, Sighting):
        return new.address == old.address and (new.stamp or 0) >= (old.stamp or 0)
    if not (isinstance(new, VehicleState) and isinstance(old, VehicleState)):
        return new == old
    return (
        (new.address, new.order, new.mode, new.loaded) == (old.address, old.order, old.mode, old.loaded)
        and (new.stamp or 0) >= (old.stamp or 0)
        and all(new.actions.get(action) == status for action, status in _ended(old).items())
        and all(fault in new.faults for fault in old.faults if fault.refusal or fault.fatal)
    )


def _shorten(waiting: list[Entry]) -> None:
    """Drops the oldest entry that has a successor of its kind, which inherits its end states and refusals."""
    for place, entry in enumerate(waiting):
        old = entry.event
        successor = next((later for later in waiting[place + 1 :] if type(later.event) is type(old)), None)
        if successor is None:
            continue
        if isinstance(old, VehicleState) and isinstance(new := successor.event, VehicleState):
            refusals = tuple(fault for fault in old.faults if fault.refusal and fault not in new.faults)
            ended = list(_ended(old).items())[-_ENTRIES_PER_BATCH:]
            faults = (refusals + new.faults)[-_ENTRIES_PER_BATCH:]
            successor.event = replace(new, actions={**dict(ended), **new.actions}, faults=faults)
        del waiting[place]
        return


def _ended(report: VehicleState) -> dict[str, str]:
    return {action: status for action, status in report.actions.items() if status in _ENDS}
