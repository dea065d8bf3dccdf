"""The production desk: answers each event at once from the plan in force, and improves it afterwards."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import tzinfo

from daemon.core.desk import Alert, Desk, Handler, Optimiser
from daemon.core.effects import Outbox, Records, Sample
from daemon.core.fleet.verbs import Fleet
from daemon.core.production.assignments import Assignments, Outlook
from daemon.core.production.calendar import FURTHEST
from daemon.core.production.intake import Intake
from daemon.core.production.machines import Machines
from daemon.core.production.planning import Describer, ProductionOptimiser, Situation, Task, reach_of
from daemon.core.production.reports import Reports
from daemon.core.production.room import Room
from daemon.core.production.schedule import Schedule, Slot
from daemon.core.production.shop import Shop
from daemon.core.production.statuses import Statuses
from daemon.core.production.trips import Trips
from daemon.core.production.view import Viewer
from daemon.core.supply.slots import Slots
from schemas import production as messages
from schemas.base import Json
from schemas.jobshop import Plan, Problem
from schemas.production_view import ProductionView
from schemas.reasons.reason import because
from schemas.settings.production import ProductionSettings
from solvers.jobshop import live

_SOONEST_REFRESH, _LATEST_REFRESH = 5.0, 600.0
_LONGEST_PAUSE = 120.0
"""Between two refreshes while times slip. It grows to this as nothing is reported for long."""
_LEAST_GAIN = 0.5


class ProductionDesk(Desk):
    name = "production"
    simulated_iterations = 30

    def __init__(
        self,
        settings: ProductionSettings,
        fleet: Fleet | None,
        slots: Slots | None,
        zone: tzinfo,
        out: Outbox,
    ) -> None:
        super().__init__(out)
        self._settings = settings
        self._shop = shop = Shop(out)
        self._machines = machines = Machines(settings, shop, fleet.layout if fleet else None, zone)
        self._room = Room(shop, slots)
        self._trips = trips = Trips(settings, shop, self._room, fleet)
        self._intake = Intake(settings, shop, machines, trips, fleet)
        self._reports = Reports(shop, machines, trips)
        self._describer = Describer(settings, shop, machines, trips, self._room, fleet)
        self._assignments = Assignments(shop, machines, trips)
        self._statuses = Statuses(shop, trips, self._assignments)
        self._viewer = Viewer(shop, machines, trips, self._assignments)
        self._plan: Plan | None = None
        self._planned, self._changed, self._refresh = 0.0, 0.0, math.inf
        self._schedule = Schedule()
        self._proposal: Plan | None = None

    def topics(self) -> Mapping[str, Handler]:
        return {
            "jobs": Handler(messages.ProductionJob, self._intake.job),
            "machines/+/state": Handler(messages.MachineState, self._reports.machine),
        }

    def commands(self) -> Mapping[str, Handler]:
        return {
            "amend_job": Handler(messages.AmendJob, self._intake.amend),
            "rush_job": Handler(messages.AboutJob, self._intake.rush),
            "cancel_job": Handler(messages.AboutJob, self._intake.cancel),
            "pin_operation": Handler(messages.PinOperation, self._intake.pin),
            "unpin_operation": Handler(messages.AboutOperation, self._intake.unpin),
            "plan_maintenance": Handler(messages.PlanMaintenance, self._reports.plan_maintenance),
            "cancel_maintenance": Handler(messages.CancelMaintenance, self._reports.cancel_maintenance),
        }

    def restore(self, records: Records) -> None:
        shop = self._shop
        shop.restore(records)
        self._intake.check_restored()
        for job in shop:
            shop.touch(job)
        if stored := records.get("production", {}).get("plan"):
            self._plan = Plan.model_validate(stored["plan"]) if stored["plan"] else None
            self._planned, shop.replan = stored["at"], stored["stale"]
            self._changed, self._refresh = stored.get("changed", 0.0), stored.get("refresh") or math.inf
        self._room.refresh()

    def checkpoint(self) -> None:
        plan = self._plan and self._plan.model_dump(mode="json", exclude={"convergence"})
        record = {"plan": plan, "at": self._planned, "stale": self._shop.replan, "changed": self._changed}
        record["refresh"] = self._refresh if self._refresh < math.inf else None
        self.out.store("production", "plan", record)

    def started(self, now: float) -> None:
        for name in self._machines.named:
            self._shop.machine(name)
        self._shop.replan = True

    def tick(self, now: float) -> None:
        self._shop.forget(now - self._settings.keep_seconds)

    def settle(self, now: float) -> None:
        for job in list(self._shop.changed.values()):
            self._room.put_aside(job)
        self._shop.replan |= self._room.refresh()
        if self._proposal or now >= self.next_wake(now):
            self._replan(now)
        self._statuses.publish()

    def next_wake(self, now: float) -> float:
        return now if self._shop.replan else self._refresh

    def optimiser(self, seed: int) -> Optimiser:
        return ProductionOptimiser(seed)

    def task(self, now: float) -> Task | None:
        problem = self._describer.describe(now, reach_of(self._plan)).problem
        return Task(problem, self._plan, self._settings.change_price) if problem else None

    def adopt(self, proposal: Json, now: float) -> None:
        self._proposal = Plan.model_validate(proposal["plan"])

    def view(self, now: float) -> ProductionView:
        return self._viewer.view(self._schedule, now)

    def gauges(self, now: float) -> Iterator[Sample]:
        states = Counter(job.state for job in self._shop.open.values())
        for state in ("waiting", "moving", "working"):
            yield Sample("jobs", states[state], (("state", state),))
        yield Sample("jobs_late", sum(job.late for job in self._shop.open.values()))
        yield Sample(
            "machines_closed", sum(each.state == "closed" for each in self._assignments.shown.values())
        )
        yield Sample("machines_down", sum(machine.down for machine in self._shop.machines.values()))

    def alerts(self, now: float) -> Iterator[Alert]:
        for name, machine in sorted(self._shop.machines.items()):
            if machine.down:
                yield Alert.of("machine", because("machine_down", name), name)
        for name in sorted({name for name in self._trips.waiting.values() if self._room.of(name) == 0}):
            yield Alert.of("slots", because("input_taken", name), name)
        for job in self._shop.open.values():
            if job.work and (machine_name := job.work.machine) != job.pinned.get(job.done, machine_name):
                yield Alert.of(
                    "job", because("pin_ignored", job.id, machine_name, job.pinned[job.done]), job.id
                )
            if job.work and self._reports.delays_maintenance(job, now):
                yield Alert.of("job", because("delays_maintenance", job.id, job.work.machine), job.id)
        yield from self._statuses.late_alerts(now)

    def _replan(self, now: float) -> None:
        self._reports.begin_maintenance(now)
        shop, changed = self._shop, self._shop.replan
        finish = self._planned + self._plan.objectives["makespan"] if self._plan else now
        situation, plan = self._plan_within_calendars(changed, now)
        self._plan, self._planned, self._proposal = plan, now, None
        self._changed = now if changed else self._changed
        self._schedule = schedule = Schedule(
            Slot(work.start, work.end, work.machine, name, shop.open[name].done)
            for name, work in situation.resuming.items()
        )
        if situation.problem and plan:
            schedule.follow(situation.problem, plan, situation.vehicles, now)
        self._trips.follow(schedule, now)
        self._refresh = self._next_refresh(self._assignments.review(schedule, now), now)
        self._statuses.review(schedule, now)
        shop.replan = False
        self.checkpoint()
        if changed or (plan and now + plan.objectives["makespan"] > finish + _SOONEST_REFRESH / 2):
            self.revision += 1

    def _plan_within_calendars(self, changed: bool, now: float) -> tuple[Situation, Plan | None]:
        """Calendars are read further until they cover the plan."""
        reach = reach_of(self._plan)
        while True:
            situation = self._describer.describe(now, reach)
            if (problem := situation.problem) is None:
                return situation, None
            plan = self._choose(problem, changed)
            beyond = any(reach < (each.end or 0) and each.start < FURTHEST for each in plan.operations)
            if not beyond or reach == FURTHEST:
                return situation, plan
            reach = reach_of(plan)

    def _next_refresh(self, outlook: Outlook, now: float) -> float:
        """Times slip only once something is overdue or on the move, so a quiet shop is left alone."""
        jobs = self._shop.open.values()
        dates = (each for job in jobs for each in (job.release, (job.due or 0) + 0.01) if each > now)
        drifts = (
            min([outlook.drifts, *self._trips.drifts_from(now), now + _LATEST_REFRESH]) if jobs else math.inf
        )
        pause = min(max(_SOONEST_REFRESH, 0.1 * (now - self._changed)), _LONGEST_PAUSE)
        return min([max(drifts, now + pause), outlook.changes, *dates])

    def _choose(self, problem: Problem, changed: bool) -> Plan:
        """A proposal is brought up to date first, and has to beat the plan in force even so."""
        price, before = self._settings.change_price, self._plan
        plan = live.answer(problem, before, price) if changed else live.retime(problem, before)
        if self._proposal is None:
            return plan
        proposed = live.retime(problem, self._proposal)
        gain = live.cost(problem, plan, before, price) - live.cost(problem, proposed, before, price)
        return proposed if gain > _LEAST_GAIN else plan
