"""Keeps one call open for each job's next trip, ahead of time, so that the fleet plans with it."""

from contextlib import suppress

from daemon.core.fleet.verbs import CallRecord, Fleet
from daemon.core.production.schedule import NextTrip
from daemon.core.production.shop import JobRecord, Shop
from schemas.base import MAX_ID_LENGTH
from schemas.calls import Call
from schemas.errors import InputError
from schemas.production_view import Bar
from schemas.settings.production import ProductionSettings

_OWNER = "production"
_DRIFT_SECONDS = 2.0


class Trips:
    def __init__(self, settings: ProductionSettings, shop: Shop, fleet: Fleet) -> None:
        self._settings = settings
        self._shop = shop
        self._fleet = fleet
        fleet.serve(_OWNER, self._watch)

    def call(self, job: JobRecord) -> CallRecord | None:
        return self._fleet.open_calls[job.trip] if job.trip else None

    def under_way(self, job: JobRecord) -> CallRecord | None:
        """Its trip, if that can no longer be changed."""
        call = self.call(job)
        return call if call and self._fleet.in_hand(call) else None

    def carried_to(self, job: JobRecord) -> str:
        """Where the part lies, or will once the vehicle that has it sets it down."""
        call = self.call(job)
        return (call.destination if call.withdrawn else call.target) if call and call.picked else job.place

    def follow(self, job: JobRecord, trip: NextTrip | None, now: float) -> None:
        if self.under_way(job):
            return
        if trip is None:
            self.call_off(job, now)
            return
        # With a full book of calls the job's status says so, and the next plan tries again.
        with suppress(InputError):
            self._amend(job, self.call(job) or self._submit(job, trip, now), trip, now)

    def call_off(self, job: JobRecord, now: float) -> None:
        if job.trip:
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
            self._shop.end(job, "done", now, None)
        elif job.withdrawn:
            self._shop.end(job, "cancelled", now, f"the part lies at {job.place}")

    def _submit(self, job: JobRecord, trip: NextTrip, now: float) -> CallRecord:
        self._fleet.check_trip(job.place, trip.target)
        name = ""
        while not name or self._fleet.call(name):
            job.trips += 1
            name = f"{job.id[: MAX_ID_LENGTH - 20]}.trip{job.trips}"
        call = Call(
            id=name, origin=job.place, target=trip.target, release=trip.release, latest_pickup=trip.pickup
        )
        self._fleet.submit(call, now, _OWNER, ready=trip.ready)
        job.trip = name
        self._shop.save(job)
        return self._fleet.open_calls[name]

    def _amend(self, job: JobRecord, call: CallRecord, trip: NextTrip, now: float) -> None:
        release, due = trip.release, trip.release if job.rush else trip.pickup
        if call.ready and trip.ready:
            # A part that waits grows later, however often the plan puts its trip off.
            release, due = min(release, call.release), min(due, call.due)
        drifted = max(abs(release - call.release), abs(due - call.due)) > _DRIFT_SECONDS
        if drifted or (call.target, call.ready) != (trip.target, trip.ready):
            self._fleet.amend(call.id, now, target=trip.target, release=release, due=due, ready=trip.ready)
        priority = 4 if job.rush else self._settings.trip_priority
        if call.priority < priority:
            self._fleet.set_priority(call.id, priority)

    def _watch(self, call: CallRecord, now: float) -> None:
        if call.owner != _OWNER or (call.ended is None and call.state != "carrying"):
            return
        job = next((job for job in self._shop.open.values() if job.trip == call.id), None)
        if job is None:
            return
        self._shop.replan = True
        if call.ended is None:
            return
        job.trip, job.place = None, call.lies_at
        self._shop.save(job)
        if call.picked and call.vehicle:
            name, row = f"done {call.id}", call.vehicle
            self._shop.past.append(
                Bar(
                    id=name,
                    row=row,
                    kind="trip",
                    phase="done",
                    job=job.id,
                    index=job.done,
                    start=call.picked,
                    end=now,
                )
            )
        if call.state == "failed":
            self._shop.end(job, "failed", now, call.reason.english() if call.reason else None)
        self.conclude(job, now)
