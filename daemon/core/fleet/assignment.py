"""Who carries what, and in which order: answered at once by insertion, improved by the optimiser."""

from typing import NamedTuple

from daemon.core.fleet.baseline import opentcs_rule
from daemon.core.fleet.calls import CallRecord
from daemon.core.fleet.situation import LOOK_AHEAD, describe, outlook, why_held
from daemon.core.fleet.state import Fleet
from daemon.core.fleet.travel import Travel
from daemon.core.fleet.vehicles import Vehicle
from schemas.base import Json
from solvers.evolution.budget import Budget
from solvers.transport import live
from solvers.transport.live import Routes, Situation

_NOT_READY = "the load is not ready yet"


class Task(NamedTuple):
    situation: Situation
    routes: Routes


class TransportOptimiser:
    def __init__(self, seed: int, fleet: Fleet) -> None:
        self._search = live.WarmSearch(seed)
        self._warm_up_traffic = fleet.traffic.warm_up

    def warm_up(self) -> None:
        live.warm_up()
        self._warm_up_traffic()

    def improve(self, task: Task, budget: Budget) -> Json:
        routes, cost, iterations = self._search.improve(task.situation, task.routes, budget)
        routes = {vehicle: route for vehicle, route in routes.items() if route}
        return {
            "routes": None if routes == task.routes else routes,
            "iterations": iterations,
            "objectives": {"lateness": cost.lateness, "distance": cost.distance},
        }


def moved(old: float | None, new: float, now: float) -> bool:
    """Whether an expected time has changed enough to be worth a message."""
    return old is None or abs(new - old) > max(3.0, 0.1 * (new - now))


class Assigner:
    def __init__(self, fleet: Fleet, travel: Travel) -> None:
        self._fleet = fleet
        self._travel = travel
        self._look_ahead = 0.0 if fleet.settings.policy == "opentcs" else LOOK_AHEAD

    def repair(self, now: float) -> None:
        """Makes the plan fit the calls and vehicles as they now are."""
        fleet = self._fleet
        fleet.replan = False
        situation = self._describe(now)
        if fleet.settings.policy == "opentcs":
            busy = {vehicle.id for vehicle in fleet.vehicles.values() if vehicle.call}
            self._apply(situation, opentcs_rule(situation, self._routes(), busy), now)
        else:
            self._apply(situation, live.insert(situation, self._routes()), now)

    def tick(self, now: float) -> None:
        """Looks again at calls that were left out because their time had not come."""
        fleet = self._fleet
        waiting = (call for call in fleet.calls.open.values() if call.reason == _NOT_READY and not call.held)
        if any(call.state == "queued" and call.release <= now + self._look_ahead for call in waiting):
            fleet.unsettle()

    def task(self, now: float) -> Task | None:
        routes = self._routes()
        if self._fleet.settings.policy == "opentcs" or not routes:
            return None
        return Task(describe(self._fleet, self._travel, now), routes)

    def adopt(self, proposal: Json, now: float) -> None:
        """The proposal is repaired for what has happened since, and has to beat the plan in force even so."""
        if not proposal.get("routes"):
            return
        situation = self._describe(now)
        current, proposed = live.insert(situation, self._routes()), live.insert(situation, proposal["routes"])
        if live.cost(situation, proposed).beats(live.cost(situation, current)):
            self._apply(situation, proposed, now)

    def _describe(self, now: float) -> Situation:
        fleet = self._fleet
        for vehicle in fleet.vehicles.values():
            if vehicle.placed and (vehicle.outlook is None or vehicle.id in fleet.touched):
                vehicle.outlook = outlook(fleet, self._travel, vehicle, now)
        return describe(fleet, self._travel, now)

    def _routes(self) -> Routes:
        return {vehicle.id: list(vehicle.queue) for vehicle in self._fleet.vehicles.values() if vehicle.queue}

    def _apply(self, situation: Situation, routes: Routes, now: float) -> None:
        fleet, calls = self._fleet, self._fleet.calls
        holders: dict[str | None, Vehicle] = {}
        for vehicle in fleet.vehicles.values():
            route = routes.get(vehicle.id, [])
            if route != vehicle.queue:
                current, vehicle.queue = vehicle.current, route
                (fleet.redirect if vehicle.current != current else fleet.save)(vehicle)
            holders[vehicle.call] = vehicle
            for name in route:
                holders[name] = vehicle
        pickups = live.pickups(situation, routes)
        carrying = dict(zip(situation.calls, situation.loaded_time.T.tolist(), strict=True))
        kinds = dict(zip(situation.vehicles, situation.kind.tolist(), strict=True))
        for call in list(calls.open.values()):
            holder = holders.get(call.id)
            if holder is None:
                if call.state != "queued":
                    calls.move(call, "queued", now, None)
                self._show(call, None, self._why_queued(call, situation, now), now)
                continue
            if call.vehicle != holder.id:
                fleet.out.note("call assigned", call=call.id, vehicle=holder.id, before=call.vehicle)
                calls.move(call, "assigned", now, holder.id)
                call.eta = None
            if call.id != holder.current:
                eta = now + pickups[call.id] + carrying[call.id][kinds[holder.id]]
                self._show(call, eta, f"{holder.id} has other calls first", now)

    def _show(self, call: CallRecord, eta: float | None, reason: str, now: float) -> None:
        if reason != call.reason or (call.eta is not None if eta is None else moved(call.eta, eta, now)):
            call.eta, call.reason = eta, reason
            self._fleet.calls.touch(call)

    def _why_queued(self, call: CallRecord, situation: Situation, now: float) -> str:
        fleet = self._fleet
        if held := why_held(fleet, call):
            return held
        if call.release > now + self._look_ahead:
            return _NOT_READY
        if not fleet.vehicles:
            return "no vehicle has reported"
        unfit = [f"{each.id} {each.unfit}" for each in fleet.vehicles.values() if each.unfit][:3]
        if not situation.vehicles:
            return "no vehicle is available" + (": " + "; ".join(unfit) if unfit else "")
        if call.too_far_for:
            return "the trip needs more than a full battery"
        if fleet.settings.policy == "opentcs":
            return "no idle vehicle can take it"
        closed = [f"lane {lane} is closed" for lane in sorted(fleet.traffic.closed)[:3]]
        causes = "; ".join(closed + unfit)
        return f"no vehicle can get to {call.lies_at} and on to {call.heading}" + (
            f": {causes}" if causes else ""
        )
