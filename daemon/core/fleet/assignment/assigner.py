"""Who carries what, and in which order: answered at once by insertion, improved by the optimiser."""

from collections.abc import Container, Mapping, Sequence
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from daemon.core.clocks import has_moved
from daemon.core.effects import Outbox
from daemon.core.fleet.assignment.ahead import LookAhead
from daemon.core.fleet.assignment.bars import Bars
from daemon.core.fleet.assignment.baseline import opentcs_rule
from daemon.core.fleet.assignment.obstacles import Obstacles
from daemon.core.fleet.assignment.plan import Plan
from daemon.core.fleet.assignment.roster import Roster
from daemon.core.fleet.assignment.situation import LOOK_AHEAD, Describer
from daemon.core.fleet.calls.book import CallBook
from daemon.core.fleet.calls.call import CallRecord
from daemon.core.fleet.controls import Controls
from daemon.core.fleet.forecast.forecast import Expected
from daemon.core.fleet.forecast.series import Template
from daemon.core.fleet.specs import Specs
from daemon.core.traffic.control import Traffic
from schemas.base import Json
from schemas.reasons.reason import Reason, because
from solvers.evolution.budget import Budget
from solvers.transport import live
from solvers.transport.live import Prospect, Routes, Situation, Trips

_other_calls_first = lru_cache(maxsize=8192)(partial(because, "other_calls_first"))
_IN_BACKLOG = because("in_backlog")
_SHORT_BACKLOG = 2


class Task(NamedTuple):
    situation: Situation
    routes: Routes
    prospect: Prospect | None


def _real_calls(situation: Situation, routes: Routes, expected: Container[str]) -> int:
    """How many the routes serve if no expected call comes."""
    real = {vehicle: [each for each in route if each not in expected] for vehicle, route in routes.items()}
    return live.cost(situation, real).served


class TransportOptimiser:
    def __init__(self, seed: int, traffic: Traffic, several_loads: bool) -> None:
        self._search, self._several_loads = live.WarmSearch(seed), several_loads
        self._warm_up_traffic = traffic.warm_up

    def warm_up(self) -> None:
        live.warm_up(self._several_loads)
        self._warm_up_traffic()

    def improve(self, task: Task, budget: Budget) -> Json:
        routes, cost, iterations, credit = self._search.improve(
            task.situation, task.routes, budget, task.prospect
        )
        routes = {vehicle: route for vehicle, route in routes.items() if route}
        return {
            "routes": None if routes == task.routes else routes,
            "credit": credit,
            "iterations": iterations,
            "objectives": {"lateness": cost.lateness, "distance": cost.distance},
        }


