"""Parts in the input slots that `[supply]` gives a machine.

A machine works in the schedule's order, so parts get its slots in that order too. No plan has a machine wait
for a part that has no slot, and a part in a slot is worked on there, which frees it: no circle can form.
"""

from collections import Counter
from collections.abc import Mapping

from daemon.core.fleet.verbs import CallRecord
from daemon.core.production.schedule import Schedule
from daemon.core.production.shop import JobRecord, Shop
from daemon.core.supply.slots import Slots


class Room:
    def __init__(self, shop: Shop, slots: Slots | None) -> None:
        self._shop, self._slots = shop, slots
        self._room: dict[str, int] = {}

    def of(self, station: str) -> int | None:
        """The slots that other loads leave to parts. None for no limit."""
        return self._room.get(station)

    def refresh(self) -> bool:
        """Brings the supply desk's books and ours into step. Returns whether that calls for a new plan."""
        if self._slots is None or not (self._slots.changed or self._shop.changed):
            return False
        lying = Counter(job.place for job in self._shop.open.values() if job.in_slot)
        before, self._room = self._room, self._slots.share(lying)
        return before != self._room or self._slots.outputs_changed()

    def slot_of(self, job: JobRecord, under_way: CallRecord | None) -> str:
        """The limited station whose slot the part takes, or has been promised; else nothing."""
        station = under_way.destination if under_way else job.place if job.in_slot else ""
        return station if station in self._room and not job.work else ""

    def leave(self, job: JobRecord) -> None:
        """The part of a job that has ended is a load like any other, until its station reports it taken."""
        if job.in_slot and self._slots:
            self._slots.leave(job.place)
        job.in_slot = False

    def put_aside(self, job: JobRecord) -> None:
        """A part that is no longer for its machine gives up its slot, or two could block each other."""
        if job.in_slot and not (job.done < len(job.operations) and job.place in job.options(job.done)):
            job.in_slot = False
            self._shop.save(job)

    def waiting(self, schedule: Schedule, under_way: Mapping[str, CallRecord]) -> dict[str, str]:
        """The jobs whose next trip has to wait for a slot, each with the machine."""
        if not self._room:
            return {}
        jobs, free, waiting = self._shop.open, Counter(self._room), {}
        free.subtract(self.slot_of(job, under_way.get(job.id)) for job in jobs.values())
        for trip in sorted(trip for trips in schedule.trips.values() for trip in trips):
            if (target := schedule.target(trip)) in self._room:
                free[target] -= 1
                if free[target] < 0 and trip is schedule.trips[trip.job][0]:
                    waiting[trip.job] = target
        return waiting

    def relief(self, station: str) -> str | None:
        """The buffer, if the station's output is full."""
        return self._slots.relief(station) if self._slots else None
