"""The production desk: answers each event at once from the plan in force, and improves it afterwards."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping

from daemon.core.desk import Alert, Desk, Handler, Optimiser
from daemon.core.effects import Outbox, Records, Sample
from daemon.core.fleet.verbs import Fleet
from daemon.core.production.bulletin import Bulletin
from daemon.core.production.planning import Describer, ProductionOptimiser, Task
from daemon.core.production.reports import Reports
from daemon.core.production.schedule import Schedule
from daemon.core.production.shop import Shop
from daemon.core.production.trips import Trips
from schemas.base import Json
from schemas.jobshop import Plan, Problem
from schemas.production import AboutJob, MachineState, ProductionJob
from schemas.production_view import ProductionView
from schemas.settings.production import ProductionSettings
from solvers.jobshop import live

_REFRESH_SECONDS = 5.0
_LEAST_GAIN = 0.5


class ProductionDesk(Desk):
    name = "production"
    simulated_iterations = 30

    def __init__(self, settings: ProductionSettings, fleet: Fleet, out: Outbox) -> None:
        super().__init__(out)
        self._settings = settings
        self._shop = shop = Shop(out)
        self._trips = Trips(settings, shop, fleet)
        self._reports = Reports(settings, shop, self._trips, fleet)
        self._describer = Describer(settings, shop, self._trips, fleet)
        self._bulletin = Bulletin(shop, self._trips)
        self._plan: Plan | None = None
        self._planned = 0.0
        self._schedule = Schedule(None, None, [], 0.0)
        self._proposal: Plan | None = None

    def topics(self) -> Mapping[str, Handler]:
        return {
            "jobs": Handler(ProductionJob, self._reports.job),
            "machines/+/state": Handler(MachineState, self._reports.machine),
        }

    def commands(self) -> Mapping[str, Handler]:
        return {
            "rush_job": Handler(AboutJob, self._reports.rush),
            "cancel_job": Handler(AboutJob, self._reports.cancel),
        }

    def restore(self, records: Records) -> None:
        shop = self._shop
        shop.restore(records)
        self._reports.check_restored()
        for job in shop:
            shop.touch(job)
        if stored := records.get("production", {}).get("plan"):
            self._plan = Plan.model_validate(stored["plan"]) if stored["plan"] else None
            self._planned, shop.replan = stored["at"], stored["stale"]

    def checkpoint(self) -> None:
        plan = self._plan and self._plan.model_dump(mode="json", exclude={"convergence"})
        self.out.store("production", "plan", {"plan": plan, "at": self._planned, "stale": self._shop.replan})

    def started(self, now: float) -> None:
        for name in self._settings.machines or ():
            self._shop.machine(name)
        self._shop.replan = True

    def tick(self, now: float) -> None:
        self._shop.forget(now - self._settings.keep_seconds)

    def settle(self, now: float) -> None:
        if self._proposal or now >= self.next_wake(now):
            self._replan(now)
        self._bulletin.publish_jobs()

    def next_wake(self, now: float) -> float:
        if self._shop.replan:
            return now
        releases = (job.release for job in self._shop.open.values() if job.release > self._planned)
        return (
            min(self._planned + _REFRESH_SECONDS, min(releases, default=math.inf))
            if self._shop.open
            else math.inf
        )

    def optimiser(self, seed: int) -> Optimiser:
        return ProductionOptimiser(seed)

    def task(self, now: float) -> Task | None:
        problem, _ = self._describer.problem(now)
        return Task(problem, self._plan, self._settings.change_price) if problem else None

    def adopt(self, proposal: Json, now: float) -> None:
        self._proposal = Plan.model_validate(proposal["plan"])

    def view(self, now: float) -> ProductionView:
        return self._bulletin.view(self._schedule, now)

    def gauges(self, now: float) -> Iterator[Sample]:
        states = Counter(job.state for job in self._shop.open.values())
        for state in ("waiting", "moving", "working"):
            yield Sample("jobs", states[state], (("state", state),))
        yield Sample("machines_down", sum(machine.down for machine in self._shop.machines.values()))

    def alerts(self, now: float) -> Iterator[Alert]:
        for name, machine in sorted(self._shop.machines.items()):
            if machine.down:
                yield Alert("machine", f"{name} is down", (name,))

    def _replan(self, now: float) -> None:
        shop, changed = self._shop, self._shop.replan
        problem, vehicles = self._describer.problem(now)
        finish = self._planned + self._plan.objectives["makespan"] if self._plan else now
        self._plan, self._planned = self._choose(problem, changed) if problem else None, now
        self._proposal = None
        self._schedule = Schedule(problem, self._plan, vehicles, now)
        for job in list(shop.open.values()):
            self._trips.follow(job, self._schedule.next_trip(job.id, job.done), now)
        self._bulletin.review(self._schedule, now)
        shop.replan = False
        self.checkpoint()
        if changed or (
            self._plan and now + self._plan.objectives["makespan"] > finish + _REFRESH_SECONDS / 2
        ):
            self.revision += 1

    def _choose(self, problem: Problem, changed: bool) -> Plan:
        """A proposal is brought up to date first, and has to beat the plan in force even so."""
        price, before = self._settings.change_price, self._plan
        plan = live.answer(problem, before, price) if changed else live.retime(problem, before)
        if self._proposal is None:
            return plan
        proposed = live.retime(problem, self._proposal)
        gain = live.cost(problem, plan, before, price) - live.cost(problem, proposed, before, price)
        return proposed if gain > _LEAST_GAIN else plan