class Assigner:
    def __init__(
        self,
        specs: Specs,
        controls: Controls,
        calls: CallBook,
        plan: Plan,
        roster: Roster,
        describer: Describer,
        ahead: LookAhead,
        bars: Bars,
        obstacles: Obstacles,
        out: Outbox,
    ) -> None:
        self._calls, self._plan, self._describer, self._bars = calls, plan, describer, bars
        self._specs, self._controls, self._obstacles, self._out = specs, controls, obstacles, out
        self._roster, self._ahead = roster, ahead
        self._baseline = specs.settings.policy == "opentcs"
        self._look_ahead = 0.0 if self._baseline else LOOK_AHEAD

    def repair(self, now: float) -> None:
        """Makes the plan fit the calls and vehicles as they now are."""
        self._roster.refresh_outlooks(now)
        self._ahead.price_idle_moves()
        expected = self._ahead.expected(now)
        situation, _ = self._describe(now, expected)
        if self._baseline:
            busy = {name for name, work in self._plan.work.items() if work.in_hand}
            routes = opentcs_rule(situation, self._routes(), busy)
        else:
            routes = live.insert(situation, self._routes())
        if expected and (served := _real_calls(situation, routes, expected)) < len(situation.calls) - len(
            expected
        ):
            # On one-way lanes an expected call may cut a real one off, or seem to bring it within reach.
            plain, _ = self._describe(now, {})
            if live.cost(plain, without := live.insert(plain, routes)).served > served:
                situation, routes = plain, without
        self._apply(situation, self._ahead.apply(routes, expected), now)

    def tick(self, now: float) -> None:
        """Looks again at calls that were left out because their time had not come."""
        for call in self._calls.open.values():
            early = call.state == "queued" and call.reason and call.reason.code == "load_not_ready"
            if early and not call.held and call.release <= now + self._look_ahead:
                self._plan.invalidate()
                return

    def task(self, now: float) -> Task | None:
        if self._baseline or not (routes := self._routes()):
            return None
        expected, (rate, unforeseen) = self._ahead.expected(now), self._ahead.background(now)
        situation, trips = self._describe(now, expected, unforeseen)
        prospect = self._ahead.prospect(situation, expected, rate, trips, now) if expected or rate else None
        return Task(situation, routes, prospect)

    def adopt(self, proposal: Json, now: float) -> None:
        """The proposal is repaired for what has happened since, and has to beat the plan in force even so."""
        if not proposal.get("routes"):
            return
        self._roster.refresh_outlooks(now)
        expected = self._ahead.expected(now)
        situation, _ = self._describe(now, expected)
        current, proposed = live.insert(situation, self._routes()), live.insert(situation, proposal["routes"])
        if expected and _real_calls(situation, proposed, expected) < _real_calls(
            situation, current, expected
        ):
            return
        cost = live.cost(situation, proposed)
        if cost._replace(priced=cost.priced - proposal.get("credit", 0.0)).beats(
            live.cost(situation, current)
        ):
            self._apply(situation, self._ahead.apply(proposed, expected), now)

    def _describe(
        self, now: float, expected: Mapping[str, Expected], unforeseen: Sequence[Template] = ()
    ) -> tuple[Situation, Trips]:
        calls = [each.template.call(each.id, each.prediction.time) for each in expected.values()]
        situation, trips = self._describer.describe(now, calls, unforeseen)
        self._bars.apply(situation, now)
        return situation, trips

    def _routes(self) -> Routes:
        routes = dict(sorted([(name, work.queue[:]) for name, work in self._plan.work.items() if work.queue]))
        return self._ahead.with_expected(routes)

    def _apply(self, situation: Situation, routes: Routes, now: float) -> None:
        calls, plan, holders = self._calls, self._plan, {}
        for name, work in plan.work.items():
            route = routes.get(name, [])
            if not (route or work.queue or work.in_hand) and work.sole:
                continue
            if not work.sole:
                route = route + self._left_on_board(name, route, now)
            if route != work.queue:
                current, work.queue = work.current, route
                (plan.redirect if work.current != current else plan.work.save)(name)
            holders[work.in_hand] = name
            for each in route:
                holders[each] = name
        drops, queued, backlog = live.drops(situation, routes), [], self._has_backlog(situation)
        for call in list(calls.open.values()):
            holder = holders.get(call.id)
            if holder is None:
                if call.state != "queued":
                    calls.move(call, "queued", now, None)
                queued.append(call)
                continue
            work, seconds = plan.work[holder], drops.get(call.id)
            if call.vehicle != holder or call.provisional:
                self._assign(call, holder, backlog and call.id != work.current, now)
            if call.id != work.current:
                held = self._controls.why_held(call) if seconds is None else None
                # A load on board gets its reason with its vehicle's assignment.
                ahead = _IN_BACKLOG if call.provisional else _other_calls_first(holder)
                why = call.reason if call.begun else held or ahead
                self._show(call, None if seconds is None else now + seconds, why, now)
            elif seconds is not None and (call.is_round or not work.drops_next):
                self._show(call, now + seconds, call.reason, now)
        reasons = self._obstacles.why_queued(queued, situation.vehicles, now + self._look_ahead)
        for call, reason in zip(queued, reasons, strict=True):
            self._show(call, None, reason, now)

    def _has_backlog(self, situation: Situation) -> bool:
        """So many calls wait that each new one reshuffles the others."""
        behind = sum(len(work.queue) - (not work.in_hand) for work in self._plan.work.values() if work.queue)
        waiting, vehicles = (
            min(behind, int(np.count_nonzero(situation.release <= 0))),
            len(situation.vehicles),
        )
        return vehicles > 1 and waiting > max(_SHORT_BACKLOG, vehicles // 2)

    def _assign(self, call: CallRecord, vehicle: str, may_wait: bool, now: float) -> None:
        """A vehicle that will likely change is not named, unless one has been already."""
        before, named = call.vehicle, call.vehicle and not call.provisional
        provisional = may_wait and not (named or call.begun or call.only_vehicle)
        if before != vehicle:
            call.moves += bool(named)
            self._calls.move(call, "assigned", now, vehicle)
            call.eta = call.eta if provisional else None
        if not provisional:
            self._out.note("call assigned", call=call.id, vehicle=vehicle, before=before if named else None)
            self._calls.touch(call)
        call.provisional = provisional

    def _left_on_board(self, vehicle: str, route: list[str], now: float) -> list[str]:
        """The drops that the solver has not planned: they are held up, or the vehicle takes no calls."""
        left = [name for name in self._plan.sharing(vehicle) if name not in route]
        if self._specs.model(self._plan.vehicles[vehicle].type).last_in_first_out:
            return left[::-1]
        turns = {name: turn for turn, name in enumerate(self._plan.work[vehicle].queue)}
        held = {name: bool(self._controls.why_held(self._calls.open[name])) for name in left}
        return sorted(left, key=lambda name: (held[name], self._bars.holds(name, now), turns.get(name, 0)))

    def _show(self, call: CallRecord, eta: float | None, reason: Reason | None, now: float) -> None:
        new_eta = call.eta is not None if eta is None else has_moved(call.eta, eta, now)
        if new_eta or (reason is not call.reason and reason != call.reason):
            call.eta, call.reason = eta, reason
            self._calls.touch(call)
