"""Keeps one call open for each job's next trip, ahead of time, so that the fleet plans with it."""

from collections.abc import Iterator
from contextlib import suppress

from daemon.core.fleet.verbs import CallRecord, Fleet
from daemon.core.production.room import Room
from daemon.core.production.schedule import NextTrip, Schedule
from daemon.core.production.shop import JobRecord, Shop
from schemas.base import MAX_ID_LENGTH
from schemas.calls import Call
from schemas.errors import InputError
from schemas.reasons.reason import Reason, because
from schemas.settings.production import ProductionSettings

_OWNER = "production"
_DRIFT_SECONDS = 2.0
_AHEAD_SECONDS = 3600.0
"""A trip that is further off gets no call yet."""
_SETTING_OFF_SECONDS = 120.0


class Trips:
    """Without a fleet there are none, and a part is at whichever machine takes it."""

    def __init__(self, settings: ProductionSettings, shop: Shop, room: Room, fleet: Fleet | None) -> None:
        self._settings, self._shop, self._room, self._fleet = settings, shop, room, fleet
        self.waiting: dict[str, str] = {}
        """The jobs whose next trip waits for a slot, each with the machine."""
        if fleet:
            fleet.serve(_OWNER, self._watch)

    def call(self, job: JobRecord) -> CallRecord | None:
        return self._fleet.open_calls.get(job.trip) if job.trip and self._fleet else None

    def under_way(self, job: JobRecord) -> CallRecord | None:
        """Its trip, if that can no longer be changed."""
        call = self.call(job)
        return call if call and self._fleet and self._fleet.in_hand(call) else None

    def carried_to(self, job: JobRecord) -> str:
        """Where the part lies, or will once the vehicle that has it sets it down."""
        call = self.call(job)
        return (call.destination if call.withdrawn else call.target) if call and call.picked else job.place

    def reaches(self, job: JobRecord, machine: str) -> bool:
        """A machine may see the part before the vehicle has reported the drop."""
        return self._fleet is None or machine == self.carried_to(job)

    def lies_at(self, job: JobRecord, machine: str) -> bool:
        return self._fleet is None or (job.place == machine and not self.under_way(job))

    def drifts_from(self, now: float) -> Iterator[float]:
        """From when each open call's times may change with no word to this desk."""
        for job in self._shop.open.values():
            if call := self.call(job):
                yield now if self.under_way(job) else call.release - _SETTING_OFF_SECONDS

    def follow(self, schedule: Schedule, now: float) -> None:
        jobs = list(self._shop.open.values()) if self._fleet else []
        under_way = {job.id: call for job in jobs if (call := self.under_way(job))}
        self.waiting = self._room.waiting(schedule, under_way)
        relieved = {call.lies_at for call in under_way.values() if call.picked is None}
        for job in (job for job in jobs if job.id not in under_way and job.ended is None):
            trip = schedule.next_trip(job.id, job.done)
            if trip and job.id in self.waiting:
                trip = self._to_buffer(job, trip, relieved, now)
            if trip is None or (trip.release > now + _AHEAD_SECONDS and not job.trip):
                self.call_off(job, now)
                continue
            # With a full book of calls the job's status says so, and the next plan tries again.
            with suppress(InputError):
                self._order(job, trip._replace(ready=trip.ready and not job.awaits), now)

    def call_off(self, job: JobRecord, now: float) -> None:
        if job.trip and self._fleet:
            with suppress(InputError):  # too late; it ends with the drop
                self._fleet.cancel(job.trip, now, by=_OWNER)

    def keep_at(self, job: JobRecord, machine: str, now: float) -> None:
        """The machine has taken the part, even if the plan was to send it elsewhere."""
        call = self.call(job)
        if call and call.ready and call.picked is None and call.lies_at == machine:
            self.call_off(job, now)

    def conclude(self, job: JobRecord, now: float) -> None:
        if job.ended is not None or job.work or job.trip:
            return
        if job.done == len(job.operations) and job.target in (None, job.place):
            self._end(job, None, now)
        elif job.withdrawn:
            self._end(job, because("part_lies_at", job.place) if job.place else None, now, "cancelled")

    def _end(self, job: JobRecord, reason: Reason | None, now: float, state: str = "done") -> None:
        """The jobs that wait for it fail with it, unless it is done."""
        ending = [(job, state, reason)]
        for job, state, reason in ending:
            if job.ended is None:
                self.call_off(job, now)
                self._room.leave(job)
                self._shop.end(job, state, now, reason)
            for other in [other for other in self._shop.open.values() if job.id in other.awaits]:
                other.awaits.remove(job.id)
                self._shop.save(other)
                if state != "done":
                    ending.append((other, "failed", because(f"awaited_job_{state}", job.id)))

    def _to_buffer(self, job: JobRecord, trip: NextTrip, relieved: set[str], now: float) -> NextTrip | None:
        """One part at a time leaves a full output, which would stop its machine."""
        buffer, fleet = self._room.relief(job.place), self._fleet
        if not (buffer and fleet and trip.ready and job.done) or job.in_slot or job.place in relieved:
            return None
        if not (fleet.ever_possible(job.place, buffer) and fleet.ever_possible(buffer, trip.target)):
            return None
        relieved.add(job.place)
        return NextTrip(buffer, now, now, ready=True)

    def _order(self, job: JobRecord, trip: NextTrip, now: float) -> None:
        assert self._fleet
        fleet, call = self._fleet, self.call(job) or self._submit(self._fleet, job, trip, now)
        release, due = trip.release, trip.release if job.rush else trip.pickup
        if call.ready and trip.ready and release <= now:
            # A part that waits grows later, however often the plan puts its trip off.
            release, due = min(release, call.release), min(due, call.due)
        drifted = max(abs(release - call.release), abs(due - call.due)) > _DRIFT_SECONDS
        if drifted or (call.target, call.ready) != (trip.target, trip.ready):
            fleet.amend(call.id, now, target=trip.target, release=release, due=due, ready=trip.ready)
        priority = 4 if job.rush else self._settings.trip_priority
        if call.priority < priority:
            fleet.set_priority(call.id, priority)

    def _submit(self, fleet: Fleet, job: JobRecord, trip: NextTrip, now: float) -> CallRecord:
        fleet.check_trip(job.place, trip.target)
        name = ""
        while not name or fleet.call(name):
            job.trips += 1
            name = f"{job.id[: MAX_ID_LENGTH - 20]}.trip{job.trips}"
        call = Call(
            id=name, origin=job.place, target=trip.target, release=trip.release, latest_pickup=trip.pickup
        )
        fleet.submit(call, now, _OWNER, ready=trip.ready)
        job.trip = name
        self._shop.save(job)
        return fleet.open_calls[name]

    def _watch(self, call: CallRecord, now: float) -> None:
        if call.owner != _OWNER or (call.ended is None and call.state != "carrying"):
            return
        job = next((job for job in self._shop.open.values() if job.trip == call.id), None)
        if job is None:
            return
        self._shop.replan = True
        if call.picked is not None:
            delivered = call.ended is not None and call.state != "failed" and call.lies_at == call.target
            job.in_slot, job.rest = delivered and not job.work, None
        self._shop.save(job)
        if call.ended is None:
            return
        job.trip, job.place = None, call.lies_at
        self._shop.save(job)
        if call.picked and call.vehicle:
            self._shop.note_past("trip", call.vehicle, job.id, job.done, call.picked, now)
        if call.state == "failed":
            self._end(job, call.reason, now, "failed")
        self.conclude(job, now)
