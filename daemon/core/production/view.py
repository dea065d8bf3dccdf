"""The dashboard's view: the Gantt chart's bars, the machines and the jobs."""

from collections.abc import Iterator
from itertools import islice

from daemon.core.production.assignments import Assignments
from daemon.core.production.machines import Machines
from daemon.core.production.planning import expected_end
from daemon.core.production.schedule import Schedule, Slot
from daemon.core.production.shop import JobRecord, MachineRecord, Shop
from daemon.core.production.trips import Trips
from schemas.production_view import Bar, BarKind, JobView, MachineView, Phase, ProductionView
from schemas.reasons.reason import explained

_BARS_SHOWN, _OPEN_SHOWN, _ENDED_SHOWN, _CLOSED_SHOWN = 600, 200, 30, 80
_DAY = 86_400.0


class Viewer:
    def __init__(self, shop: Shop, machines: Machines, trips: Trips, assignments: Assignments) -> None:
        self._shop, self._machines, self._trips, self._assignments = shop, machines, trips, assignments

    def view(self, schedule: Schedule, now: float) -> ProductionView:
        shop = self._shop
        bars = [*shop.past, *sorted(self._bars(schedule, now), key=lambda bar: bar.start)[:_BARS_SHOWN]]
        jobs = [
            *islice(shop.open.values(), _OPEN_SHOWN),
            *islice(reversed(shop.ended.values()), _ENDED_SHOWN),
        ]
        ahead = min(60 * _DAY, max([_DAY, *(bar.end - now for bar in bars)]))
        # In whole days, so that the view stays the same while nothing happens.
        span = (now - ahead / 2) // _DAY * _DAY, (now + 1.5 * ahead) // _DAY * _DAY + _DAY
        return ProductionView(
            machines=[self._machine(shop.machines[name], span, now) for name in sorted(shop.machines)],
            vehicles=sorted({bar.row for bar in bars if bar.kind == "trip"}),
            bars=bars,
            jobs=[_job_view(job) for job in jobs],
            open_jobs=len(shop.open),
            late_jobs=sum(job.late for job in shop.open.values()),
            finish=max((job.eta for job in shop.open.values() if job.eta), default=None),
        )

    def _machine(self, machine: MachineRecord, span: tuple[float, float], now: float) -> MachineView:
        shown = self._assignments.shown.get(machine.id)
        closed = self._machines.calendar(machine.id).closed(*span)
        # The longest, if there are too many to draw: nights matter more than tea breaks.
        closed = sorted(sorted(closed, key=lambda each: each[0] - each[1])[:_CLOSED_SHOWN])
        return MachineView(
            id=machine.id,
            state=shown.state if shown else "idle",
            job=shown.current.job if shown and shown.current else None,
            until=machine.until,
            family=machine.family or None,
            closed=closed,
            maintenance=[each for each in machine.maintenance if each[1] > span[0]],
            operation=shown and (shown.current or next(iter(shown.queue), None)),
        )

    def _bars(self, schedule: Schedule, now: float) -> Iterator[Bar]:
        for machine in self._shop.machines.values():
            if setup := machine.setup:
                slot = Slot(setup.start, setup.end, machine.id, setup.job, 0)
                yield _bar(slot, "setup", "running" if setup.end > now else "done")
        for job in self._shop.open.values():
            if job.work:
                slot = Slot(job.work.start, expected_end(job.work, now), job.work.machine, job.id, job.done)
                yield _bar(slot, "operation", "running")
            for slot in schedule.operations.get(job.id, ()):
                if slot.number < len(job.operations):
                    yield _bar(slot, "operation", "planned")
                    if slot.setup:
                        start = self._assignments.setup_start(slot, now)
                        end = self._machines.calendar(slot.resource).after(start, slot.setup)
                        yield _bar(slot._replace(start=start, end=end), "setup", "planned")
            yield from self._trip_bars(job, schedule, now)

    def _trip_bars(self, job: JobRecord, schedule: Schedule, now: float) -> Iterator[Bar]:
        call = self._trips.call(job)
        if call and call.vehicle and self._trips.under_way(job):
            slot = Slot(call.picked or now, max(now, call.eta or now), call.vehicle, job.id, job.done)
            yield _bar(slot, "trip", "running")
            call = None
        for place, slot in enumerate(schedule.trips.get(job.id, ())):
            # The fleet has the last word on who carries the next trip.
            vehicle = call.vehicle if call and call.vehicle and not place else slot.resource
            if vehicle:
                yield _bar(slot._replace(resource=vehicle), "trip", "planned")


def _bar(slot: Slot, kind: BarKind, phase: Phase) -> Bar:
    return Bar(
        id=f"{phase} {kind} {slot.number} {slot.job} {slot.resource}",
        row=slot.resource,
        kind=kind,
        phase=phase,
        job=slot.job,
        index=slot.number,
        start=round(slot.start, 1),
        end=round(slot.end, 1),
    )


def _job_view(job: JobRecord) -> JobView:
    shared = {name: getattr(job, name) for name in ("id", "state", "done", "place", "rush", "due", "eta")}
    first = job.done + bool(job.work) if job.ended is None else len(job.operations)
    return JobView(
        **shared,
        **explained(job.reason),
        operations=len(job.operations),
        weight=job.weight,
        late=job.late,
        family=job.family_of(min(job.done, len(job.operations) - 1)) or None,
        pinned=job.pinned,
        times=job.operations if job.ended is None else [],
        release=job.release,
        target=job.target,
        after=job.awaits,
        choices={
            index: list(each) for index, each in enumerate(job.operations) if index >= first and len(each) > 1
        },
    )
